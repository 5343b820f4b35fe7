/**
 * What has happened to a relation, for autovacuum and the statistics views.
 *
 * Whether an insertion made a live row or a dead one depends on how its transaction ends. So changes are first counted
 * in a tally for the id that they were made under, which costs a look-up and an addition for each row.
 *
 * Reads go straight to the shared counts. To tell one transaction's from another's, the counts are noted whenever the
 * reader changes, and what they have risen by since is the last reader's.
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
  'indexEntries',
  // Of the frontend's cache.
  'blocksRead',
  'blocksHit',
] as const;

export type ActivityCounts = Record<(typeof ACTIVITY_COUNTERS)[number], number>;

const NOTHING = Object.fromEntries(ACTIVITY_COUNTERS.map((name) => [name, 0])) as ActivityCounts;

const READ_COUNTERS = ['sequentialScans', 'sequentialRows', 'indexScans', 'indexEntries', 'indexRows'] as const;
type ReadCounts = Pick<ActivityCounts, (typeof READ_COUNTERS)[number]>;

interface EarlierReads extends ReadCounts {
  readonly reader: Transaction;
}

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

export class RelationActivity {
  readonly counts = { ...NOTHING };
  readonly #open = new Map<Xid, Tally>();
  #reader: Transaction | undefined = undefined;
  readonly #beforeReader: ReadCounts = {
    sequentialScans: 0,
    sequentialRows: 0,
    indexScans: 0,
    indexEntries: 0,
    indexRows: 0,
  };
  /** What transactions that are still running had read before another came between. */
  readonly #earlierReads: EarlierReads[] = [];

  /** The counts, for `transaction` to add its reads to at once. */
  readBy(transaction: Transaction | undefined): ReadCounts {
    if (transaction !== this.#reader) this.#turnTo(transaction);
    return this.counts;
  }

  /** What `transaction` has read and changed so far. */
  shareOf(transaction: Transaction): ActivityCounts {
    const share = { ...NOTHING };
    const earlier = this.#earlierReads.find(({ reader }) => reader === transaction);
    for (const name of READ_COUNTERS) {
      share[name] =
        (earlier?.[name] ?? 0) + (transaction === this.#reader ? this.counts[name] - this.#beforeReader[name] : 0);
    }
    for (const [xid, tally] of this.#open) {
      if (!transaction.owns(xid)) continue;
      for (const name of ['inserted', 'updated', 'hotUpdated', 'deleted'] as const) share[name] += tally[name];
    }
    return share;
  }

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
    this.#turnTo(undefined);
    Object.assign(this.counts, NOTHING);
  }

  #turnTo(transaction: Transaction | undefined): void {
    const { sequentialScans, sequentialRows, indexScans, indexEntries, indexRows } = this.counts;
    const reader = this.#reader;
    const before = this.#beforeReader;
    if (reader && !reader.hasEnded) {
      const earlier = this.#earlierReadsOf(reader);
      earlier.sequentialScans += sequentialScans - before.sequentialScans;
      earlier.sequentialRows += sequentialRows - before.sequentialRows;
      earlier.indexScans += indexScans - before.indexScans;
      earlier.indexEntries += indexEntries - before.indexEntries;
      earlier.indexRows += indexRows - before.indexRows;
    }
    this.#reader = transaction;
    before.sequentialScans = sequentialScans;
    before.sequentialRows = sequentialRows;
    before.indexScans = indexScans;
    before.indexEntries = indexEntries;
    before.indexRows = indexRows;
  }

  /** A new one takes the place of one that has ended, so there are never more than have run at once. */
  #earlierReadsOf(reader: Transaction): EarlierReads {
    const all = this.#earlierReads;
    let free = all.length;
    for (let index = 0; index < all.length; index++) {
      if (all[index]!.reader === reader) return all[index]!;
      if (all[index]!.reader.hasEnded) free = index;
    }
    return (all[free] = {
      reader,
      sequentialScans: 0,
      sequentialRows: 0,
      indexScans: 0,
      indexEntries: 0,
      indexRows: 0,
    });
  }
}
