/** The line pointers and tuples of a heap page, whether or not anyone can see them. */
import { type Heap, readVarlena } from '@quintet/access';
import {
  ATTRIBUTE_COUNT_MASK,
  HeapTuple,
  Infomask,
  PAGE_SIZE,
  type Page,
  VARLENA_HEADER_SIZE,
  isExternalVarlena,
  itemBytes,
  itemLength,
  itemPosition,
  lineState,
  maxAlign,
  tupleCommandId,
  tupleCtid,
  tupleInfomask,
  tupleInfomask2,
  tupleXmax,
  tupleXmin,
  varlenaSize,
} from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type ArrayValue, type Row, arrayOf, byteaType, viewOf } from '@quintet/types';
import type { SessionEnvironment } from '../../session-environment.ts';
import type { ExtensionFunction } from '../interface/module.ts';
import { openHeap } from '../open-relation.ts';
import { linesOf, pageFrom } from './raw-pages.ts';

/** What it takes to cut a tuple's data into columns. */
interface TupleBody {
  readonly infomask: number;
  readonly infomask2: number;
  readonly bits: string | null;
  readonly data: Buffer | null;
}

const MIN_TUPLE_SIZE = maxAlign(HeapTuple.nullBitmap);
const ITEM_COLUMNS = `lp int2, lp_off int2, lp_flags int2, lp_len int2, t_xmin xid, t_xmax xid, t_field3 int4, t_ctid tid,
  t_infomask2 int4, t_infomask int4, t_hoff int2, t_bits text, t_oid oid`;

/** By bit, from the lowest. */
const INFOMASK_NAMES =
  `HASNULL HASVARWIDTH HASEXTERNAL HASOID_OLD XMAX_KEYSHR_LOCK COMBOCID XMAX_EXCL_LOCK XMAX_LOCK_ONLY
  XMIN_COMMITTED XMIN_INVALID XMAX_COMMITTED XMAX_INVALID XMAX_IS_MULTI UPDATED MOVED_OFF MOVED_IN`.split(/\s+/);
const INFOMASK2_NAMES = { KEYS_UPDATED: 0x2000, HOT_UPDATED: 0x4000, ONLY_TUPLE: 0x8000 };
const COMBINATIONS = { XMAX_SHR_LOCK: 0x0050, XMIN_FROZEN: 0x0300, MOVED: 0xc000 };

function flagNames(infomask: number, infomask2: number): Row {
  const set = (masks: Record<string, number>, bits: number): string[] =>
    Object.keys(masks).filter((name) => (bits & masks[name]!) === masks[name]);
  const raw = [...INFOMASK_NAMES.filter((_, bit) => infomask & (1 << bit)), ...set(INFOMASK2_NAMES, infomask2)];
  return [raw, set(COMBINATIONS, infomask)].map((names) => arrayOf(names.map((name) => `HEAP_${name}`)));
}

function bitmapText(bitmap: Buffer): string {
  return Array.from(bitmap, (byte) => [...byte.toString(2).padStart(8, '0')].reverse().join('')).join('');
}

/** All of ITEM_COLUMNS. What a line pointer or a header does not make sense of is null. */
function describeItem(page: Page, line: number): { columns: Row; body?: TupleBody } {
  const [tuple, length] = [itemPosition(page, line), itemLength(page, line)];
  const pointer = [line, tuple, lineState(page, line), length];
  if (length < MIN_TUPLE_SIZE || tuple !== maxAlign(tuple) || tuple + length > PAGE_SIZE) {
    return { columns: [...pointer, ...Array<null>(9).fill(null)] };
  }
  const bytes = itemBytes(page, line);
  const [infomask, infomask2] = [tupleInfomask(page, tuple), tupleInfomask2(page, tuple)];
  const headerSize = bytes[HeapTuple.headerSize]!;
  const isSound = headerSize >= MIN_TUPLE_SIZE && headerSize <= length && headerSize === maxAlign(headerSize);
  const bitmap = bytes.subarray(HeapTuple.nullBitmap).subarray(0, ((infomask2 & ATTRIBUTE_COUNT_MASK) + 7) >> 3);
  const bits = isSound && infomask & Infomask.hasNulls ? bitmapText(bitmap) : null;
  const ids = [tupleXmin(page, tuple), tupleXmax(page, tuple), tupleCommandId(page, tuple) | 0, tupleCtid(page, tuple)];
  return {
    columns: [...pointer, ...ids, infomask2, infomask, headerSize, bits, null],
    body: { infomask, infomask2, bits, data: isSound ? bytes.subarray(headerSize) : null },
  };
}

function pageItems(bytes: Buffer): Row[] {
  const page = pageFrom(bytes);
  return linesOf(page).map((line) => {
    const { columns, body } = describeItem(page, line);
    return [...columns, body?.data ?? null];
  });
}

function corrupt(message: string): SqlError {
  return new SqlError('data_corrupted', message);
}

function checkBitmap({ infomask, infomask2, bits }: TupleBody): void {
  const expected = maxAlign(infomask2 & ATTRIBUTE_COUNT_MASK);
  if (!(infomask & Infomask.hasNulls)) {
    if (bits !== null)
      throw corrupt(`t_bits string is expected to be NULL, but instead it is ${bits.length} bytes long`);
  } else if (bits === null) throw corrupt('t_bits string must not be NULL');
  else if (bits.length !== expected)
    throw corrupt(`unexpected length of t_bits string: ${bits.length}, expected ${expected}`);
  else if (/[^01]/.test(bits)) throw corrupt(`invalid character "${/[^01]/.exec(bits)![0]}" in t_bits string`);
}

/** The value without its header, fetched and decompressed. */
function* detoasted(heap: Heap, stored: Buffer): Task<Buffer> {
  if (isExternalVarlena(stored, 0)) {
    if (!heap.toast) throw corrupt('a value is out of line, but the table has no TOAST table');
    stored = yield* heap.toast.load(stored);
  }
  return readVarlena(byteaType.disk, stored, viewOf(stored), 0) as Buffer;
}

function* splitData(heap: Heap, body: TupleBody, detoast: boolean | null): Task<ArrayValue | null> {
  const { data, bits } = body;
  if (!data) return null;
  checkBitmap(body);
  const { disks } = heap.layout;
  const stored = body.infomask2 & ATTRIBUTE_COUNT_MASK;
  if (stored > disks.length) {
    throw corrupt('number of attributes in tuple header is greater than number of attributes in tuple descriptor');
  }
  const values: Row = disks.map(() => null);
  let at = 0;
  for (const [column, { length, alignment }] of disks.slice(0, stored).entries()) {
    if (bits?.[column] === '0') continue;
    const isShort = length < 0 && (data[at]! & 1) === 1;
    if (!isShort) at = (at + alignment - 1) & -alignment;
    const hasHeader = isShort || at + VARLENA_HEADER_SIZE <= data.length;
    const size = length > 0 ? length : hasHeader ? varlenaSize(data, viewOf(data), at) : Infinity;
    if (at + size > data.length) throw corrupt('unexpected end of tuple data');
    const value = data.subarray(at, (at += size));
    values[column] = detoast && length < 0 && size > 0 ? yield* detoasted(heap, value) : value;
  }
  if (at !== data.length) throw corrupt('end of tuple reached without looking at all its data');
  return arrayOf(values);
}

function* tupleDataSplit(
  ...[oid, data, infomask, infomask2, bits, detoast, env]: [
    Oid,
    Buffer | null,
    number,
    number,
    string | null,
    boolean | null,
    SessionEnvironment,
  ]
): Task<ArrayValue | null> {
  return data && (yield* splitData(yield* openHeap(oid ?? 0, env), { data, infomask, infomask2, bits }, detoast));
}

function* pageItemAttributes(
  bytes: Buffer | null,
  oid: Oid | null,
  detoast: boolean | null,
  env: SessionEnvironment,
): Task<Row[]> {
  if (!bytes) return [];
  const page = pageFrom(bytes);
  const heap = yield* openHeap(oid ?? (0 as Oid), env);
  const rows: Row[] = [];
  for (const line of linesOf(page)) {
    const { columns, body } = describeItem(page, line);
    rows.push([...columns, body ? yield* splitData(heap, body, detoast) : null]);
  }
  return rows;
}

export const HEAP_PAGE_FUNCTIONS: ExtensionFunction[] = [
  { signature: 'heap_page_items(page bytea)', returns: `setof ${ITEM_COLUMNS}, t_data bytea`, body: pageItems },
  {
    signature: 'heap_page_item_attrs(page bytea, rel_oid regclass, do_detoast bool = false)',
    returns: `setof ${ITEM_COLUMNS}, t_attrs bytea[]`,
    acceptsNulls: true,
    body: pageItemAttributes,
  },
  {
    signature:
      'tuple_data_split(rel_oid oid, t_data bytea, t_infomask int4, t_infomask2 int4, t_bits text, do_detoast bool = false)',
    returns: 'bytea[]',
    acceptsNulls: true,
    body: tupleDataSplit,
  },
  {
    signature: 'heap_tuple_infomask_flags(t_infomask int4, t_infomask2 int4)',
    returns: 'raw_flags text[], combined_flags text[]',
    body: flagNames,
  },
];
