/**
 * A table's rows. The caller holds the table's lock, checks constraints and keeps the indexes.
 *
 * Each change comes twice. `tryUpdate` makes no generator, and gives undefined if it would have to wait:
 *
 *     const outcome = heap.tryUpdate(snapshot, tid, row) ?? (yield* heap.update(snapshot, tid, row));
 */
import {
  type RelationKey,
  type Snapshot,
  type Transaction,
  type Writer,
  retrying,
  unlessStalled,
} from '@quintet/concurrency';
import {
  Infomask,
  changeInfomask,
  PAGE_SIZE,
  type Page,
  type RelFileNode,
  type Tid,
  TupleBodies,
  itemPosition,
  tidOffset,
  tupleCtid,
  tupleXmin,
  MOVED_TO_OTHER_PARTITION,
} from '@quintet/format';
import type { Oid, Task, Xid } from '@quintet/runtime';
import type { Row, Value } from '@quintet/types';
import type { Frame } from '../cache/frame.ts';
import type { RelationFile, RelationFiles } from '../cache/relation-file.ts';
import { SequentialScan } from '../scans/sequential-scan.ts';
import { TidScan, type TidScanOptions } from '../scans/tid-scan.ts';
import { type Toast, TOAST_THRESHOLD, shrinkTuple } from '../toast/toast.ts';
import { hasExternal } from '../tuples/stored-varlena.ts';
import {
  ColumnPositions,
  type PartialRow,
  type StoredColumn,
  type Tuple,
  TupleLayout,
  copyOut,
  tupleOver,
} from '../tuples/tuple-layout.ts';
import type { RelationActivity } from './activity.ts';
import { type DecodedAs, DecodingNotes } from './decoding-notes.ts';
import { type HeapChanges, type IndexedChange, lockModeFor } from './heap-changes.ts';
import { pruneIfCrowded } from './prune.ts';
import type { LockRequest, Outcome } from './row-locks.ts';
import { isVisibleTo } from './visibility.ts';

export interface HeapDescriptor extends RelationFiles {
  readonly name: string;
  /** What SIRead locks call it. Without one, as for catalogs and temporary tables, serializable transactions ignore it. */
  readonly lockedAs?: RelationKey | undefined;
  readonly columns: readonly StoredColumn[];
  readonly fillFactor?: number;
  /** All that any index reads. An update that leaves them alone can be HOT. */
  readonly indexedColumns?: readonly number[];
  /** Those of unique indexes. An update that leaves them alone takes the weaker row lock. */
  readonly keyColumns?: readonly number[];
  /** Without it, logical decoding passes over its changes. */
  readonly decodedAs?: DecodedAs | undefined;
  readonly toast?: {
    readonly oid: Oid;
    readonly node: RelFileNode;
    readonly indexNode: RelFileNode;
    readonly activity?: RelationActivity;
    readonly indexActivity?: RelationActivity;
  };
}

const oldColumns = new ColumnPositions();
const newColumns = new ColumnPositions();

export class Heap {
  readonly layout: TupleLayout;
  readonly file: RelationFile;
  readonly activity: RelationActivity;
  /** What the fill factor keeps free on each page for updates. */
  readonly reservedBytes: number;
  #notes: DecodingNotes | undefined = undefined;

  constructor(
    readonly descriptor: HeapDescriptor,
    readonly changes: HeapChanges,
    readonly toast: Toast | undefined,
  ) {
    this.layout = new TupleLayout('heap', descriptor.columns);
    this.file = changes.file;
    this.activity = changes.file.activity;
    this.reservedBytes = Math.floor((PAGE_SIZE * (100 - (descriptor.fillFactor ?? 100))) / 100);
  }

  /** Present while a logical slot wants its changes. */
  get notes(): DecodingNotes | undefined {
    const { decodedAs, node } = this.descriptor;
    const databases = decodedAs && this.file.cache.cluster.replication?.slots.decodedDatabases;
    if (!databases?.length || !databases.includes(node.database)) return undefined;
    return (this.#notes ??= new DecodingNotes(decodedAs!, this.changes, this.layout));
  }

  *create(transaction: Transaction): Task<void> {
    yield* this.file.create(transaction);
    yield* this.createToast(transaction);
  }

  *createToast(transaction: Transaction): Task<void> {
    if (!this.toast) return;
    yield* this.toast.heap.create(transaction);
    yield* this.toast.index.create(transaction);
  }

  *drop(transaction: Transaction): Task<void> {
    const { lockedAs } = this.descriptor;
    if (lockedAs !== undefined) transaction.manager.serializable.widenLocks(lockedAs, lockedAs);
    yield* this.file.drop(transaction);
    if (!this.toast) return;
    yield* this.toast.heap.drop(transaction);
    yield* this.toast.index.drop(transaction);
  }

  /** To be called before all rows are removed at once. May throw 40001. */
  checkTruncation({ serializable }: Transaction): void {
    if (this.descriptor.lockedAs !== undefined) serializable?.checkTruncation(this.descriptor.lockedAs);
  }

  get knownBlocks(): number | undefined {
    return this.file.main.knownSize;
  }

  blocks(): Task<number> {
    return retrying(() => this.file.main.size());
  }

  /** A page as a reader finds it, pruned if that is due. May stall. */
  visit(block: number, ahead = 1): Frame {
    return pruneIfCrowded(this, this.file.main.page(block, ahead));
  }

  scan(snapshot: Snapshot, columns = this.layout.allColumns): SequentialScan {
    return new SequentialScan(this, snapshot, columns);
  }

  scanTids(snapshot: Snapshot, columns = this.layout.allColumns, options: TidScanOptions = {}): TidScan {
    return new TidScan(this, snapshot, columns, options);
  }

  *forEach(
    snapshot: Snapshot,
    visit: (row: Row, tid: Tid, xmin: Xid) => void,
    columns?: readonly number[],
  ): Task<void> {
    const read = this.layout.reader(columns);
    const scan = this.scan(snapshot, columns);
    try {
      while (scan.next() || (!scan.done && (yield* scan.resume()))) {
        const { count, offsets, bytes, view, tids } = scan;
        for (let index = 0; index < count; index++)
          visit(read(bytes, view, offsets[index]!), tids[index]!, tupleXmin(scan, offsets[index]!));
      }
    } finally {
      scan.close();
    }
  }

  tryFetch(tid: Tid, columns?: readonly number[]): Row | undefined {
    return unlessStalled(() => {
      const frame = this.changes.pageOf(tid);
      const tuple = itemPosition(frame, tidOffset(tid));
      return hasExternal(frame, tuple) ? undefined : this.layout.reader(columns)(frame.bytes, frame.view, tuple);
    });
  }

  /** That very version, visible or not. */
  *fetch(tid: Tid, columns = this.layout.allColumns): Task<Row> {
    const frame = yield* retrying(() => this.changes.pageOf(tid));
    const tuple = itemPosition(frame, tidOffset(tid));
    if (hasExternal(frame, tuple)) return yield* this.readToasted(frame, tuple, columns);
    return this.layout.reader(columns)(frame.bytes, frame.view, tuple);
  }

  /** Reads a tuple that has values out of line. It is done with `page` before it first waits. */
  *readToasted(page: Page, tuple: number, columns: readonly number[]): Task<Row> {
    const { bytes, view } = yield* this.toast!.inline(this.layout, page, tuple, columns);
    return this.layout.reader(columns)(bytes, view, 0);
  }

  isVisible(snapshot: Snapshot, tid: Tid): Task<boolean> {
    return retrying(() => {
      const frame = this.changes.pageOf(tid);
      return isVisibleTo(snapshot, frame, itemPosition(frame, tidOffset(tid)));
    });
  }

  /** The version of a row that the snapshot sees, looking from `tid` onwards. An older snapshot must be keeping those. */
  *visibleVersion(snapshot: Snapshot, tid: Tid): Task<Tid | null> {
    for (let next = tid; !(yield* this.isVisible(snapshot, tid)); tid = next) {
      next = yield* retrying(() => {
        const frame = this.changes.pageOf(tid);
        return tupleCtid(frame, itemPosition(frame, tidOffset(tid)));
      });
      if (next === tid || next === MOVED_TO_OTHER_PARTITION) return null;
    }
    return tid;
  }

  tryInsert(writer: Writer, row: readonly Value[]): Tid | undefined {
    const tuple = this.layout.form(row);
    if (tuple.length > TOAST_THRESHOLD) return undefined;
    return unlessStalled(() => this.#place(writer, tuple, false));
  }

  insert(writer: Writer, row: readonly Value[]): Task<Tid> {
    return this.#insert(writer, row, false);
  }

  /** Those who meet the row in a unique index wait only until `settleSpeculation`, not for the transaction. */
  insertSpeculatively(writer: Writer, row: readonly Value[]): Task<Tid> {
    return this.#insert(writer, row, true);
  }

  *settleSpeculation(writer: Writer, tid: Tid, keep: boolean): Task<void> {
    const external = keep ? [] : yield* retrying(() => this.#externalValues(tid));
    yield* retrying(() => {
      this.notes?.beforeChange(writer.transaction);
      this.changes.settle(writer, tid, keep);
    });
    if (!keep) this.activity.tallyOf(writer.transaction).deleted++;
    for (const pointer of external) yield* this.toast!.remove(writer, pointer);
  }

  /** Logs one record for each page. */
  *insertMany(writer: Writer, rows: readonly Row[]): Task<Tid[]> {
    const bodies = new TupleBodies(rows.length);
    for (const row of rows) {
      let tuple = this.layout.form(row);
      if (tuple.length > TOAST_THRESHOLD) tuple = yield* shrinkTuple(this.layout, this.toast, writer, tuple);
      if (this.changes.freezing) changeInfomask(tuple, 0, 0, Infomask.xminFrozen);
      bodies.add(tuple, tuple.length);
    }
    const tids: Tid[] = [];
    const fillPage = (): void => {
      this.#checkInsertion(writer);
      this.notes?.beforeChange(writer.transaction);
      const before = tids.length;
      this.changes.fillPage(writer, bodies, this.reservedBytes, tids);
      this.activity.tallyOf(writer.transaction).inserted += tids.length - before;
    };
    while (tids.length < bodies.count) yield* retrying(fillPage);
    return tids;
  }

  /** Whether the table's file would vanish with the present savepoint, or transaction, and so with any rows put in it. */
  isNewIn(transaction: Transaction): Task<boolean> {
    return retrying(() => transaction.owns(this.file.creator) && transaction.xidForChange() === this.file.creator);
  }

  /** Runs `load`, whose `insertMany` calls write frozen rows. The table must be new in the transaction. */
  *withFreezing<T>(load: Task<T>): Task<T> {
    this.changes.freezing = true;
    try {
      return yield* load;
    } finally {
      this.changes.freezing = false;
    }
  }

  tryUpdate(writer: Writer, tid: Tid, row: PartialRow): Outcome | undefined {
    return unlessStalled(() => this.#updateInLine(writer, tid, row));
  }

  /** A column that `row` leaves undefined keeps its bytes. */
  *update(writer: Writer, tid: Tid, row: PartialRow): Task<Outcome> {
    return (
      (yield* retrying(() => this.#updateInLine(writer, tid, row))) ?? (yield* this.#updateWithToast(writer, tid, row))
    );
  }

  tryDelete(writer: Writer, tid: Tid): Outcome | undefined {
    return unlessStalled(() => (this.#externalValues(tid).length > 0 ? undefined : this.#delete(writer, tid)));
  }

  /** `moves` says that the row lives on in another partition. */
  *delete(writer: Writer, tid: Tid, moves = false): Task<Outcome> {
    const external = yield* retrying(() => this.#externalValues(tid));
    const outcome = yield* retrying(() => this.#delete(writer, tid, moves));
    if (outcome.status !== 'ok' || external.length === 0) return outcome;
    yield* this.#noteToastedRemoval(writer, tid);
    for (const pointer of external) yield* this.toast!.remove(writer, pointer);
    return outcome;
  }

  tryLock(writer: Writer, tid: Tid, request: LockRequest): Outcome | undefined {
    return unlessStalled(() => this.changes.lock(writer, tid, request));
  }

  lock(writer: Writer, tid: Tid, request: LockRequest): Task<Outcome> {
    return retrying(() => this.changes.lock(writer, tid, request));
  }

  *#insert(writer: Writer, row: readonly Value[], speculative: boolean): Task<Tid> {
    const tuple = yield* shrinkTuple(this.layout, this.toast, writer, this.layout.form(row));
    return yield* retrying(() => this.#place(writer, tuple, speculative));
  }

  #place(writer: Writer, tuple: Tuple, speculative: boolean): Tid {
    this.#checkInsertion(writer);
    this.notes?.beforeChange(writer.transaction);
    const tid = this.changes.insert(writer, tuple, this.reservedBytes, speculative);
    this.activity.tallyOf(writer.transaction).inserted++;
    return tid;
  }

  #checkInsertion({ transaction: { serializable } }: Writer): void {
    if (serializable && this.descriptor.lockedAs !== undefined) serializable.checkInsertion(this.descriptor.lockedAs);
  }

  /** Follows an update or a deletion in the same attempt. If it throws, the rollback undoes the change. */
  #checkRemoval({ transaction: { serializable } }: Writer, tid: Tid, outcome: Outcome): Outcome {
    if (serializable && outcome.status === 'ok' && this.descriptor.lockedAs !== undefined) {
      serializable.checkRemoval(this.descriptor.lockedAs, tid);
    }
    return outcome;
  }

  #delete(writer: Writer, tid: Tid, moves = false): Outcome {
    const { notes } = this;
    notes?.beforeChange(writer.transaction);
    const outcome = this.changes.delete(writer, tid, moves);
    if (notes && outcome.status === 'ok') this.#noteRemoval(notes, writer, tid);
    if (outcome.status === 'ok') this.activity.tallyOf(writer.transaction).deleted++;
    return this.#checkRemoval(writer, tid, outcome);
  }

  #replace(writer: Writer, tid: Tid, next: Tuple, change: IndexedChange): Outcome {
    const { notes } = this;
    notes?.beforeChange(writer.transaction);
    const outcome = this.changes.update(writer, tid, next, change, this.reservedBytes);
    if (outcome.status === 'ok') {
      if (notes) this.#noteRemoval(notes, writer, tid, next);
      const tally = this.activity.tallyOf(writer.transaction);
      tally.updated++;
      if (!outcome.needsIndexEntries) tally.hotUpdated++;
    }
    return this.#checkRemoval(writer, tid, outcome);
  }

  /** Undefined if the TOAST table has a part in it. */
  #updateInLine(writer: Writer, tid: Tid, row: PartialRow): Outcome | undefined {
    if (this.#externalValues(tid, this.toast && this.notes ? undefined : row).length > 0) return undefined;
    const next = this.layout.form(row, this.#locate(tid));
    if (next.length > TOAST_THRESHOLD) return undefined;
    return this.#replace(writer, tid, next, this.#compare(next));
  }

  /** Locks the row first, since others run while its values are stored. */
  *#updateWithToast(writer: Writer, tid: Tid, row: PartialRow): Task<Outcome> {
    const { whole, change, replaced } = yield* retrying(() => {
      const whole = tupleOver(copyOut(this.layout.form(row, this.#locate(tid))));
      return { whole, change: this.#compare(whole), replaced: this.#externalValues(tid, row) };
    });
    const locked = yield* this.lock(writer, tid, { mode: lockModeFor(change), follow: false, wait: true });
    if (locked.status !== 'ok') return locked;
    const next = yield* shrinkTuple(this.layout, this.toast, writer, whole);
    const outcome = yield* retrying(() => this.#replace(writer, tid, next, change));
    if (outcome.status === 'ok') yield* this.#noteToastedRemoval(writer, tid, next);
    for (const pointer of replaced) yield* this.toast!.remove(writer, pointer);
    return outcome;
  }

  /** In the attempt that removed the version, unless that has values out of line. */
  #noteRemoval(notes: DecodingNotes, { transaction }: Writer, tid: Tid, next?: Tuple): void {
    const frame = this.changes.pageOf(tid);
    const tuple = itemPosition(frame, tidOffset(tid));
    if (!hasExternal(frame, tuple)) notes.afterRemoval(transaction, frame, tuple, next);
  }

  /** If it has, the identity may be among them, and reading those may have to wait. */
  *#noteToastedRemoval({ transaction }: Writer, tid: Tid, next?: Tuple): Task<void> {
    const { notes } = this;
    if (!notes) return;
    const frame = yield* retrying(() => this.changes.pageOf(tid));
    const tuple = itemPosition(frame, tidOffset(tid));
    if (!hasExternal(frame, tuple)) return;
    notes.afterRemoval(transaction, yield* this.toast!.inline(this.layout, frame, tuple, notes.identity), 0, next);
  }

  #locate(tid: Tid): ColumnPositions {
    const frame = this.changes.pageOf(tid);
    return this.layout.locate(frame, itemPosition(frame, tidOffset(tid)), oldColumns);
  }

  /** With the version last located. */
  #compare(next: Tuple): IndexedChange {
    const { indexedColumns, keyColumns } = this.descriptor;
    if (!indexedColumns?.length) return 'none';
    this.layout.locate(next, 0, newColumns);
    if (!indexedColumns.some(differs)) return 'none';
    return keyColumns?.some(differs) ? 'key' : 'columns';
  }

  /** May stall. */
  #externalValues(tid: Tid, replacement?: PartialRow): readonly Buffer[] {
    if (!this.toast) return NONE;
    const frame = this.changes.pageOf(tid);
    return this.pointersIn(frame, itemPosition(frame, tidOffset(tid)), replacement);
  }

  /** Copies of a tuple's TOAST pointers: all, or those in the columns that `replacement` assigns. */
  pointersIn(page: Page, tuple: number, replacement?: PartialRow): readonly Buffer[] {
    if (!hasExternal(page, tuple)) return NONE;
    const columns = this.layout.locate(page, tuple);
    return this.layout.disks.flatMap((disk, column) =>
      columns.isExternal(column, disk) && (!replacement || replacement[column] !== undefined)
        ? [Buffer.from(columns.stored(column)!)]
        : [],
    );
  }
}

const NONE: readonly Buffer[] = [];

/** Bytes are compared, so equal values in different forms count as a change, which is safe. */
function differs(column: number): boolean {
  const oldStart = oldColumns.starts[column]!;
  const newStart = newColumns.starts[column]!;
  if (oldStart < 0 || newStart < 0) return oldStart !== newStart;
  const length = oldColumns.ends[column]! - oldStart;
  if (length !== newColumns.ends[column]! - newStart) return true;
  for (let index = 0; index < length; index++) {
    if (oldColumns.bytes[oldStart + index] !== newColumns.bytes[newStart + index]) return true;
  }
  return false;
}
