/**
 * A leaf item that holds one key for many rows.
 *
 *     | where the list starts (4) | 0x2000 + its length (2) | info | columns | padding | tid | tid | ... | padding |
 *
 * Functions here treat a plain entry as a list of one, and make a plain entry of such a list.
 */
import { copyBytes } from '../page/copy-bytes.ts';
import { allocateItem, itemPosition, lineCount } from '../page/line-pointers.ts';
import { maxAlign } from '../page/page-header.ts';
import type { Page } from '../page/page.ts';
import { TID_SIZE, type Tid, makeTid, readTid, tidBlock, writeTid } from '../page/tid.ts';
import { IndexInfo, IndexTuple, TidField, indexTupleInfo, isPostingList, tidField, viewOfItem } from './index-tuple.ts';

export function heapTidCount(view: DataView, tuple: number): number {
  return isPostingList(view, tuple) ? tidField(view, tuple) & TidField.countMask : 1;
}

/** Where the entry's TIDs begin, in the memory that `view` covers. */
export function heapTidsAt(view: DataView, tuple: number): number {
  return isPostingList(view, tuple) ? tuple + tidBlock(readTid(view, tuple)) : tuple;
}

export function heapTidsOf(view: DataView, tuple: number): Tid[] {
  const tids: Tid[] = [];
  const count = heapTidCount(view, tuple);
  for (let at = heapTidsAt(view, tuple); tids.length < count; at += TID_SIZE) tids.push(readTid(view, at));
  return tids;
}

export function lastHeapTid(view: DataView, tuple: number): Tid {
  return readTid(view, heapTidsAt(view, tuple) + (heapTidCount(view, tuple) - 1) * TID_SIZE);
}

/** The size of the entry without its list. */
export function entryKeySize(view: DataView, tuple: number): number {
  return heapTidsAt(view, tuple) - tuple || indexTupleInfo(view, tuple) & IndexInfo.sizeMask;
}

/** What the entry would save without its list. */
export function postingListBytes(item: Buffer): number {
  return item.length - entryKeySize(viewOfItem(item), 0);
}

export function postingListSize(keySize: number, tids: number): number {
  return tids === 1 ? keySize : maxAlign(keySize + tids * TID_SIZE);
}

/** An entry with the key of `item`, for `tids`, which ascend. */
export function withHeapTids(item: Buffer, tids: readonly Tid[]): Buffer {
  const view = viewOfItem(item);
  const keySize = entryKeySize(view, 0);
  const entry = Buffer.allocUnsafe(postingListSize(keySize, tids.length)).fill(0, keySize);
  item.copy(entry, 0, 0, keySize);
  const flags = indexTupleInfo(view, 0) & (IndexInfo.hasNulls | IndexInfo.hasVarWidth);
  const isList = tids.length > 1;
  entry.writeUInt16LE(flags | (isList ? IndexInfo.alternativeTid : 0) | entry.length, IndexTuple.info);
  writeTid(entry, IndexTuple.tid, isList ? makeTid(keySize, TidField.isPosting | tids.length) : tids[0]!);
  if (isList) tids.forEach((tid, index) => writeTid(entry, keySize + index * TID_SIZE, tid));
  return entry;
}

/** Appends one list with the TIDs of `count` entries of another page, which have one key and begin at `line`. */
export function appendMerged(page: Page, source: Page, line: number, count: number): void {
  const { view } = source;
  const first = itemPosition(source, line);
  const keySize = entryKeySize(view, first);
  let tids = 0;
  for (let each = line; each < line + count; each++) tids += heapTidCount(view, itemPosition(source, each));
  const size = postingListSize(keySize, tids);
  const list = allocateItem(page, lineCount(page) + 1, size);
  copyBytes(view, first, page.view, list, keySize);
  const flags = indexTupleInfo(view, first) & (IndexInfo.hasNulls | IndexInfo.hasVarWidth);
  page.view.setUint16(list + IndexTuple.info, flags | IndexInfo.alternativeTid | size, true);
  writeTid(page.bytes, list + IndexTuple.tid, makeTid(keySize, TidField.isPosting | tids));
  let at = list + keySize;
  for (let each = line; each < line + count; each++) {
    const tuple = itemPosition(source, each);
    const length = heapTidCount(view, tuple) * TID_SIZE;
    copyBytes(view, heapTidsAt(view, tuple), page.view, at, length);
    at += length;
  }
  while (at < list + size) page.bytes[at++] = 0;
}

/**
 * For a new entry whose TID belongs at `position` inside `list`. The list takes it and gives its last TID to the entry,
 * which then goes after the list. Neither changes its size.
 */
export function swapIntoPostingList(list: Buffer, entry: Buffer, position: number): { list: Buffer; entry: Buffer } {
  const tids = heapTidsOf(viewOfItem(list), 0);
  tids.splice(position, 0, readTid(viewOfItem(entry), 0));
  const displaced = tids.pop()!;
  return { list: withHeapTids(list, tids), entry: withHeapTids(entry, [displaced]) };
}
