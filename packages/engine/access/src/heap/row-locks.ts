/**
 * Who may change or lock a row.
 *
 * A row lock is the locker's id in `xmax`, so any number of rows can be locked. The header has room for one holder.
 * When a compatible one takes its place, the earlier holder moves to a list in memory, which is as good: locks need
 * not outlive the process.
 */
import { Stall, type Transaction, type TransactionManager, type Writer } from '@quintet/concurrency';
import {
  Infomask,
  Infomask2,
  type Page,
  type Tid,
  XmaxBits,
  tupleCtid,
  tupleInfomask,
  tupleInfomask2,
  tupleXmax,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import { deletingCommand, didDeleterCommit, insertingCommand, wasInsertedBy } from './visibility.ts';

export type RowLockMode = 'key share' | 'share' | 'no key update' | 'update';

export interface LockRequest {
  readonly mode: RowLockMode;
  /** Whether to go on to the newest version of a row that a committed transaction has updated. */
  readonly follow: boolean;
  readonly wait: boolean;
}

export type Refusal =
  | { readonly status: 'self-modified'; readonly commandId: number }
  | { readonly status: 'updated' }
  | { readonly status: 'deleted' }
  /** The very command that asks has inserted it. */
  | { readonly status: 'invisible' }
  | { readonly status: 'would block' };

export type Outcome = { readonly status: 'ok'; readonly tid: Tid; readonly needsIndexEntries: boolean } | Refusal;

export const STRENGTH = { 'key share': 0, share: 1, 'no key update': 2, update: 3 } as const;

export const LOCK_BITS: Readonly<Record<RowLockMode, number>> = {
  'key share': XmaxBits.lockOnly | XmaxBits.keyShare,
  share: XmaxBits.lockOnly | XmaxBits.keyShare | XmaxBits.exclusive,
  'no key update': XmaxBits.lockOnly | XmaxBits.exclusive,
  update: XmaxBits.lockOnly | XmaxBits.exclusive | XmaxBits.keysUpdated,
};

/** PostgreSQL's table of conflicts is a triangle. */
function conflict(first: RowLockMode, second: RowLockMode): boolean {
  return STRENGTH[first] + STRENGTH[second] >= STRENGTH.update;
}

/** The lock that `xmax` stands for, be it a locker, an updater or a deleter. */
export function modeInHeader(page: Page, tuple: number): RowLockMode {
  const infomask = tupleInfomask(page, tuple);
  if (infomask & Infomask.xmaxKeyShareLock) return infomask & Infomask.xmaxExclusiveLock ? 'share' : 'key share';
  return tupleInfomask2(page, tuple) & Infomask2.keysUpdated ? 'update' : 'no key update';
}

interface Holder {
  readonly xid: Xid;
  readonly mode: RowLockMode;
}

export class RowLocks {
  readonly #displaced = new Map<Tid, Holder[]>();

  constructor(private readonly transactions: TransactionManager) {}

  /** Undefined if `writer` may take the version in `mode`. Stalls until those who stand in the way have ended. */
  check(writer: Writer, page: Page, tuple: number, tid: Tid, mode: RowLockMode, wait: boolean): Refusal | undefined {
    const { transaction } = writer;
    if (wasInsertedBy(transaction, page, tuple) && insertingCommand(transaction, page, tuple) >= writer.commandId) {
      return { status: 'invisible' };
    }
    const infomask = tupleInfomask(page, tuple);
    if (!(infomask & Infomask.xmaxInvalid)) {
      const xmax = tupleXmax(page, tuple);
      const holder = this.transactions.ownerOf(xmax);
      if (holder && holder !== transaction) {
        if (conflict(modeInHeader(page, tuple), mode)) return blockedBy(transaction, xmax, wait);
      } else if (!(infomask & Infomask.xmaxLockOnly)) {
        if (holder) return { status: 'self-modified', commandId: deletingCommand(transaction, page, tuple) };
        if (didDeleterCommit(this.transactions, page, tuple)) {
          return { status: tupleCtid(page, tuple) === tid ? 'deleted' : 'updated' };
        }
      }
    }
    if (this.#displaced.size === 0) return undefined;
    const blocker = this.#holdersOf(tid).find((other) => !transaction.owns(other.xid) && conflict(other.mode, mode));
    return blocker && blockedBy(transaction, blocker.xid, wait);
  }

  /** Before `xid` overwrites the header: keeps the lock that another id, still running, has there. */
  displace(page: Page, tuple: number, tid: Tid, xid: Xid): void {
    if ((tupleInfomask(page, tuple) & (Infomask.xmaxLockOnly | Infomask.xmaxInvalid)) !== Infomask.xmaxLockOnly) return;
    const xmax = tupleXmax(page, tuple);
    if (xmax !== xid) this.add(tid, xmax, modeInHeader(page, tuple));
  }

  /** Those who guard a row's key guard its next version too. */
  inherit(old: Tid, next: Tid): void {
    if (this.#displaced.size > 0) for (const { xid, mode } of this.#holdersOf(old)) this.add(next, xid, mode);
  }

  add(tid: Tid, xid: Xid, mode: RowLockMode): void {
    const owner = this.transactions.ownerOf(xid);
    const holders = this.#holdersOf(tid);
    if (!owner || holders.some((holder) => holder.xid === xid && holder.mode === mode)) return;
    this.#displaced.set(tid, [...holders, { xid, mode }]);
    owner.onEnd(() => {
      if (this.#holdersOf(tid).length === 0) this.#displaced.delete(tid);
    });
  }

  #holdersOf(tid: Tid): Holder[] {
    return this.#displaced.get(tid)?.filter(({ xid }) => this.transactions.ownerOf(xid)) ?? [];
  }
}

function blockedBy(transaction: Transaction, xid: Xid, wait: boolean): Refusal {
  if (wait) throw new Stall(() => transaction.waitForXid(xid));
  return { status: 'would block' };
}
