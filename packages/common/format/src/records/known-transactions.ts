/**
 * The running transactions, as a reader of the log can know them.
 *
 * The log does not say when a transaction begins. But ids are given out in order, so a record of transaction 107 shows
 * that 105 and 106 have begun too, even if they have yet to log anything. Each runs until its commit or abort record, or
 * until a list of the running ones leaves it out, which is what becomes of those that a crash has ended.
 */
import type { Xid } from '@quintet/runtime';
import { FIRST_NORMAL_XID } from '../heap/xid-order.ts';
import type { RunningTransactions } from './standby-records.ts';

/** A writer that skips ids says so. Only before the first list can a gap be wider. */
const MAX_GAP = 1 << 20;

/** Ids are added in ascending order. */
export interface XidSet {
  add(xid: Xid): unknown;
  delete(xid: Xid): unknown;
  clear(): void;
}

export class KnownTransactions {
  /** `nextXid` has its epoch. */
  constructor(
    public nextXid: number,
    private readonly running: XidSet,
  ) {}

  /** Adds the epoch that puts it nearest to the next id. */
  widen(xid: Xid): number {
    return this.nextXid + ((xid - this.nextXid) | 0);
  }

  noteBegun(xid: Xid): void {
    if (xid < FIRST_NORMAL_XID || ((xid - this.nextXid) | 0) < 0) return;
    const last = this.widen(xid);
    for (let each = Math.max(this.nextXid, last - MAX_GAP); each <= last; each++) {
      if (each >>> 0 >= FIRST_NORMAL_XID) this.running.add((each >>> 0) as Xid);
    }
    this.nextXid = last + 1;
  }

  noteEnded(xid: Xid): void {
    this.noteBegun(xid);
    this.running.delete(xid);
  }

  noteList({ nextXid, xids }: RunningTransactions): void {
    this.nextXid = this.widen(nextXid);
    this.running.clear();
    for (const xid of xids) this.running.add(xid);
  }
}
