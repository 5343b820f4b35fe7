/**
 * A snapshot says which transactions had ended at one instant:
 *
 *     ... all ended ... xmin ... ended unless listed as running ... xmax ... none ended ...
 */
import { xidPrecedes } from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import type { Transaction, Writer } from './transaction.ts';

/** The part that all snapshots share which are taken between the end of one transaction and that of the next. */
export interface Instant {
  readonly xmin: Xid;
  readonly xmax: Xid;
  /** Ascending, with subtransactions. */
  readonly running: readonly Xid[];
  users: number;
}

export class Snapshot implements Writer {
  readonly xmin: Xid;
  readonly xmax: Xid;
  readonly running: readonly Xid[];

  /** Of its own transaction's changes, it sees those of commands before `commandId`. */
  constructor(
    readonly transaction: Transaction,
    readonly commandId: number,
    readonly instant: Instant,
  ) {
    this.xmin = instant.xmin;
    this.xmax = instant.xmax;
    this.running = instant.running;
  }

  hadEnded(xid: Xid): boolean {
    if (xidPrecedes(xid, this.xmin)) return true;
    if (!xidPrecedes(xid, this.xmax)) return false;
    const { running } = this;
    for (let low = 0, high = running.length; low < high;) {
      const middle = (low + high) >> 1;
      if (running[middle] === xid) return false;
      if (xidPrecedes(running[middle]!, xid)) low = middle + 1;
      else high = middle;
    }
    return true;
  }
}
