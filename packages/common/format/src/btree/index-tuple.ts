/**
 * The items of a B-tree.
 *
 *     0     6      8                   8 or 16
 *     | tid | info | null bitmap, if any | columns | padding to 8 |
 *
 * On a leaf, `tid` is the heap tuple's, and counts as a last key column, so that all entries differ. A *pivot*
 * (a high key, or any item above the leaves) only separates: it keeps as many leading columns as that takes, and
 * the missing ones count as minus infinity. Its `tid` holds the child's block and the number of columns. If
 * even the heap TID is needed to separate, that goes in the pivot's last six bytes. A *posting list*
 * puts the field to yet another use.
 */
import type { BlockNumber } from '@quintet/runtime';
import { TID_SIZE, type Tid, makeTid, readTid, tidBlock, writeTid } from '../page/tid.ts';

export const IndexTuple = { tid: 0, info: 6, nullBitmap: 8, dataWithoutNulls: 8, dataWithNulls: 16 } as const;
export const IndexInfo = { sizeMask: 0x1fff, alternativeTid: 0x2000, hasVarWidth: 0x4000, hasNulls: 0x8000 } as const;

/** The last two bytes of an alternative `tid`: a count of columns or of TIDs, and what kind of item this is. */
export const TidField = { countMask: 0x0fff, pivotHasHeapTid: 0x1000, isPosting: 0x2000 } as const;
/** What a pivot grows by if it needs a heap TID. */
export const PIVOT_HEAP_TID_SPACE = 8;

const TID_FIELD = 4;

/** Sorts before every real TID, since lines count from 1. */
export const TRUNCATED_TID: Tid = 0;

export function indexTupleInfo(view: DataView, tuple: number): number {
  return view.getUint16(tuple + IndexTuple.info, true);
}

export function tidField(view: DataView, tuple: number): number {
  return view.getUint16(tuple + TID_FIELD, true);
}

export function isPivot(view: DataView, tuple: number): boolean {
  return (
    (indexTupleInfo(view, tuple) & IndexInfo.alternativeTid) !== 0 && !(tidField(view, tuple) & TidField.isPosting)
  );
}

export function isPostingList(view: DataView, tuple: number): boolean {
  return (
    (indexTupleInfo(view, tuple) & IndexInfo.alternativeTid) !== 0 && (tidField(view, tuple) & TidField.isPosting) !== 0
  );
}

/** How many of the index's `keyCount` key columns the tuple has. */
export function indexTupleKeyCount(view: DataView, tuple: number, keyCount: number): number {
  return isPivot(view, tuple) ? tidField(view, tuple) & TidField.countMask : keyCount;
}

/** Of a posting list, the first. */
export function indexTupleHeapTid(view: DataView, tuple: number): Tid {
  const info = indexTupleInfo(view, tuple);
  if (!(info & IndexInfo.alternativeTid)) return readTid(view, tuple);
  const field = tidField(view, tuple);
  if (field & TidField.isPosting) return readTid(view, tuple + tidBlock(readTid(view, tuple)));
  if (!(field & TidField.pivotHasHeapTid)) return TRUNCATED_TID;
  return readTid(view, tuple + (info & IndexInfo.sizeMask) - TID_SIZE);
}

export function pivotChild(view: DataView, tuple: number): BlockNumber {
  return tidBlock(readTid(view, tuple));
}

/** Makes a pivot of `tuple`, which has just `columns` columns. The block in its `tid` stays, though it means nothing. */
export function makePivot(tuple: Buffer, columns: number, heapTid?: Tid): Buffer {
  const pivot = Buffer.alloc(tuple.length + (heapTid === undefined ? 0 : PIVOT_HEAP_TID_SPACE));
  pivot.set(tuple);
  const flags = tuple.readUInt16LE(IndexTuple.info) & ~IndexInfo.sizeMask;
  pivot.writeUInt16LE(flags | IndexInfo.alternativeTid | pivot.length, IndexTuple.info);
  writeTid(
    pivot,
    IndexTuple.tid,
    makeTid(tidBlock(readTid(viewOfItem(tuple), 0)), columns | (heapTid === undefined ? 0 : TidField.pivotHasHeapTid)),
  );
  if (heapTid !== undefined) writeTid(pivot, pivot.length - TID_SIZE, heapTid);
  return pivot;
}

/** A copy of `pivot` that points to `child`. */
export function downlinkTo(child: BlockNumber, pivot: Buffer): Buffer {
  const downlink = Buffer.from(pivot);
  writeTid(downlink, IndexTuple.tid, makeTid(child, pivot.readUInt16LE(TID_FIELD)));
  return downlink;
}

/** The first item of an inner page has no columns: it stands for everything below the second. */
export function minusInfinityDownlink(child: BlockNumber): Buffer {
  return downlinkTo(child, makePivot(Buffer.alloc(IndexTuple.dataWithoutNulls), 0));
}

export function viewOfItem(item: Buffer): DataView {
  return new DataView(item.buffer, item.byteOffset, item.length);
}
