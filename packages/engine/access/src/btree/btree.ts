/** An index. As with a heap, `tryInsert` gives undefined where `insert` would wait. */
import {
  type RelationKey,
  type Snapshot,
  type Transaction,
  type Writer,
  pageTarget,
  retrying,
  unlessStalled,
} from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Task, Xid } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { RelationFile, RelationFiles } from '../cache/relation-file.ts';
import type { Heap } from '../heap/heap.ts';
import { IndexOnlyScan, IndexScan } from '../scans/index-scan.ts';
import { TupleLayout } from '../tuples/tuple-layout.ts';
import { type BuildReport, type BuildSource, buildIndex } from './build.ts';
import { hasEqualImages } from './deduplication.ts';
import { descend, lineOf } from './descent.ts';
import { makeEntry } from './entries.ts';
import { descendToWrite } from './insertion.ts';
import { BEFORE_ALL, type IndexColumn, KeyOrder } from './key-order.ts';
import { type Bound, LeafCursor } from './leaf-cursor.ts';
import { insertEntry } from './leaf-insertion.ts';
import { PageBuilder } from './page-builder.ts';
import { KEY_ABSENT, NO_CONFLICT, findDuplicate } from './unique-check.ts';

export interface BTreeDescriptor extends RelationFiles {
  readonly name: string;
  /** See `HeapDescriptor`. */
  readonly lockedAs?: { readonly index: RelationKey; readonly table: RelationKey } | undefined;
  /** The keys, then the INCLUDE columns. */
  readonly columns: readonly IndexColumn[];
  readonly keyCount: number;
  readonly unique: boolean;
  readonly nullsNotDistinct?: boolean;
  readonly fillFactor?: number;
  /** `deduplicate_items`, which is on by default. */
  readonly deduplicate?: boolean;
}

/**
 * `wait` waits for transactions that have yet to decide, and inserts nothing if there is a conflict.
 * `report` waits for nobody, always inserts, and tells of a conflict that there may be.
 */
export type UniqueCheck = 'wait' | 'report';

const DEFAULT_FILL_FACTOR = 90;

/** Where an index lacks old versions, who built it, with the epoch. Snapshots die with the process, so memory is enough. */
const builders = new WeakMap<RelationFile, number>();

type MoveListener = (fromBlock: number, toBlock: number) => void;
const moveListeners = new WeakMap<RelationFile, MoveListener>();

export class BTree {
  readonly layout: TupleLayout;
  readonly order: KeyOrder;
  readonly fillFactor: number;
  readonly deduplicates: boolean;
  /** Whether its types allow deduplication. The metapage records this when the index is built. */
  readonly allEqualImage: boolean;
  /** The lists of the first 0, 1, 2... key columns. */
  readonly keyPrefixes: readonly (readonly number[])[];

  constructor(
    readonly descriptor: BTreeDescriptor,
    readonly file: RelationFile,
  ) {
    const { columns, keyCount, fillFactor = DEFAULT_FILL_FACTOR } = descriptor;
    this.layout = new TupleLayout('index', columns);
    this.order = new KeyOrder(columns, keyCount);
    this.fillFactor = fillFactor;
    this.deduplicates = descriptor.deduplicate ?? true;
    this.allEqualImage = hasEqualImages(columns, keyCount);
    this.keyPrefixes = Array.from({ length: keyCount + 1 }, (_, count) => this.layout.allColumns.slice(0, count));
  }

  /** Makes an empty index. */
  *create(transaction: Transaction): Task<void> {
    yield* this.file.create(transaction);
    new PageBuilder(this, transaction.xid).finish();
    this.file.saveInitPage(transaction.xid);
  }

  /** Makes an index of the rows in `heap`, which nobody else may be changing. */
  *build(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    yield* this.descriptor.unlogged ? this.create(transaction) : this.file.create(transaction);
    if (this.descriptor.unlogged) yield* this.file.truncate(0);
    return yield* this.fill(transaction, heap, source);
  }

  /** The same for an index that exists, and that nobody has used. */
  *fill(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    const report = yield* buildIndex(this, transaction, heap, source);
    if (report.skippedVersions) builders.set(this.file, transaction.fullXid!);
    return report;
  }

  /** For when its pages lose their meaning: serializable readers of any of them count as having read the table. */
  readonly widenPredicateLocks = (): void => {
    const { lockedAs } = this.descriptor;
    if (lockedAs) this.file.cache.transactions.serializable.widenLocks(lockedAs.index, lockedAs.table);
  };

  drop(transaction: Transaction): Task<void> {
    this.widenPredicateLocks();
    return this.file.drop(transaction);
  }

  get knownBlocks(): number | undefined {
    return this.file.main.knownSize;
  }

  blocks(): Task<number> {
    return retrying(() => this.file.main.size());
  }

  /** Whether the build left out row versions that some snapshot could still see. */
  get lacksOldVersions(): boolean {
    return builders.has(this.file);
  }

  /** Whether it has every version that the transaction's next statement may see. */
  usableBy(transaction: Transaction): boolean {
    const builder = builders.get(this.file);
    if (builder === undefined || builder < transaction.manager.wraparound.oldestXid) return true;
    return !transaction.mayOverlook((builder >>> 0) as Xid);
  }

  mustBeUnique(keys: readonly Value[]): boolean {
    const { unique, nullsNotDistinct, keyCount } = this.descriptor;
    if (!unique || nullsNotDistinct) return unique;
    for (let column = 0; column < keyCount; column++) if (keys[column] === null) return false;
    return true;
  }

  tryInsert(
    writer: Writer,
    heap: Heap,
    keys: readonly Value[],
    tid: Tid,
    check: UniqueCheck = 'wait',
    keyUnchanged = false,
  ): Tid | undefined {
    return unlessStalled(() => this.#insert(writer, heap, keys, tid, check, keyUnchanged));
  }

  /** Returns NO_CONFLICT, or the TID of the row that has the key. `keyUnchanged` is for an update that kept it. */
  insert(
    writer: Writer,
    heap: Heap,
    keys: readonly Value[],
    tid: Tid,
    check: UniqueCheck = 'wait',
    keyUnchanged = false,
  ): Task<Tid> {
    return retrying(() => this.#insert(writer, heap, keys, tid, check, keyUnchanged));
  }

  /** The row other than `except` that has the key, once those who have yet to decide have done so. */
  findConflict({ transaction }: Writer, heap: Heap, keys: readonly Value[], except = NO_CONFLICT): Task<Tid> {
    const key = { values: keys, count: this.order.keyCount, tid: BEFORE_ALL };
    const search = { transaction, heap, keys, own: except, wait: true };
    return retrying(() => {
      const leaf = this.mustBeUnique(keys) && descend(this, key, 0, false);
      const found = leaf ? findDuplicate(this, search, leaf, lineOf(this, key, leaf)) : KEY_ABSENT;
      return found === KEY_ABSENT ? NO_CONFLICT : found;
    });
  }

  scan(heap: Heap, snapshot: Snapshot, columns = heap.layout.allColumns, backward = false): IndexScan {
    return new IndexScan(this, heap, snapshot, columns, backward);
  }

  scanIndexOnly(heap: Heap, snapshot: Snapshot, backward = false): IndexOnlyScan {
    return new IndexOnlyScan(this, heap, snapshot, [], backward);
  }

  /** Appends the TIDs of a range of entries, without a look at the heap. Without a `reader` it never pauses. */
  *collectTids(
    reader: Transaction | undefined,
    into: Tid[],
    equal: readonly Value[],
    lower?: Bound,
    upper?: Bound,
    notNull = false,
  ): Task<void> {
    const cursor = new LeafCursor(this, false, reader);
    cursor.restart(equal, lower, upper, notNull);
    for (let leaf; (leaf = yield* retrying(() => cursor.read()));) {
      cursor.advance(leaf);
      for (let entry = 0; entry < cursor.count; entry++) into.push(cursor.tids[entry]!);
      if (reader?.backend.slice.expired) yield* reader.backend.slice.pause();
    }
  }

  /** Part or all of one leaf's range of keys now belongs to another. What was known of the first must follow. */
  keysMoved(fromBlock: number, toBlock: number): void {
    const { lockedAs } = this.descriptor;
    if (lockedAs) this.file.cache.transactions.serializable.locks.split(lockedAs.index, fromBlock, toBlock);
    moveListeners.get(this.file)?.(fromBlock, toBlock);
  }

  /** For VACUUM, of which a table has one at a time. Returns the way to stop listening. */
  onKeysMoved(listener: MoveListener): () => void {
    moveListeners.set(this.file, listener);
    return () => moveListeners.delete(this.file);
  }

  #insert(
    { transaction }: Writer,
    heap: Heap,
    keys: readonly Value[],
    tid: Tid,
    check: UniqueCheck,
    keyUnchanged: boolean,
  ): Tid {
    const xid = this.file.beginChange(transaction);
    const item = makeEntry(this, keys, tid);
    const unique = this.mustBeUnique(keys);
    const key = { values: keys, count: this.order.keyCount, tid: unique ? BEFORE_ALL : tid };
    let leaf = descendToWrite(this, xid, key, 0);
    let line = lineOf(this, key, leaf);
    const wait = check === 'wait';
    const found = unique ? findDuplicate(this, { transaction, heap, keys, own: tid, wait }, leaf, line) : KEY_ABSENT;
    key.tid = tid;
    if (found !== KEY_ABSENT) {
      if (found !== NO_CONFLICT && wait) {
        // One who saw that the key was free must hear that no serial order explains this, rather than of a duplicate.
        this.#checkWrite(transaction, leaf.block);
        return found;
      }
      leaf = descendToWrite(this, xid, key, 0);
      line = lineOf(this, key, leaf);
    }
    this.#checkWrite(transaction, leaf.block);
    insertEntry(this, xid, leaf, line, { heap, key, item, isVersion: keyUnchanged || found !== KEY_ABSENT });
    return found === KEY_ABSENT ? NO_CONFLICT : found;
  }

  #checkWrite({ serializable }: Transaction, leafBlock: number): void {
    if (serializable && this.descriptor.lockedAs)
      serializable.checkWrite(this.descriptor.lockedAs.index, pageTarget(leafBlock));
  }
}
