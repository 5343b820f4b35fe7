/**
 * Merging entries that have one key into posting lists. It is lazy: a page is merged only when it would otherwise
 * split, so an index whose keys differ pays nothing.
 */
import {
  BTREE_PAGE_CAPACITY,
  type DuplicateRun,
  IndexInfo,
  IndexTuple,
  LINE_POINTER_SIZE,
  MAX_BTREE_TUPLE_SIZE,
  PIVOT_HEAP_TID_SPACE,
  type Page,
  btreeDeduplicateRecord,
  entryKeySize,
  firstDataLine,
  heapTidCount,
  indexTupleInfo,
  itemPosition,
  lineCount,
  postingListSize,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import { baseType } from '@quintet/types';
import type { Frame } from '../cache/frame.ts';
import { tupleOver } from '../tuples/tuple-layout.ts';
import type { BTree } from './btree.ts';
import type { IndexColumn } from './key-order.ts';
import { SINGLE_VALUE_FILL_FACTOR } from './split-point.ts';

/** Six such lists fill a page, which leaves a split some choice. */
const MAX_LIST_SIZE = MAX_BTREE_TUPLE_SIZE / 2;
const LISTS_PER_PAGE = 6;
/** A list with fewer TIDs than this is full because its key is long. */
const MIN_FULL_LIST = 51;

/** Their equal values can be told apart, as 1.0 and 1.00 can, or 0 and -0. */
const TYPES_WITH_VARIANTS = ['float4', 'float8', 'numeric', 'interval', 'jsonb', 'int2vector', 'record'];

/** Whether one entry's columns can stand for those of any other with an equal key. */
export function hasEqualImages(columns: readonly IndexColumn[], keyCount: number): boolean {
  const types = columns.map(({ type }) => baseType(type));
  return (
    columns.length === keyCount &&
    types.every(({ kind, name }) => kind === 'enum' || (kind === 'base' && !TYPES_WITH_VARIANTS.includes(name)))
  );
}

/** Whether two leaf entries have the same bytes, their TIDs aside. */
export function haveSameKey(a: Page, aTuple: number, b: Page, bTuple: number): boolean {
  const size = entryKeySize(a.view, aTuple);
  if (size !== entryKeySize(b.view, bTuple)) return false;
  if ((indexTupleInfo(a.view, aTuple) ^ indexTupleInfo(b.view, bTuple)) & IndexInfo.hasNulls) return false;
  for (let at: number = IndexTuple.dataWithoutNulls; at < size; at += 4) {
    if (a.view.getInt32(aTuple + at, true) !== b.view.getInt32(bTuple + at, true)) return false;
  }
  return true;
}

/** `churning` says that the duplicates are versions of rows, which will soon go, rather than a value that is common. */
export function deduplicate(tree: BTree, xid: Xid, leaf: Frame, newEntry: Buffer, churning: boolean): void {
  const [first, last] = [firstDataLine(leaf), lineCount(leaf)];
  const incoming = tupleOver(newEntry);
  const singleValue =
    !churning && [first, last].every((line) => haveSameKey(leaf, itemPosition(leaf, line), incoming, 0));
  const runs: DuplicateRun[] = [];
  let limit = MAX_LIST_SIZE;
  let fullLists = 0;
  for (let line = first; line <= last;) {
    const base = itemPosition(leaf, line);
    let tids = heapTidCount(leaf.view, base);
    let count = 1;
    for (; line + count <= last && haveSameKey(leaf, base, leaf, itemPosition(leaf, line + count)); count++) {
      const merged = tids + heapTidCount(leaf.view, itemPosition(leaf, line + count));
      if (postingListSize(entryKeySize(leaf.view, base), merged) > limit) {
        if (tids >= MIN_FULL_LIST) fullLists++;
        break;
      }
      tids = merged;
    }
    if (count > 1) runs.push({ line, count });
    line += count;

    // A page of one value will split unevenly in the end. Its last list is cut short, and what follows is left unmerged,
    // so that there is a place to split at just that share.
    if (singleValue && fullLists === LISTS_PER_PAGE) break;
    if (singleValue && fullLists === LISTS_PER_PAGE - 1) {
      const usable = BTREE_PAGE_CAPACITY - newEntry.length - LINE_POINTER_SIZE - PIVOT_HEAP_TID_SPACE;
      limit -= Math.floor((usable * (100 - SINGLE_VALUE_FILL_FACTOR)) / 100);
    }
  }
  if (runs.length > 0) tree.file.apply(btreeDeduplicateRecord(xid, leaf, runs), [leaf]);
}
