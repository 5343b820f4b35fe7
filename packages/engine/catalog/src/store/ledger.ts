/**
 * What is known of relations outside any transaction: how far VACUUM has frozen them, what size it found, and the counts
 * of their use. VACUUM must be able to record its work when no transaction id is to be had, so none of this is in the
 * catalog's other heaps. VACUUM saves the entries that it changes, and a clean stop saves the rest.
 */
import { ACTIVITY_COUNTERS, type ActivityCounts, InPlaceHeap, RelationActivity, type Storage } from '@quintet/access';
import type { FrozenIds, Transaction } from '@quintet/concurrency';
import { FIRST_NORMAL_XID, Fork, type RelFileNode, type Tid } from '@quintet/format';
import { INVALID_LSN, type Lsn, type Oid, type Task } from '@quintet/runtime';
import type { Place } from '../lookup/access-handles.ts';
import type { RelationSize } from '../objects/statistics.ts';

const LEDGER_FILE = 9020 as Oid;
/** Rows cannot grow, so they have room to spare. */
const WIDTH = 40;
const NOTHING_FROZEN: FrozenIds = { xid: FIRST_NORMAL_XID, multiXact: 1 };

/** It holds until the relation gets another file, or its statistics another revision. */
export interface VacuumedSize extends RelationSize {
  readonly file: number;
  readonly revision: number;
}

export class LedgerEntry {
  readonly activity = new RelationActivity();
  frozen = NOTHING_FROZEN;
  size: VacuumedSize = { pages: 0, tuples: 0, allVisiblePages: 0, file: 0, revision: 0 };
  /** For the catalog's own heaps, which have no lock to keep out a second VACUUM. */
  isBeingVacuumed = false;
  saved: { readonly tid: Tid; readonly text: string } | undefined;

  /** `owner` is the table of a TOAST table, and otherwise the relation itself. */
  constructor(
    readonly oid: Oid,
    public owner: Oid,
  ) {}

  /** `born` are the ids that the relation's present file began with. */
  frozenSince(born = NOTHING_FROZEN): FrozenIds {
    return born.xid > this.frozen.xid || this.frozen === NOTHING_FROZEN ? born : this.frozen;
  }

  toRow(): number[] {
    const { oid, owner, frozen, size } = this;
    const sizes = [size.pages, size.tuples, size.allVisiblePages, size.file, size.revision];
    return [
      oid,
      owner,
      frozen.xid,
      frozen.multiXact,
      ...sizes,
      ...ACTIVITY_COUNTERS.map((name) => this.activity.counts[name]),
    ];
  }

  readRow(row: readonly number[], withCounts: boolean): void {
    let column = 1;
    const next = (): number => row[column++]!;
    this.owner = next() as Oid;
    this.frozen = { xid: next(), multiXact: next() };
    this.size = { pages: next(), tuples: next(), allVisiblePages: next(), file: next(), revision: next() };
    if (withCounts) for (const name of ACTIVITY_COUNTERS) this.activity.counts[name] = next();
  }
}

function addCounts(sums: ActivityCounts, { activity }: LedgerEntry, sign: 1 | -1): void {
  for (const name of ACTIVITY_COUNTERS) sums[name] += sign * activity.counts[name];
}

export class Ledger {
  readonly node: RelFileNode;
  readonly #heap: InPlaceHeap;
  readonly #entries = new Map<Oid, LedgerEntry>();
  /** The rows of relations that have gone. */
  readonly #free: Tid[] = [];
  /** What the totals have that the entries do not: plus for what was dropped or reset, minus for what was loaded. */
  #carried = new RelationActivity().counts;

  constructor(
    private readonly storage: Storage,
    place: Place,
  ) {
    this.node = { ...place, relation: LEDGER_FILE };
    this.#heap = new InPlaceHeap(storage.file({ node: this.node, temporary: false }), WIDTH);
  }

  entry(oid: Oid, owner = oid): LedgerEntry {
    let entry = this.#entries.get(oid);
    if (!entry) this.#entries.set(oid, (entry = new LedgerEntry(oid, owner)));
    return entry;
  }

  find(oid: Oid): LedgerEntry | undefined {
    return this.#entries.get(oid);
  }

  /** Of all relations, since this frontend started or `resetAll`. */
  totals(): ActivityCounts {
    const totals = { ...this.#carried };
    for (const entry of this.#entries.values()) addCounts(totals, entry, 1);
    return totals;
  }

  reset(oid: Oid): void {
    const entry = this.#entries.get(oid);
    if (entry) addCounts(this.#carried, entry, 1);
    entry?.activity.reset();
  }

  resetAll(): void {
    for (const { activity } of this.#entries.values()) activity.reset();
    this.#carried = new RelationActivity().counts;
  }

  entries(): Iterable<LedgerEntry> {
    return this.#entries.values();
  }

  /** Makes the file unless a crash has left one, and enters the catalog's heaps as having no older ids than the present. */
  *create(transaction: Transaction, heaps: readonly Oid[]): Task<void> {
    const { file } = this.#heap;
    if ((yield* this.storage.forkBlocks(file.files, Fork.main)) === 0) yield* file.create(transaction);
    yield* this.load(false);
    for (const entry of heaps.map((oid) => this.entry(oid))) {
      entry.frozen = transaction.manager.oldestActiveIds;
      yield* this.save(entry);
    }
  }

  /** The counts are those of the last clean stop, and mean nothing after a crash or in a copy. */
  load(withCounts: boolean): Task<void> {
    return this.#heap.forEach((row, tid) => {
      if (row[0] === 0) return void this.#free.push(tid);
      const entry = this.entry(row[0] as Oid);
      entry.readRow(row, withCounts);
      if (withCounts) addCounts(this.#carried, entry, -1);
      entry.saved = { tid, text: row.slice(0, entry.toRow().length).join() };
    });
  }

  /** One at a time for each entry. Returns the end of its record, if it had changed. */
  *save(entry: LedgerEntry): Task<Lsn> {
    const row = entry.toRow();
    if (row.join() === entry.saved?.text) return INVALID_LSN;
    const tid = entry.saved?.tid ?? this.#free.pop() ?? (yield* this.#heap.append());
    entry.saved = { tid, text: '' };
    const lsn = yield* this.#heap.write(tid, row);
    entry.saved = { tid, text: row.join() };
    return lsn;
  }

  *saveAll(): Task<void> {
    for (const entry of this.#entries.values()) yield* this.save(entry);
  }

  /** A row that is set free may stay as it is, since no OID is used twice. */
  retain(isWanted: (entry: LedgerEntry) => boolean): void {
    for (const entry of this.#entries.values()) {
      if (isWanted(entry)) continue;
      this.#entries.delete(entry.oid);
      addCounts(this.#carried, entry, 1);
      if (entry.saved) this.#free.push(entry.saved.tid);
    }
  }
}
