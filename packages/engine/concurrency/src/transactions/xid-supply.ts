/** Transaction ids come from the txn service in ranges, and the next range is asked for before this one runs out. */
import { FIRST_NORMAL_XID } from '@quintet/format';
import { waitFor } from '@quintet/runtime';
import type { TransactionAuthority, XidRange } from '../cluster.ts';
import { Stall } from '../stall.ts';

export class XidSupply {
  #range: XidRange;
  #used = 0;
  #spare: XidRange | undefined;
  #request: Promise<void> | undefined;

  constructor(
    private readonly authority: TransactionAuthority,
    first: XidRange,
  ) {
    this.#range = first;
  }

  /** No id from this one on has been used. */
  get next(): number {
    return this.#range.first + this.#used;
  }

  /** An id with its epoch. May stall. */
  take(): number {
    for (;;) {
      if (this.#used === this.#range.count) this.#switchToSpare();
      const xid = this.#range.first + this.#used++;
      // Should this early request fail, the one made when the range is spent will report why.
      if (this.#used === this.#range.count >> 1) this.#requestSpare().catch(() => {});
      if (xid >>> 0 >= FIRST_NORMAL_XID) return xid;
    }
  }

  #switchToSpare(): void {
    if (!this.#spare) throw new Stall(() => waitFor(this.#requestSpare(), 'LWLock:XidGen'));
    this.#range = this.#spare;
    this.#spare = undefined;
    this.#used = 0;
  }

  #requestSpare(): Promise<void> {
    return (this.#request ??= this.authority
      .allocateXids()
      .then((range) => void (this.#spare = range))
      .finally(() => (this.#request = undefined)));
  }
}
