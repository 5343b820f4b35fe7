/**
 * The questions that are asked of a tuple's header. All may stall for a page of the commit log, or a multixact.
 *
 * Whoever first learns how a transaction ended notes it in the tuple, as a *hint bit*. Hints are not logged: they
 * stay in the frontend's copy of the page, and reach the disk only inside an image of it. `wal_log_hints` logs one
 * when a hint is a page's first change since the checkpoint.
 */
import type { Snapshot, Transaction, TransactionManager } from '@quintet/concurrency';
import {
  Infomask,
  type Page,
  changeInfomask,
  tupleCommandId,
  tupleInfomask,
  tupleXmax,
  tupleXmin,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Xid } from '@quintet/runtime';
import { Frame } from '../cache/frame.ts';

/** With either of these, nobody has deleted the tuple. */
export const NOT_DELETED = Infomask.xmaxInvalid | Infomask.xmaxLockOnly;

/** The transaction that has deleted or replaced the tuple, or has tried to. `xmax` must be more than a lock. */
export function deleterOf(manager: TransactionManager, page: Page, tuple: number): Xid {
  const xmax = tupleXmax(page, tuple);
  return tupleInfomask(page, tuple) & Infomask.xmaxIsMulti ? manager.multiXacts.updaterOf(xmax) : xmax;
}

export function isVisibleTo(snapshot: Snapshot, page: Page, tuple: number): boolean {
  const { transaction } = snapshot;
  const infomask = tupleInfomask(page, tuple);
  const hints = infomask & Infomask.xminFrozen;
  if (hints !== Infomask.xminFrozen) {
    if (hints === Infomask.xminInvalid) return false;
    const xmin = tupleXmin(page, tuple);
    if (hints === 0 && transaction.owns(xmin)) {
      if (insertingCommand(transaction, page, tuple) >= snapshot.commandId) return false;
    } else if (!snapshot.hadEnded(xmin) || (hints === 0 && !didInserterCommit(transaction.manager, page, tuple))) {
      return false;
    }
  }
  if (infomask & NOT_DELETED) return true;
  const xmax = deleterOf(transaction.manager, page, tuple);
  if (infomask & Infomask.xmaxCommitted) return !snapshot.hadEnded(xmax);
  if (transaction.owns(xmax)) return deletingCommand(transaction, page, tuple) >= snapshot.commandId;
  return !snapshot.hadEnded(xmax) || !didDeleterCommit(transaction.manager, page, tuple);
}

/** What has become of a tuple by now, whatever any snapshot thinks. */
export const Fate = {
  /** No snapshot can see it, now or ever. */
  dead: 0,
  /** Deleted, but perhaps not to an old snapshot. */
  recentlyDead: 1,
  live: 2,
  inserting: 3,
  deleting: 4,
} as const;
export type Fate = (typeof Fate)[keyof typeof Fate];

export function fateOf(manager: TransactionManager, page: Page, tuple: number, horizon: Xid): Fate {
  const infomask = tupleInfomask(page, tuple);
  if (!(infomask & Infomask.xminCommitted)) {
    if (infomask & Infomask.xminInvalid) return Fate.dead;
    if (manager.ownerOf(tupleXmin(page, tuple))) return Fate.inserting;
    if (!didInserterCommit(manager, page, tuple)) return Fate.dead;
  }
  if (infomask & NOT_DELETED) {
    const isPlainLock = !(infomask & (Infomask.xmaxInvalid | Infomask.xmaxIsMulti));
    if (isPlainLock && !manager.ownerOf(tupleXmax(page, tuple))) setHint(page, tuple, Infomask.xmaxInvalid);
    return Fate.live;
  }
  const xmax = deleterOf(manager, page, tuple);
  if (!(infomask & Infomask.xmaxCommitted)) {
    if (manager.ownerOf(xmax)) return Fate.deleting;
    if (!didDeleterCommit(manager, page, tuple)) return Fate.live;
  }
  return xidPrecedes(xmax, horizon) ? Fate.dead : Fate.recentlyDead;
}

/**
 * Whether the tuple exists for `transaction` once everything committed counts, as a unique index must know.
 * If that hangs on another transaction, the answer is its id.
 */
export function existsFor(transaction: Transaction, page: Page, tuple: number): boolean | Xid {
  const fate = fateOf(transaction.manager, page, tuple, INVALID_XID);
  if (fate !== Fate.inserting && fate !== Fate.deleting) return fate === Fate.live;
  const xmin = tupleXmin(page, tuple);
  if (fate === Fate.inserting && !transaction.owns(xmin)) return xmin;
  if (tupleInfomask(page, tuple) & NOT_DELETED) return true;
  const xmax = deleterOf(transaction.manager, page, tuple);
  if (!transaction.manager.ownerOf(xmax)) return true;
  return transaction.owns(xmax) ? false : xmax;
}

/** For a tuple that `transaction` inserted. */
export function insertingCommand(transaction: Transaction, page: Page, tuple: number): number {
  const id = tupleCommandId(page, tuple);
  return tupleInfomask(page, tuple) & Infomask.comboCommandId ? transaction.comboCommandIds.inserted(id) : id;
}

/** For a tuple that `transaction` deleted. */
export function deletingCommand(transaction: Transaction, page: Page, tuple: number): number {
  const id = tupleCommandId(page, tuple);
  return tupleInfomask(page, tuple) & Infomask.comboCommandId ? transaction.comboCommandIds.deleted(id) : id;
}

/** A frozen tuple may keep an `xmin` that has come round again, so the hints count first. */
export function wasInsertedBy(transaction: Transaction, page: Page, tuple: number): boolean {
  return !(tupleInfomask(page, tuple) & Infomask.xminFrozen) && transaction.owns(tupleXmin(page, tuple));
}

function setHint(page: Page, tuple: number, hint: number): void {
  changeInfomask(page, tuple, 0, hint);
  if (page instanceof Frame) page.file?.onHint?.(page);
}

function didInserterCommit(manager: TransactionManager, page: Page, tuple: number): boolean {
  const committed = manager.didCommit(tupleXmin(page, tuple));
  setHint(page, tuple, committed ? Infomask.xminCommitted : Infomask.xminInvalid);
  return committed;
}

/** `xmax` must have ended, and be more than a lock. */
export function didDeleterCommit(manager: TransactionManager, page: Page, tuple: number): boolean {
  if (tupleInfomask(page, tuple) & Infomask.xmaxCommitted) return true;
  const committed = manager.didCommit(deleterOf(manager, page, tuple));
  // A hint would speak for the lockers too.
  if (tupleInfomask(page, tuple) & Infomask.xmaxIsMulti) return committed;
  setHint(page, tuple, committed ? Infomask.xmaxCommitted : Infomask.xmaxInvalid);
  return committed;
}
