/**
 * Transaction ids come round again, so an old one must leave every tuple before it seems to lie in the future.
 * A frozen tuple is visible to all, whatever its `xmin` says.
 */
import type { TransactionManager } from '@quintet/concurrency';
import {
  type FreezePlan,
  Infomask,
  Infomask2,
  type Page,
  itemPosition,
  tupleInfomask,
  tupleInfomask2,
  tupleXmax,
  tupleXmin,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Xid } from '@quintet/runtime';

export function hasFrozenXmin(page: Page, tuple: number): boolean {
  return (tupleInfomask(page, tuple) & Infomask.xminFrozen) === Infomask.xminFrozen;
}

/**
 * For a tuple that survived pruning, with `cutoff` no later than the horizon: an older `xmin` has then committed, and an
 * older `xmax` has aborted or was only a lock. A multixact goes once all its members are that old. May stall.
 */
export function planFreeze(manager: TransactionManager, page: Page, line: number, cutoff: Xid): FreezePlan | undefined {
  const tuple = itemPosition(page, line);
  const xmax = tupleXmax(page, tuple);
  const freezesXmin = !hasFrozenXmin(page, tuple) && xidPrecedes(tupleXmin(page, tuple), cutoff);
  const isMulti = (tupleInfomask(page, tuple) & Infomask.xmaxIsMulti) !== 0;
  const clearsXmax = isMulti
    ? manager.multiXacts.membersOf(xmax).every(({ xid }) => xidPrecedes(xid, cutoff))
    : xmax !== INVALID_XID && xidPrecedes(xmax, cutoff);
  if (!freezesXmin && !clearsXmax) return undefined;

  const infomask = tupleInfomask(page, tuple) | (freezesXmin ? Infomask.xminFrozen : 0);
  const infomask2 = tupleInfomask2(page, tuple);
  if (!clearsXmax) return { line, xmax, infomask, infomask2 };
  return {
    line,
    xmax: INVALID_XID,
    infomask: (infomask & ~Infomask.xmaxBits) | Infomask.xmaxInvalid,
    infomask2: infomask2 & ~(Infomask2.hotUpdated | Infomask2.keysUpdated),
  };
}
