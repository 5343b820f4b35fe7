/**
 * What has happened to a heap, for autovacuum and `pg_stat_all_tables`.
 *
 * Whether an insertion made a live row or a dead one depends on how its transaction ends. So changes are first counted
 * in a tally for the id that they were made under, which costs a look-up and an addition for each row.
 */
import type { Stake, Transaction } from '@quintet/concurrency';
import type { Xid } from '@quintet/runtime';

/** In the order in which they are stored, so new ones go at the end. */
export const ACTIVITY_COUNTERS = [
  'sequentialScans',
  'sequentialRows',
  'indexScans',
  'indexRows',
  'inserted',
  'updated',
  'deleted',
  'hotUpdated',
  'live',
  'dead',
  'changedSinceAnalyze',
  'insertedSinceVacuum',
  // By the wall clock, or zero for never.
  'lastVacuumMs',
  'lastAutovacuumMs',
  'lastAnalyzeMs',
  'lastAutoanalyzeMs',
  'vacuums',
  'autovacuums',
  'analyzes',
  'autoanalyzes',
  // One from a crash, which loses the counts, until the heap has been looked at again.
  'inDoubt',
] as const;

export type ActivityCounts = Record<(typeof ACTIVITY_COUNTERS)[number], number>;

const NOTHING = Object.fromEntries(ACTIVITY_COUNTERS.map((name) => [name, 0])) as ActivityCounts;

class Tally implements Stake {
  readonly kind = 'stake';
  inserted = 0;
  updated = 0;
  hotUpdated = 0;
  deleted = 0;

  constructor(
    private readonly counts: ActivityCounts,
    private readonly open: Map<Xid, Tally>,
    private readonly xid: Xid,
  ) {}

  settle(committed: boolean): void {
    const { counts, inserted, updated, deleted } = this;
    this.open.delete(this.xid);
    counts.inserted += inserted;
    counts.updated += updated;
    counts.hotUpdated += this.hotUpdated;
    counts.deleted += deleted;
    counts.insertedSinceVacuum += inserted;
    counts.dead += updated + (committed ? deleted : inserted);
    if (!committed) return;
    counts.live = Math.max(0, counts.live + inserted - deleted);
    counts.changedSinceAnalyze += inserted + updated + deleted;
  }
}

export class HeapActivity {
  readonly counts = { ...NOTHING };
  readonly #open = new Map<Xid, Tally>();

  /** For a transaction that has just made a change, and so has its id. */
  tallyOf(transaction: Transaction): Tally {
    const xid = transaction.xidForChange();
    let tally = this.#open.get(xid);
    if (!tally) {
      this.#open.set(xid, (tally = new Tally(this.counts, this.#open, xid)));
      transaction.addStake(tally);
    }
    return tally;
  }

  /** The heap gets new files, empty or with only its live rows. Nobody but `transaction` can be using it. */
  noteNewFiles(transaction: Transaction, keepsRows: boolean): void {
    // What is counted from here on must be settled after this.
    this.#open.clear();
    transaction.onCommit(() => (keepsRows ? (this.counts.dead = 0) : this.noteEmpty()));
  }

  /** The rows were counted by `transaction`, which saw its own changes. Those will be added when it ends. */
  noteCounted(transaction: Transaction, live: number, dead: number): void {
    for (const [xid, { inserted, updated, deleted }] of this.#open) {
      if (!transaction.owns(xid)) continue;
      live -= inserted - deleted;
      dead -= updated + deleted;
    }
    Object.assign(this.counts, { live, dead, inDoubt: 0 });
  }

  noteEmpty(): void {
    this.counts.live = this.counts.dead = this.counts.insertedSinceVacuum = 0;
  }

  /** That many dead rows have gone without leaving a line for VACUUM. */
  notePruned(rows: number): void {
    this.counts.dead = Math.max(0, this.counts.dead - rows);
  }

  reset(): void {
    Object.assign(this.counts, NOTHING);
  }
}
