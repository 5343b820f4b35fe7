/**
 * Ids come round again, so an old one must leave every tuple before it seems to lie in the future.
 * A frozen tuple is visible to all, whatever its `xmin` says.
 */
import type { FrozenIds, TransactionManager } from '@quintet/concurrency';
import {
  type FreezePlan,
  Infomask,
  Infomask2,
  type Page,
  isUpdater,
  itemPosition,
  multiXactAfter,
  multiXactPrecedes,
  tupleInfomask,
  tupleInfomask2,
  tupleXmax,
  tupleXmin,
  xidBefore,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Xid } from '@quintet/runtime';

export function hasFrozenXmin(page: Page, tuple: number): boolean {
  return (tupleInfomask(page, tuple) & Infomask.xminFrozen) === Infomask.xminFrozen;
}

/** Decides what to freeze in one heap, and keeps track of the oldest ids that it leaves there. */
export class Freezer {
  /** No later than the horizon. So in a tuple that survives pruning, an older `xmin` has committed, and an older `xmax` is void. */
  readonly cutoff: Xid;
  readonly #multiXactCutoff: number;
  #oldestXid: Xid;
  #oldestMultiXact: number;

  constructor(
    private readonly manager: TransactionManager,
    minAge: number,
    multiXactMinAge: number,
  ) {
    this.#oldestXid = manager.horizon;
    this.#oldestMultiXact = manager.multiXacts.oldestActive;
    this.cutoff = xidBefore(this.#oldestXid, minAge);
    this.#multiXactCutoff = multiXactAfter(this.#oldestMultiXact, -multiXactMinAge);
  }

  /** True of the whole heap once every page that is not all frozen has been planned for. */
  get oldestLeft(): FrozenIds {
    return { xid: this.manager.widen(this.#oldestXid), multiXact: this.#oldestMultiXact };
  }

  /** For a tuple that has survived pruning. May stall. */
  plan(page: Page, line: number): FreezePlan | undefined {
    const tuple = itemPosition(page, line);
    const freezesXmin = !hasFrozenXmin(page, tuple) && !this.#keeps(tupleXmin(page, tuple));
    const [before, xmax] = [tupleXmax(page, tuple), this.#nextXmax(page, tuple)];
    if (!freezesXmin && xmax === undefined) return undefined;

    const infomask = tupleInfomask(page, tuple) | (freezesXmin ? Infomask.xminFrozen : 0);
    const infomask2 = tupleInfomask2(page, tuple);
    if (xmax === undefined) return { line, xmax: before, infomask, infomask2 };
    if (xmax !== INVALID_XID) return { line, xmax, infomask: infomask & ~Infomask.xmaxBits, infomask2 };
    return {
      line,
      xmax,
      infomask: (infomask & ~Infomask.xmaxBits) | Infomask.xmaxInvalid,
      infomask2: infomask2 & ~(Infomask2.hotUpdated | Infomask2.keysUpdated),
    };
  }

  /** Undefined to leave it. Of an old multixact whose members have all ended, only an updater that committed matters. */
  #nextXmax(page: Page, tuple: number): Xid | undefined {
    const { manager } = this;
    const xmax = tupleXmax(page, tuple);
    if (!(tupleInfomask(page, tuple) & Infomask.xmaxIsMulti)) {
      return xmax === INVALID_XID || this.#keeps(xmax) ? undefined : INVALID_XID;
    }
    const members = manager.multiXacts.membersOf(xmax);
    const isOld =
      multiXactPrecedes(xmax, this.#multiXactCutoff) || members.some(({ xid }) => xidPrecedes(xid, this.cutoff));
    if (isOld && !members.some(({ xid }) => manager.ownerOf(xid))) {
      const updater = members.find(isUpdater)?.xid;
      return updater !== undefined && manager.didCommit(updater) ? this.#leave(updater) : INVALID_XID;
    }
    if (multiXactPrecedes(xmax, this.#oldestMultiXact)) this.#oldestMultiXact = xmax;
    for (const { xid } of members) this.#leave(xid);
    return undefined;
  }

  #keeps(xid: Xid): boolean {
    if (xidPrecedes(xid, this.cutoff)) return false;
    this.#leave(xid);
    return true;
  }

  #leave(xid: Xid): Xid {
    if (xidPrecedes(xid, this.#oldestXid)) this.#oldestXid = xid;
    return xid;
  }
}
