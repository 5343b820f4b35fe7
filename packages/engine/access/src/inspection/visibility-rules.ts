/**
 * Why `isVisibleTo` answers as it does. That function runs for every tuple of every scan and keeps no reasons, so this
 * one takes the same turns and names them. It sets no hint. A test holds the two together over every kind of header.
 */
import type { Snapshot } from '@quintet/concurrency';
import {
  Infomask,
  type Page,
  type VisibilityRules,
  type XidStanding,
  tupleInfomask,
  tupleXmax,
  tupleXmin,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Xid } from '@quintet/runtime';
import { deleterOf, deletingCommand, insertingCommand } from '../heap/visibility.ts';

/** Whether the snapshot sees what such a transaction did. */
export function takesEffect(standing: VisibilityRules['inserter' | 'deleter']): boolean {
  return standing === 'committed' || standing === 'frozen' || standing === 'own earlier';
}

/** May stall. */
export function visibilityRules(snapshot: Snapshot, page: Page, tuple: number): VisibilityRules {
  const inserter = inserterStanding(snapshot, page, tuple);
  return takesEffect(inserter) ? { inserter, deleter: deleterStanding(snapshot, page, tuple) } : { inserter };
}

function inserterStanding(snapshot: Snapshot, page: Page, tuple: number): VisibilityRules['inserter'] {
  const { transaction } = snapshot;
  const hints = tupleInfomask(page, tuple) & Infomask.xminFrozen;
  if (hints === Infomask.xminFrozen) return 'frozen';
  if (hints === Infomask.xminInvalid) return 'aborted';
  const xmin = tupleXmin(page, tuple);
  if (hints === 0 && transaction.owns(xmin)) return ownStanding(snapshot, insertingCommand(transaction, page, tuple));
  return otherStanding(snapshot, xmin, hints !== 0);
}

function deleterStanding(snapshot: Snapshot, page: Page, tuple: number): VisibilityRules['deleter'] {
  const { transaction } = snapshot;
  const infomask = tupleInfomask(page, tuple);
  if (tupleXmax(page, tuple) === INVALID_XID) return 'none';
  if (infomask & Infomask.xmaxLockOnly) return 'locker';
  if (infomask & Infomask.xmaxInvalid) return 'aborted';
  const xmax = deleterOf(transaction.manager, page, tuple);
  const isHinted = (infomask & Infomask.xmaxCommitted) !== 0;
  if (!isHinted && transaction.owns(xmax)) return ownStanding(snapshot, deletingCommand(transaction, page, tuple));
  return otherStanding(snapshot, xmax, isHinted);
}

function ownStanding(snapshot: Snapshot, commandId: number): XidStanding {
  return commandId < snapshot.commandId ? 'own earlier' : 'own later';
}

function otherStanding(snapshot: Snapshot, xid: Xid, isHintedCommitted: boolean): XidStanding {
  if (!snapshot.hadEnded(xid)) return xidPrecedes(xid, snapshot.xmax) ? 'running' : 'future';
  return isHintedCommitted || snapshot.transaction.manager.didCommit(xid) ? 'committed' : 'aborted';
}
