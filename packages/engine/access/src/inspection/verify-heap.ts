/** Looks for what would make a heap page unsafe to read: line pointers, headers and lengths that make no sense. */
import { type TransactionManager, retrying } from '@quintet/concurrency';
import {
  ATTRIBUTE_COUNT_MASK,
  FIRST_NORMAL_XID,
  HeapTuple,
  Infomask,
  LineState,
  PAGE_SIZE,
  type Page,
  VARLENA_HEADER_SIZE,
  isExternalVarlena,
  itemBytes,
  itemLength,
  itemPosition,
  lineCount,
  lineState,
  maxAlign,
  pageOver,
  tupleInfomask,
  tupleInfomask2,
  tupleXmax,
  tupleXmin,
  varlenaSize,
  xidPrecedes,
} from '@quintet/format';
import { SqlError, type Task, type Xid } from '@quintet/runtime';
import type { Heap } from '../heap/heap.ts';
import { Fate, fateOf } from '../heap/visibility.ts';
import { mapBits } from '../maintenance/visibility-map.ts';
import { tupleOver } from '../tuples/tuple-layout.ts';

export interface HeapFault {
  readonly line: number;
  /** From 0, if the fault is one column's. */
  readonly column?: number;
  readonly message: string;
}

export interface HeapCheckOptions {
  /** The visibility map's bits that let a page be skipped. */
  readonly skip: number;
  /** Whether to fetch the values that are out of line. The caller's snapshot must keep those of live rows. */
  readonly toast: boolean;
}

type Finding = Omit<HeapFault, 'line'>;

const MIN_TUPLE_SIZE = maxAlign(HeapTuple.nullBitmap);

export function* verifyHeapPage(heap: Heap, block: number, options: HeapCheckOptions): Task<HeapFault[]> {
  const { main, cache } = heap.file;
  const { faults, pointers } = yield* retrying(() => {
    const found = { faults: [] as HeapFault[], pointers: [] as { line: number; column: number; pointer: Buffer }[] };
    if (options.skip !== 0 && mapBits(heap, block) & options.skip) return found;
    // A copy, so that no hint is left on a tuple that may be damaged.
    const page = pageOver(Buffer.from(main.page(block, cache.readAhead).bytes));
    for (let line = 1; line <= lineCount(page); line++) {
      const isTuple = lineState(page, line) === LineState.normal;
      const message = lineFault(page, line) ?? (isTuple ? headerFault(heap, page, line) : undefined);
      if (message) found.faults.push({ line, message });
      if (message || !isTuple) continue;
      const fate = fateOf(cache.transactions, page, itemPosition(page, line), cache.transactions.horizon);
      // The row of a transaction that failed may have columns that the table never got.
      if (fate === Fate.dead || fate === Fate.inserting) continue;
      const finding = dataFault(heap, itemBytes(page, line), (column, pointer) => {
        if (options.toast && fate === Fate.live) found.pointers.push({ line, column, pointer });
      });
      if (finding) found.faults.push({ line, ...finding });
    }
    return found;
  });
  for (const { line, column, pointer } of pointers) {
    try {
      yield* heap.toast!.load(pointer);
    } catch (error) {
      if (!(error instanceof SqlError) || error.condition !== 'data_corrupted') throw error;
      faults.push({ line, column, message: error.message });
    }
  }
  return faults;
}

function lineFault(page: Page, line: number): string | undefined {
  const [state, position, length] = [lineState(page, line), itemPosition(page, line), itemLength(page, line)];
  if (state === LineState.redirect) {
    const redirection = `line pointer redirection to item at offset ${position}`;
    if (position < 1) return `${redirection} precedes minimum offset 1`;
    if (position > lineCount(page)) return `${redirection} exceeds maximum offset ${lineCount(page)}`;
    if (lineState(page, position) === LineState.unused)
      return `line pointer redirection to unused item at offset ${position}`;
  }
  if (state !== LineState.normal) return undefined;
  if (position !== maxAlign(position)) return `line pointer to page offset ${position} is not maximally aligned`;
  if (length < MIN_TUPLE_SIZE)
    return `line pointer length ${length} is less than the minimum tuple header size ${MIN_TUPLE_SIZE}`;
  if (position + length <= PAGE_SIZE) return undefined;
  return `line pointer to page offset ${position} with length ${length} ends beyond maximum page offset ${PAGE_SIZE}`;
}

function futureXid({ nextXid }: TransactionManager, field: string, xid: Xid): string | undefined {
  if (xid < FIRST_NORMAL_XID || xidPrecedes(xid, (nextXid >>> 0) as Xid)) return undefined;
  return `${field} ${xid} equals or exceeds next valid transaction ID ${Math.floor(nextXid / 2 ** 32)}:${nextXid >>> 0}`;
}

function headerFault({ layout, file }: Heap, page: Page, line: number): string | undefined {
  const [tuple, length] = [itemPosition(page, line), itemLength(page, line)];
  const infomask = tupleInfomask(page, tuple);
  const headerSize = page.bytes[tuple + HeapTuple.headerSize]!;
  const expected = layout.dataOffset(
    (infomask & Infomask.hasNulls) !== 0,
    tupleInfomask2(page, tuple) & ATTRIBUTE_COUNT_MASK,
  );
  if (headerSize > length) return `data begins at offset ${headerSize} beyond the tuple length ${length}`;
  if (headerSize !== expected)
    return `tuple data should begin at byte ${expected}, but actually begins at byte ${headerSize}`;
  if (infomask & Infomask.xmaxIsMulti && infomask & Infomask.xmaxCommitted)
    return 'multixact should not be marked committed';
  const { transactions } = file.cache;
  const isFrozen = (infomask & Infomask.xminFrozen) === Infomask.xminFrozen;
  const hasXmax = !(infomask & (Infomask.xmaxInvalid | Infomask.xmaxIsMulti));
  return (
    (isFrozen ? undefined : futureXid(transactions, 'xmin', tupleXmin(page, tuple))) ??
    (hasXmax ? futureXid(transactions, 'xmax', tupleXmax(page, tuple)) : undefined)
  );
}

function dataFault(
  { layout, toast }: Heap,
  bytes: Buffer,
  onPointer: (column: number, pointer: Buffer) => void,
): Finding | undefined {
  const tuple = tupleOver(bytes);
  const infomask = tupleInfomask(tuple, 0);
  const stored = tupleInfomask2(tuple, 0) & ATTRIBUTE_COUNT_MASK;
  if (stored > layout.disks.length) {
    return { message: `number of attributes ${stored} exceeds maximum expected for table ${layout.disks.length}` };
  }
  for (let column = 0, at = bytes[HeapTuple.headerSize]!; column < stored; column++) {
    if (infomask & Infomask.hasNulls && !(bytes[HeapTuple.nullBitmap + (column >> 3)]! & (1 << (column & 7)))) continue;
    const { length, alignment } = layout.disks[column]!;
    const isShort = length < 0 && (bytes[at]! & 1) === 1;
    const start = isShort ? at : (at + alignment - 1) & -alignment;
    const hasHeader = isShort || start + VARLENA_HEADER_SIZE <= bytes.length;
    at = start + (length > 0 ? length : hasHeader ? varlenaSize(bytes, tuple.view, start) : VARLENA_HEADER_SIZE);
    if (at > bytes.length) {
      return {
        column,
        message: `attribute with length ${length} ends at offset ${at} beyond total tuple length ${bytes.length}`,
      };
    }
    if (length > 0 || !isExternalVarlena(bytes, start)) continue;
    if (!(infomask & Infomask.hasExternal))
      return { column, message: 'toast value is external but tuple header flag HEAP_HASEXTERNAL not set' };
    if (!toast) return { column, message: 'toast value is external but relation has no toast relation' };
    onPointer(column, bytes.subarray(start, at));
  }
  return undefined;
}
