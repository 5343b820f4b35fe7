import { type Peers, persistently } from '@quintet/rpc';
import type { Lifetime } from '@quintet/runtime';

/**
 * The write-ahead gate: a change may reach a file only after the log that describes it is durable.
 *
 * Otherwise a crash could leave a change in a table with no record of it. The next term would hand the same LSNs to
 * other changes, which redo would then skip. For the same reason an LSN counts only within its term.
 */
export class WriteAheadGate {
  #term = 0;
  #durableLsn = 0;

  constructor(
    private readonly lifetime: Lifetime,
    private readonly wal: Peers['wal'],
  ) {}

  /** As wal last confirmed it. */
  get durableLsn(): number {
    return this.#durableLsn;
  }

  /** Most pages are old enough to need no call. Rejects as fenced if the term is over. */
  async admit(term: number, lsn: number): Promise<void> {
    if (lsn === 0 || (term === this.#term && lsn <= this.#durableLsn)) return;
    const { durableLsn } = await persistently(this.lifetime, () => this.wal.waitDurable({ position: { term, lsn } }));
    if (term < this.#term) return;
    this.#term = term;
    this.#durableLsn = Math.max(this.#durableLsn, durableLsn);
  }
}
