/** Transaction ids come from the txn service in ranges, and the next range is asked for before this one runs out. */
import { FIRST_NORMAL_XID } from '@quintet/format';
import { type Task, waitFor } from '@quintet/runtime';
import type { TransactionAuthority, XidRange } from '../cluster.ts';
import { Stall } from '../stall.ts';
import type { Wraparound } from './wraparound.ts';

export class XidSupply {
  #range: XidRange;
  #used = 0;
  #spare: XidRange | undefined;
  #request: Promise<void> | undefined;

  constructor(
    private readonly authority: TransactionAuthority,
    private readonly limits: Pick<Wraparound, 'lsn'>,
    first: XidRange,
    /** Hears that ids have been passed over. */
    private readonly onGap: () => void,
  ) {
    this.#range = first;
  }

  /** No id from this one on has been used. */
  get nextXid(): number {
    const next = this.#range.first + this.#used;
    return next + Math.max(0, FIRST_NORMAL_XID - (next >>> 0));
  }

  /** An id with its epoch. May stall. */
  take(): number {
    for (;;) {
      if (this.#used === this.#range.count) this.#switchToSpare();
      const xid = this.#range.first + this.#used++;
      // Should this early request fail, the one made when the range is spent will report why.
      if (this.#used === this.#range.count >> 1 && !this.#spare) this.#requestSpare().catch(() => {});
      if (xid >>> 0 >= FIRST_NORMAL_XID) return xid;
    }
  }

  /** Leaves all ids before `target` unused. */
  *skipTo(target: number): Task<void> {
    while (this.nextXid < target) {
      const { first, count } = this.#range;
      this.#used = Math.min(target - first, count);
      if (this.#used < count) return;
      if (this.#spare) this.#switchToSpare();
      else yield* waitFor(this.#requestSpare(target), 'LWLock:XidGen');
    }
  }

  #switchToSpare(): void {
    if (!this.#spare) throw new Stall(() => waitFor(this.#requestSpare(), 'LWLock:XidGen'));
    const hasGap = this.#spare.first > this.#range.first + this.#range.count;
    this.#range = this.#spare;
    this.#spare = undefined;
    this.#used = 0;
    if (hasGap) this.onGap();
  }

  #requestSpare(from = 0): Promise<void> {
    return (this.#request ??= this.authority
      .allocateXids(from, this.limits.lsn)
      .then((range) => void (this.#spare = range))
      .finally(() => (this.#request = undefined)));
  }
}
