/**
 * One of the heaps that make the catalog durable: a row for each object, with its OID and its JSON.
 *
 * It is an ordinary heap, so WAL, commit, rollback and recovery treat DDL like any other change. It is read once, when
 * the frontend starts, and needs no index: the address of each object's newest row is kept in memory.
 */
import type { Heap, Storage } from '@quintet/access';
import type { Snapshot, Transaction } from '@quintet/concurrency';
import type { RelFileNode, Tid } from '@quintet/format';
import { assert, type Oid, type Task, type Xid } from '@quintet/runtime';
import { oidType, textType } from '@quintet/types';
import type { Place } from '../lookup/access-handles.ts';
import { LayeredMap } from '../objects/layered-map.ts';
import type { Ledger } from './ledger.ts';

/** In the range that PostgreSQL keeps free for forks. */
export const DEFINITIONS_FILE = 9000;
export const STATISTICS_FILE = 9010;

/** Whether it is one of these heaps, or part of one. */
export function isCatalogFile({ relation }: RelFileNode): boolean {
  return relation >= DEFINITIONS_FILE && relation < STATISTICS_FILE + 3;
}

/** How a heap differs from when it was last read. */
export interface News<Entry> {
  /** A deleted one comes without an entry. */
  readonly changes: ReadonlyMap<Oid, Entry | undefined>;
  /** Makes this the last reading. */
  accept(): void;
}

export class CatalogHeap<Entry extends { readonly oid: Oid }> {
  readonly heap: Heap;
  /** Those of the heap, of its TOAST table and of that one's index. */
  readonly nodes: readonly [RelFileNode, RelFileNode, RelFileNode];
  /** What the ledger calls the heap and its TOAST table. */
  readonly oids: readonly Oid[];
  /** Shared by all transactions, since only one at a time may change an object. */
  readonly #tids = new LayeredMap<Oid, Tid>();
  /** At the last `readNews`. An address alone will not do, since a row's next version but one may have it again. */
  #versions = new Map<Oid, { readonly tid: Tid; readonly xmin: Xid }>();

  constructor(
    storage: Storage,
    name: string,
    place: Place,
    file: number,
    readonly ledger: Ledger,
  ) {
    const nodeOf = (offset: number): RelFileNode => ({ ...place, relation: (file + offset) as Oid });
    const [node, toast, indexNode] = (this.nodes = [nodeOf(0), nodeOf(1), nodeOf(2)]);
    this.oids = [node.relation, toast.relation];
    const [activity, toastActivity] = this.oids.map((oid) => ledger.entry(oid).activity);
    this.heap = storage.heap({
      name,
      node,
      temporary: false,
      columns: [{ type: oidType }, { type: textType }],
      activity,
      toast: { oid: toast.relation, node: toast, indexNode, activity: toastActivity },
    });
  }

  /** A crash may have left its files behind, with nothing committed in them. */
  *createIfMissing(transaction: Transaction): Task<void> {
    if ((yield* this.heap.blocks()) === 0) yield* this.heap.create(transaction);
  }

  *load(transaction: Transaction): Task<Entry[]> {
    const entries: Entry[] = [];
    yield* this.heap.forEach(transaction.latestSnapshot(), ([oid, json], tid) => {
      this.#tids.set(oid as Oid, tid);
      entries.push(JSON.parse(json as string) as Entry);
    });
    return entries;
  }

  /** For a frontend that only reads. It parses only the rows that have changed. */
  *readNews(snapshot: Snapshot): Task<News<Entry>> {
    const versions = new Map<Oid, { tid: Tid; xmin: Xid }>();
    yield* this.heap.forEach(snapshot, ([oid], tid, xmin) => versions.set(oid as Oid, { tid, xmin }), [0]);
    const changes = new Map<Oid, Entry | undefined>();
    for (const oid of this.#versions.keys()) if (!versions.has(oid)) changes.set(oid, undefined);
    for (const [oid, { tid, xmin }] of versions) {
      const known = this.#versions.get(oid);
      if (known?.tid === tid && known.xmin === xmin) continue;
      changes.set(oid, JSON.parse((yield* this.heap.fetch(tid))[1] as string) as Entry);
    }
    const accept = (): void => {
      this.#versions = versions;
      for (const oid of changes.keys()) this.#tids.set(oid, versions.get(oid)?.tid);
    };
    return { changes, accept };
  }

  /** The rows that a transaction from an earlier term has changed. A deleted one comes without an entry. */
  *changesOf(prepared: Transaction): Task<Map<Oid, Entry | undefined>> {
    const before = yield* this.#rowsSeenBy(prepared.manager.begin(prepared.backend));
    const after = yield* this.#rowsSeenBy(prepared);
    const changes = new Map<Oid, Entry | undefined>();
    for (const oid of new Set([...before.keys(), ...after.keys()])) {
      const row = after.get(oid);
      if (row?.tid === before.get(oid)?.tid) continue;
      changes.set(oid, row && (JSON.parse(row.json) as Entry));
      prepared.onAbort(this.#tids.set(oid, row?.tid));
    }
    return changes;
  }

  /** Adds, replaces or deletes the row of `oid`. */
  *write(transaction: Transaction, oid: Oid, entry: Entry | undefined): Task<void> {
    const previous = this.#tids.get(oid);
    const row = entry && [oid, JSON.stringify(entry)];
    let tid: Tid | undefined;
    transaction.advanceCommand();
    if (previous !== undefined) {
      const outcome = yield* row
        ? this.heap.update(transaction, previous, row)
        : this.heap.delete(transaction, previous);
      assert(outcome.status === 'ok', `the catalog's row for ${oid} is ${outcome.status}`);
      if (row) tid = outcome.tid;
    } else if (row) tid = yield* this.heap.insert(transaction, row);
    transaction.onAbort(this.#tids.set(oid, tid));
    transaction.advanceCommand();
  }

  *#rowsSeenBy(transaction: Transaction): Task<Map<Oid, { tid: Tid; json: string }>> {
    const rows = new Map<Oid, { tid: Tid; json: string }>();
    const snapshot = transaction.latestSnapshot();
    yield* this.heap.forEach(snapshot, ([oid, json], tid) => rows.set(oid as Oid, { tid, json: json as string }));
    transaction.releaseSnapshot(snapshot);
    return rows;
  }
}
