/**
 * TOAST: how a row of any size fits a page.
 *
 * While a tuple is longer than a quarter of a page, its largest value is compressed, and if that is not enough it is
 * cut into chunks, which become rows `(chunk_id, chunk_seq, chunk_data)` of a second table with its own index. An
 * 18-byte pointer stays behind. Chunks never change, and their ids are never reused, so reading needs no snapshot.
 */
import { type Writer, retrying } from '@quintet/concurrency';
import {
  HeapTuple,
  type Page,
  TOAST_POINTER_SIZE,
  type Tid,
  VARLENA_HEADER_SIZE,
  decodeToastPointer,
  encodeToastPointer,
  isCompressedVarlena,
  isExternalVarlena,
  itemPosition,
  maxAlign,
  tidBlock,
  tidOffset,
} from '@quintet/format';
import { type Oid, SqlError, type Task, waitFor } from '@quintet/runtime';
import { type Row, type DiskForm, byteaType, int4Type, oidType } from '@quintet/types';
import type { BTree } from '../btree/btree.ts';
import type { Heap } from '../heap/heap.ts';
import { holdsTuple } from '../heap/hot-chain.ts';
import { afterHeader, compressionOf, compressVarlena, payloadOf, payloadSizeOf } from '../tuples/stored-varlena.ts';
import { type StoredColumn, type Tuple, type TupleLayout, copyOut, tupleOver } from '../tuples/tuple-layout.ts';

/** The longest tuple of which four fit a page. */
export const TOAST_THRESHOLD = 2032;
/** Values of the `main` strategy leave the tuple only if it would not fit a page at all. */
const LAST_RESORT_THRESHOLD = 8160;
/** Makes a chunk's tuple as long as the threshold. */
const CHUNK_SIZE = 1996;
const COMPRESSED_TAG = 2;

export const TOAST_COLUMNS: readonly StoredColumn[] = [
  { type: oidType },
  { type: int4Type },
  { type: byteaType, storage: 'plain' },
];

export function needsToastTable(columns: readonly StoredColumn[]): boolean {
  let longest = maxAlign(HeapTuple.nullBitmap + ((columns.length + 7) >> 3));
  for (const column of columns) longest += column.type.disk.length > 0 ? column.type.disk.length : longestValue(column);
  return longest > TOAST_THRESHOLD && columns.some((column) => strategyOf(column) !== 'plain');
}

/** Four bytes for each character of a declared length. */
function longestValue({ type, typmod = -1 }: StoredColumn): number {
  if (typmod < 0) return Infinity;
  if (type.name === 'varchar' || type.name === 'bpchar')
    return (typmod - VARLENA_HEADER_SIZE) * 4 + VARLENA_HEADER_SIZE;
  return type.name === 'numeric' ? 12 + (typmod >> 17) : Infinity;
}

function strategyOf({ type, storage }: StoredColumn): DiskForm['storage'] {
  return type.disk.length > 0 ? 'plain' : (storage ?? type.disk.storage);
}

/** Returns a tuple in memory of its own, made short enough if that can be done. */
export function* shrinkTuple(
  layout: TupleLayout,
  toast: Toast | undefined,
  writer: Writer,
  formed: Tuple,
): Task<Tuple> {
  const whole = tupleOver(copyOut(formed));
  if (whole.length <= TOAST_THRESHOLD) return whole;
  const positions = layout.locate(whole, 0);
  const parts = layout.allColumns.map((column) => positions.stored(column));
  const header = whole.bytes[HeapTuple.headerSize]!;
  const strategies = layout.columns.map(strategyOf);

  const length = (): number =>
    parts.reduce((at, part, column) => {
      if (!part) return at;
      const { alignment, length } = layout.disks[column]!;
      return (length < 0 && part[0]! & 1 ? at : (at + alignment - 1) & -alignment) + part.length;
    }, header);

  /** Gives the columns of these strategies, largest first, for as long as the tuple is over `limit`. */
  function* largest(limit: number, ...wanted: DiskForm['storage'][]): Generator<number> {
    const columns = layout.allColumns.filter(
      (column) => wanted.includes(strategies[column]!) && (parts[column]?.length ?? 0) > maxAlign(TOAST_POINTER_SIZE),
    );
    for (const column of columns.sort((a, b) => parts[b]!.length - parts[a]!.length)) {
      if (length() <= limit) return;
      yield column;
    }
  }
  const compress = (column: number): void => {
    const part = parts[column]!;
    if (strategies[column] !== 'external' && !isCompressedVarlena(part, 0))
      parts[column] =
        compressVarlena(part, layout.columns[column]!.compression ?? writer.transaction.backend.toastCompression) ??
        part;
  };
  function* moveOut(column: number): Task<void> {
    if (toast) parts[column] = yield* toast.store(writer, parts[column]!);
  }

  for (const column of largest(TOAST_THRESHOLD, 'extended', 'external')) {
    compress(column);
    if (header + parts[column]!.length > TOAST_THRESHOLD) yield* moveOut(column);
  }
  for (const column of largest(TOAST_THRESHOLD, 'extended', 'external')) yield* moveOut(column);
  for (const column of largest(TOAST_THRESHOLD, 'main')) compress(column);
  for (const column of largest(LAST_RESORT_THRESHOLD, 'main')) yield* moveOut(column);
  return tupleOver(copyOut(layout.assemble(parts)));
}

export class Toast {
  constructor(
    private readonly oid: Oid,
    readonly heap: Heap,
    readonly index: BTree,
  ) {}

  /** Returns the pointer that takes the value's place. */
  *store(writer: Writer, stored: Buffer): Task<Buffer> {
    const { slice } = writer.transaction.backend;
    const valueId = yield* waitFor(this.heap.file.cache.cluster.transactions.allocateOid(), 'LWLock:OidGen');
    const data = afterHeader(stored);
    for (let sequence = 0; sequence * CHUNK_SIZE < data.length; sequence++) {
      const row = [valueId, sequence, data.subarray(sequence * CHUNK_SIZE, (sequence + 1) * CHUNK_SIZE)];
      const tid = this.heap.tryInsert(writer, row) ?? (yield* this.heap.insert(writer, row));
      yield* this.index.insert(writer, this.heap, row, tid);
      if (slice.expired) yield* slice.pause();
    }
    return encodeToastPointer({
      rawSize: payloadSizeOf(stored),
      storedSize: data.length,
      compression: compressionOf(stored),
      valueId,
      table: this.oid,
    });
  }

  *remove(writer: Writer, pointer: Buffer): Task<void> {
    // The chunks may be this command's own work, which it could not otherwise touch.
    const later = { transaction: writer.transaction, commandId: writer.commandId + 1 };
    const tids = yield* this.#chunksOf(decodeToastPointer(pointer, 0).valueId);
    for (const tid of tids) yield* this.heap.delete(later, tid);
  }

  /** A copy of the tuple in which `columns` are in line. It is read from its page before the first wait. */
  *inline(layout: TupleLayout, page: Page, tuple: number, columns: readonly number[]): Task<Tuple> {
    const header = Buffer.from(page.bytes.subarray(tuple, tuple + HeapTuple.body));
    const positions = layout.locate(layout.form([], layout.locate(page, tuple)), 0);
    const parts: (Buffer | null)[] = layout.allColumns.map((column) => {
      const stored = positions.stored(column);
      return stored && Buffer.from(stored);
    });
    for (const column of columns) {
      const part = parts[column];
      if (part && layout.disks[column]!.length < 0 && isExternalVarlena(part, 0))
        parts[column] = yield* this.load(part);
    }
    const copy = copyOut(layout.assemble(parts));
    copy.set(header);
    return tupleOver(copy);
  }

  /** Part of a value's payload. Unless that is compressed, only the chunks that hold the part are read. */
  *slice(pointer: Buffer, start: number, end: number): Task<Buffer> {
    const stored = decodeToastPointer(pointer, 0);
    if (stored.compression) return payloadOf(yield* this.load(pointer)).subarray(start, end);
    const first = Math.floor(start / CHUNK_SIZE);
    const limit = Math.min(Math.ceil(end / CHUNK_SIZE) * CHUNK_SIZE, stored.storedSize);
    const chunks = Buffer.allocUnsafe(Math.max(0, limit - first * CHUNK_SIZE));
    yield* this.#fill(chunks, stored.valueId, first);
    return chunks.subarray(start - first * CHUNK_SIZE, end - first * CHUNK_SIZE);
  }

  /** The value that a pointer stands for, still compressed if it was stored so. */
  *load(pointer: Buffer): Task<Buffer> {
    const { valueId, rawSize, storedSize } = decodeToastPointer(pointer, 0);
    const value = Buffer.allocUnsafe(VARLENA_HEADER_SIZE + storedSize);
    value.writeUInt32LE(value.length * 4 + (storedSize < rawSize ? COMPRESSED_TAG : 0));
    yield* this.#fill(value.subarray(VARLENA_HEADER_SIZE), valueId, 0);
    return value;
  }

  /** Reads whole chunks, from number `first` on. */
  *#fill(target: Buffer, valueId: Oid, first: number): Task<void> {
    const count = Math.ceil(target.length / CHUNK_SIZE);
    const tids: Tid[] = [];
    const [lower, upper] = [
      { value: first, inclusive: true },
      { value: first + count, inclusive: false },
    ];
    if (count > 0) yield* this.index.collectTids(undefined, tids, [valueId], lower, upper);
    for (let index = 0; index < count; index++) {
      const tid = tids[index];
      const chunk = tid && (yield* retrying(() => this.#chunkAt(tid, count - index)));
      if (!chunk || chunk.length !== Math.min(CHUNK_SIZE, target.length - index * CHUNK_SIZE)) {
        const table = this.heap.descriptor.name;
        throw new SqlError(
          'data_corrupted',
          `missing chunk number ${first + index} for toast value ${valueId} in ${table}`,
        );
      }
      chunk.copy(target, index * CHUNK_SIZE);
    }
  }

  #chunkAt(tid: Tid, chunksLeft: number): Buffer | undefined {
    const { file, layout } = this.heap;
    const frame = file.main.page(tidBlock(tid), Math.min(file.cache.readAhead, Math.ceil(chunksLeft / 4)));
    if (!holdsTuple(frame, tidOffset(tid))) return undefined;
    return afterHeader(layout.locate(frame, itemPosition(frame, tidOffset(tid))).stored(2)!);
  }

  *#chunksOf(valueId: Oid): Task<Tid[]> {
    const tids: Tid[] = [];
    yield* this.index.collectTids(undefined, tids, [valueId]);
    return tids;
  }
}

/** How the index's entries follow from the chunks. */
export const TOAST_KEYS = { columns: [0, 1], keysOf: (chunk: Row): Row => chunk.slice(0, 2) };
