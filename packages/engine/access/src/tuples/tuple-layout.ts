/**
 * How rows of given columns lie in tuples. Heap and index tuples differ only in their headers: after it, each value
 * that is not null follows the last, aligned as its type asks, except that a varlena with a short header is not.
 */
import {
  ATTRIBUTE_COUNT_MASK,
  type CompressionMethod,
  HeapTuple,
  IndexInfo,
  IndexTuple,
  Infomask,
  MAX_SHORT_VARLENA_SIZE,
  MAX_VARLENA_SIZE,
  type Page,
  VARLENA_HEADER_SIZE,
  isExternalVarlena,
  maxAlign,
  varlenaSize,
} from '@quintet/format';
import { SqlError } from '@quintet/runtime';
import { type DataType, type DiskForm, type Row, type Value, viewOf } from '@quintet/types';
import { type ReaderNames, readerSource } from './reader-source.ts';

export interface StoredColumn {
  readonly type: DataType;
  readonly typmod?: number;
  /** What the column holds in tuples that were written before it was added. */
  readonly missingValue?: Value;
  readonly storage?: DiskForm['storage'];
  /** Unless it is the writer's `default_toast_compression`. */
  readonly compression?: CompressionMethod;
}

export type RowReader = (bytes: Buffer, view: DataView, tuple: number) => Row;

/** A row in which `undefined` stands for the bytes that the column already has. */
export type PartialRow = readonly (Value | undefined)[];

/** A tuple at position 0 of its memory. One from `form` is good until the next is formed. */
export interface Tuple extends Page {
  readonly length: number;
}

export const NULL_POSITION = -1;
export const MISSING_POSITION = -2;

/** Where each column of one tuple lies, with its header. */
export class ColumnPositions {
  bytes: Buffer = scratch.bytes;
  readonly starts: number[] = [];
  readonly ends: number[] = [];

  /** A window on the column, or null if it is null or missing. */
  stored(column: number): Buffer | null {
    const start = this.starts[column]!;
    return start < 0 ? null : this.bytes.subarray(start, this.ends[column]);
  }

  isExternal(column: number, disk: DiskForm): boolean {
    return disk.length < 0 && this.starts[column]! >= 0 && isExternalVarlena(this.bytes, this.starts[column]!);
  }
}

const scratchBytes = Buffer.alloc(16 * 1024);
const scratch = { bytes: scratchBytes, view: viewOf(scratchBytes), length: 0 };
const NO_POSITIONS = new ColumnPositions();

export class TupleLayout {
  readonly disks: readonly DiskForm[];
  readonly allColumns: readonly number[];
  readonly bitmapOffset: number;
  readonly #readers = new Map<string, RowReader>();
  readonly #readersByList = new WeakMap<readonly number[], RowReader>();
  /** The plan of the tuple being formed: what goes in each column, where, and the size of its payload. */
  readonly #values: (Value | undefined)[] = [];
  readonly #starts: number[] = [];
  readonly #sizes: number[] = [];

  constructor(
    readonly kind: 'heap' | 'index',
    readonly columns: readonly StoredColumn[],
  ) {
    this.disks = columns.map(({ type }) => type.disk);
    this.allColumns = columns.map((_, column) => column);
    this.bitmapOffset = kind === 'heap' ? HeapTuple.nullBitmap : IndexTuple.nullBitmap;
  }

  /** A block of statements that assigns each of `columns` to its variable. */
  readerSource(columns: readonly number[], names: ReaderNames): string {
    return readerSource(this, columns, names);
  }

  /** Reads whole rows, with null in the columns that were not asked for. */
  reader(columns: readonly number[] = this.allColumns): RowReader {
    let reader = this.#readersByList.get(columns);
    if (reader) return reader;
    const key = columns.join();
    reader = this.#readers.get(key) ?? this.#compileReader(columns);
    this.#readers.set(key, reader);
    this.#readersByList.set(columns, reader);
    return reader;
  }

  /** Finds the first `count` columns of the tuple at `tuple`. */
  locate(
    { bytes, view }: Page,
    tuple: number,
    into = new ColumnPositions(),
    count = this.disks.length,
  ): ColumnPositions {
    let stored = count;
    let hasNulls: boolean;
    let at: number;
    if (this.kind === 'heap') {
      stored = view.getUint16(tuple + HeapTuple.infomask2, true) & ATTRIBUTE_COUNT_MASK;
      hasNulls = (bytes[tuple + HeapTuple.infomask]! & Infomask.hasNulls) !== 0;
      at = tuple + bytes[tuple + HeapTuple.headerSize]!;
    } else {
      hasNulls = (view.getUint16(tuple + IndexTuple.info, true) & IndexInfo.hasNulls) !== 0;
      at = tuple + this.dataOffset(hasNulls, count);
    }
    into.bytes = bytes;
    for (let column = 0; column < count; column++) {
      const { length, alignment } = this.disks[column]!;
      if (column >= stored) {
        into.starts[column] = MISSING_POSITION;
      } else if (hasNulls && !(bytes[tuple + this.bitmapOffset + (column >> 3)]! & (1 << (column & 7)))) {
        into.starts[column] = NULL_POSITION;
      } else {
        if (length > 0 || !(bytes[at]! & 1)) at = (at + alignment - 1) & -alignment;
        into.starts[column] = at;
        at += length > 0 ? length : varlenaSize(bytes, view, at);
      }
      into.ends[column] = at;
    }
    return into;
  }

  dataOffset(hasNulls: boolean, count: number): number {
    if (this.kind === 'index') return hasNulls ? IndexTuple.dataWithNulls : IndexTuple.dataWithoutNulls;
    return maxAlign(HeapTuple.nullBitmap + (hasNulls ? (count + 7) >> 3 : 0));
  }

  /** Makes a tuple of the first `count` columns. Those that `row` leaves undefined are copied from `old`. */
  form(row: PartialRow, old = NO_POSITIONS, count = this.disks.length): Tuple {
    const values = this.#values;
    let hasNulls = false;
    let dataSize = 0;
    for (let column = 0; column < count; column++) {
      let value = row[column];
      if (value === undefined && !(old.starts[column]! >= 0)) {
        value = old.starts[column] === MISSING_POSITION ? (this.columns[column]!.missingValue ?? null) : null;
      }
      values[column] = value;
      if (value === null) hasNulls = true;
      else dataSize = this.#plan(column, value, old, dataSize);
    }

    const dataOffset = this.dataOffset(hasNulls, count);
    const tuple = blankTuple(this.kind === 'heap' ? dataOffset + dataSize : maxAlign(dataOffset + dataSize));
    let flags = hasNulls ? Infomask.hasNulls : 0;
    for (let column = 0; column < count; column++) {
      const value = values[column];
      if (value === null) continue;
      values[column] = null;
      if (hasNulls) tuple.bytes[this.bitmapOffset + (column >> 3)]! |= 1 << (column & 7);
      flags |= this.#write(column, value, old, tuple, dataOffset + this.#starts[column]!);
    }
    this.#writeHeader(tuple, count, flags, dataOffset);
    return tuple;
  }

  /** Makes a tuple of columns that are already in their stored form. */
  assemble(parts: readonly (Buffer | null)[]): Tuple {
    const positions = new ColumnPositions();
    positions.bytes = Buffer.concat(parts.filter((part) => part !== null));
    let at = 0;
    for (const part of parts) {
      positions.starts.push(part ? at : NULL_POSITION);
      positions.ends.push((at += part?.length ?? 0));
    }
    return this.form([], positions, parts.length);
  }

  /** Places a column after `at` bytes of data, and returns its end. */
  #plan(column: number, value: Exclude<Value, null> | undefined, old: ColumnPositions, at: number): number {
    const disk = this.disks[column]!;
    let size = disk.length;
    let header = 0;
    let short = false;
    if (value === undefined) {
      size = old.ends[column]! - old.starts[column]!;
      short = disk.length < 0 && (old.bytes[old.starts[column]!]! & 1) === 1;
    } else if (size < 0) {
      size = disk.size(value);
      short = this.#packs(column, size);
      header = short ? 1 : VARLENA_HEADER_SIZE;
    }
    const start = short ? at : (at + disk.alignment - 1) & -disk.alignment;
    this.#starts[column] = start;
    this.#sizes[column] = size;
    if (start + header + size > MAX_VARLENA_SIZE) {
      throw new SqlError('program_limit_exceeded', `row is too big: size ${start + header + size}`);
    }
    return start + header + size;
  }

  #packs(column: number, size: number): boolean {
    return size < MAX_SHORT_VARLENA_SIZE && (this.columns[column]!.storage ?? this.disks[column]!.storage) !== 'plain';
  }

  /** Returns the infomask bits that the column calls for. */
  #write(column: number, value: Exclude<Value, null> | undefined, old: ColumnPositions, to: Page, at: number): number {
    const disk = this.disks[column]!;
    const size = this.#sizes[column]!;
    const { bytes, view } = to;
    if (value === undefined) {
      copyBytes(old.bytes, old.starts[column]!, bytes, at, size);
      return disk.length > 0 ? 0 : Infomask.hasVarWidth | (isExternalVarlena(bytes, at) ? Infomask.hasExternal : 0);
    }
    if (disk.length > 0) {
      disk.write(value, bytes, view, at);
      return 0;
    }
    const short = this.#packs(column, size);
    if (short) bytes[at] = ((size + 1) << 1) | 1;
    else view.setUint32(at, (size + VARLENA_HEADER_SIZE) * 4, true);
    disk.write(value, bytes, view, at + (short ? 1 : VARLENA_HEADER_SIZE));
    return Infomask.hasVarWidth;
  }

  #writeHeader({ bytes, view, length }: Tuple, count: number, flags: number, dataOffset: number): void {
    if (this.kind === 'heap') {
      view.setUint16(HeapTuple.infomask2, count, true);
      view.setUint16(HeapTuple.infomask, flags | Infomask.xmaxInvalid, true);
      bytes[HeapTuple.headerSize] = dataOffset;
    } else {
      const nulls = flags & Infomask.hasNulls ? IndexInfo.hasNulls : 0;
      const varWidth = flags & Infomask.hasVarWidth ? IndexInfo.hasVarWidth : 0;
      view.setUint16(IndexTuple.info, nulls | varWidth | (length & IndexInfo.sizeMask), true);
    }
  }

  #compileReader(columns: readonly number[]): RowReader {
    const references: unknown[] = [];
    const body = this.readerSource(columns, {
      bytes: 'bytes',
      view: 'view',
      tuple: 'tuple',
      variable: (column) => `row[${column}]`,
      reference: (value) => `r${references.includes(value) ? references.indexOf(value) : references.push(value) - 1}`,
    });
    const source = `return (bytes, view, tuple) => {
      const row = [${this.disks.map(() => 'null').join()}];
      ${body}
      return row;
    }`;
    return new Function(...references.map((_, index) => `r${index}`), source)(...references) as RowReader;
  }
}

function blankTuple(length: number): Tuple {
  if (length > scratch.bytes.length) return tupleOver(Buffer.alloc(length));
  Uint8Array.prototype.fill.call(scratch.bytes, 0, 0, length);
  scratch.length = length;
  return scratch;
}

export function tupleOver(bytes: Buffer): Tuple {
  return { bytes, view: viewOf(bytes), length: bytes.length };
}

/** A copy of part of a tuple that outlives the next `form`. */
export function copyOut({ bytes, length }: Tuple, from = 0): Buffer {
  const copy = Buffer.allocUnsafe(length - from);
  copyBytes(bytes, from, copy, 0, length - from);
  return copy;
}

/** `Buffer.copy` costs as much as a loop over this many bytes. */
const SHORT_COPY_BYTES = 48;

function copyBytes(source: Buffer, from: number, target: Buffer, to: number, length: number): void {
  if (length > SHORT_COPY_BYTES) source.copy(target, to, from, from + length);
  else for (let index = 0; index < length; index++) target[to + index] = source[from + index]!;
}
