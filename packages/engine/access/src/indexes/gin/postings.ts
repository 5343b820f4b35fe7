/**
 * How GIN's lists of rows lie in its tree. A key's list is cut into short *segments*, each an entry:
 *
 *     key:    | column and kind (1) | the key, without zeros | 0 | the first TID (6) |
 *     value:  the distance from each further TID to the one before, seven bits to a byte
 *
 * So a rare key takes one small entry, and a common one a run of leaves in which any TID can be sought.
 */
import { TID_SIZE, type Tid, makeTid, tidBlock, tidOffset } from '@quintet/format';
import { AFTER_ALL_BYTES, type Bytes, lastTid, tidBytes, withoutZeros } from '../pages/byte-strings.ts';
import type { Entry } from '../pages/entry-page.ts';

/** A longer key is cut, and whatever it finds is checked again. */
export const MAX_KEY_BYTES = 500;
const SEGMENT_TIDS = 128;
/** More than a heap page can have. */
const LINES_PER_PAGE = 512;

/** What all the entries of one list begin with. Without a key, it is the list of the values that have none. */
export function listName(column: number, key: Bytes | undefined): Bytes {
  if (key === undefined) return `${String.fromCharCode(2 * column)}\0`;
  return `${String.fromCharCode(2 * column + 1)}${withoutZeros(key.slice(0, MAX_KEY_BYTES))}\0`;
}

/** Where the lists of the keys from `low` to `high` lie. `high` may end with AFTER_ALL_BYTES, to make it a prefix. */
export function listsBetween(column: number, low: Bytes, high: Bytes): [from: Bytes, to: Bytes] {
  return [listName(column, low), listName(column, high) + AFTER_ALL_BYTES];
}

export function listsOfColumn(column: number): [from: Bytes, to: Bytes] {
  return [String.fromCharCode(2 * column), String.fromCharCode(2 * column + 2)];
}

export function listOf({ key }: Pick<Entry, 'key'>): Bytes {
  return key.slice(0, -TID_SIZE);
}

function rankOf(tid: Tid): number {
  return tidBlock(tid) * LINES_PER_PAGE + tidOffset(tid);
}

/** `tids` ascend. */
export function segmentsOf(list: Bytes, tids: readonly Tid[]): Entry[] {
  const segments: Entry[] = [];
  for (let first = 0; first < tids.length; first += SEGMENT_TIDS) {
    const codes: number[] = [];
    for (let index = first + 1, end = Math.min(first + SEGMENT_TIDS, tids.length); index < end; index++) {
      let distance = rankOf(tids[index]!) - rankOf(tids[index - 1]!);
      for (; distance >= 0x80; distance = Math.floor(distance / 0x80)) codes.push((distance % 0x80) | 0x80);
      codes.push(distance);
    }
    segments.push({ key: list + tidBytes(tids[first]!), value: String.fromCharCode(...codes) });
  }
  return segments;
}

export function tidsOf({ key, value }: Entry, into: Tid[] = []): Tid[] {
  const first = lastTid(key);
  into.push(first);
  for (let at = 0, rank = rankOf(first), weight = 1; at < value.length; at++) {
    const code = value.charCodeAt(at);
    rank += (code & 0x7f) * weight;
    weight = code < 0x80 ? 1 : weight * 0x80;
    if (code < 0x80) into.push(makeTid(Math.floor(rank / LINES_PER_PAGE), rank % LINES_PER_PAGE));
  }
  return into;
}

/** What a segment becomes with one more TID, which is after its first. */
export function withTid(segment: Entry, tid: Tid): Entry[] {
  const tids = tidsOf(segment);
  const position = tids.findLastIndex((each) => each <= tid) + 1;
  if (tids[position - 1] !== tid) tids.splice(position, 0, tid);
  // A list that grows at its end leaves full segments behind. One that grows inside needs room on both sides.
  const cut = tids.length > SEGMENT_TIDS && position < SEGMENT_TIDS ? SEGMENT_TIDS / 2 : SEGMENT_TIDS;
  return [tids.slice(0, cut), tids.slice(cut)].flatMap((part) => segmentsOf(listOf(segment), part));
}
