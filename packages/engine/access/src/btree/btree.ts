/** A B-tree index. As with a heap, `tryInsert` gives undefined where `insert` would wait. */
import {
  type Snapshot,
  type Transaction,
  type Writer,
  pageTarget,
  retrying,
  unlessStalled,
} from '@quintet/concurrency';
import type { Tid } from '@quintet/format';
import type { Task, TimeSlice } from '@quintet/runtime';
import type { Datum, Value } from '@quintet/types';
import type { RelationFile } from '../cache/relation-file.ts';
import type { Heap } from '../heap/heap.ts';
import {
  type BuildReport,
  type Candidates,
  type IndexCursor,
  IndexFile,
  type IndexIdentity,
  type IndexQuery,
  type UniqueCheck,
} from '../indexes/index-file.ts';
import { cursorOver } from '../indexes/paged-index.ts';
import type { BuildSource } from '../indexes/table-rows.ts';
import { recycleIndexPages, vacuumIndex } from '../maintenance/vacuum-index.ts';
import { IndexOnlyScan, IndexScan } from '../scans/index-scan.ts';
import { TupleLayout } from '../tuples/tuple-layout.ts';
import { buildIndex } from './build.ts';
import { hasEqualImages } from './deduplication.ts';
import { descend, liesBeyond, lineOf } from './descent.ts';
import { makeEntry } from './entries.ts';
import { descendToWrite } from './insertion.ts';
import { BEFORE_ALL, type IndexColumn, KeyOrder } from './key-order.ts';
import { type Bound, LeafCursor } from './leaf-cursor.ts';
import { insertEntry } from './leaf-insertion.ts';
import { PageBuilder } from './page-builder.ts';
import { KEY_ABSENT, NO_CONFLICT, findDuplicate } from './unique-check.ts';

export interface BTreeDescriptor extends IndexIdentity {
  /** The keys, then the INCLUDE columns. */
  readonly columns: readonly IndexColumn[];
  readonly keyCount: number;
  readonly unique: boolean;
  readonly nullsNotDistinct?: boolean;
  readonly fillFactor?: number;
  /** `deduplicate_items`, which is on by default. */
  readonly deduplicate?: boolean;
}

const DEFAULT_FILL_FACTOR = 90;

type MoveListener = (fromBlock: number, toBlock: number) => void;
const moveListeners = new WeakMap<RelationFile, MoveListener>();

export class BTree extends IndexFile<BTreeDescriptor> {
  readonly layout: TupleLayout;
  readonly order: KeyOrder;
  readonly fillFactor: number;
  readonly deduplicates: boolean;
  /** Whether its types allow deduplication. The metapage records this when the index is built. */
  readonly allEqualImage: boolean;
  /** The lists of the first 0, 1, 2... key columns. */
  readonly keyPrefixes: readonly (readonly number[])[];

  constructor(descriptor: BTreeDescriptor, file: RelationFile) {
    super(descriptor, file);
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

  /** The build writes the metapage itself. */
  protected override *prepareBuild(transaction: Transaction): Task<void> {
    yield* this.descriptor.unlogged ? this.create(transaction) : this.file.create(transaction);
    if (this.descriptor.unlogged) yield* this.file.truncate(0);
  }

  protected load(transaction: Transaction, heap: Heap, source: BuildSource): Task<BuildReport> {
    return buildIndex(this, transaction, heap, source);
  }

  vacuum(isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number> {
    return vacuumIndex(this, isDead, slice);
  }

  override tidy(slice: TimeSlice): Task<void> {
    return recycleIndexPages(this, slice);
  }

  override *visitTids(visit: (tid: Tid) => void, slice: TimeSlice): Task<void> {
    const cursor = new LeafCursor(this, false, undefined);
    cursor.restart([], undefined, undefined, false);
    for (let leaf; (leaf = yield* retrying(() => cursor.read()));) {
      cursor.advance(leaf);
      for (const tid of cursor.tids.slice(0, cursor.count)) visit(tid);
      if (slice.expired) yield* slice.pause();
    }
  }

  /** For one value in each of the first columns. Queries use `scan` and `collectTids`, which can do more. */
  search(query: IndexQuery<Datum>): IndexCursor {
    return cursorOver(this.#findEqual(query));
  }

  mustBeUnique(keys: readonly Value[]): boolean {
    const { unique, nullsNotDistinct, keyCount } = this.descriptor;
    if (!unique || nullsNotDistinct) return unique;
    for (let column = 0; column < keyCount; column++) if (keys[column] === null) return false;
    return true;
  }

  override tryInsert(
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
    const { activity } = this.file;
    cursor.restart(equal, lower, upper, notNull);
    activity.readBy(reader).indexScans++;
    for (let leaf; (leaf = yield* retrying(() => cursor.read()));) {
      cursor.advance(leaf);
      activity.readBy(reader).indexEntries += cursor.count;
      for (let entry = 0; entry < cursor.count; entry++) into.push(cursor.tids[entry]!);
      if (reader?.backend.slice.expired) yield* reader.backend.slice.pause();
    }
  }

  /** Part or all of one leaf's range of keys now belongs to another. What was known of the first must follow. */
  keysMoved(fromBlock: number, toBlock: number): void {
    this.copyPredicateLocks(fromBlock, toBlock);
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
    const { block } = leaf;
    const wait = check === 'wait';
    const found = unique ? findDuplicate(this, { transaction, heap, keys, own: tid, wait }, leaf, line) : KEY_ABSENT;
    key.tid = tid;
    if (found !== KEY_ABSENT) {
      if (found !== NO_CONFLICT && wait) {
        // One who saw that the key was free must hear that no serial order explains this, rather than of a duplicate.
        this.checkWrite(transaction, pageTarget(leaf.block));
        return found;
      }
      // Pruning a heap page on the way may have taken the leaf's frame.
      if (this.file.main.cached(block) !== leaf || liesBeyond(this, key, leaf))
        leaf = descendToWrite(this, xid, key, 0);
      line = lineOf(this, key, leaf);
    }
    this.checkWrite(transaction, pageTarget(leaf.block));
    insertEntry(this, xid, leaf, line, { heap, key, item, isVersion: keyUnchanged || found !== KEY_ABSENT });
    return found === KEY_ABSENT ? NO_CONFLICT : found;
  }

  *#findEqual({ transaction, conditions, isCheck }: IndexQuery<Datum>): Task<Candidates> {
    const tids: Tid[] = [];
    const equal = conditions.map((condition) => ('probes' in condition ? condition.probes[0]! : null));
    yield* this.collectTids(isCheck ? undefined : transaction, tids, equal);
    return { tids, exact: true };
  }
}
