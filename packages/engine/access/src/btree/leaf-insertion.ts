/** Putting an entry on its leaf. A split is for good, so a full leaf first tries every other way to make room. */
import {
  BTREE_METAPAGE,
  LineState,
  type Page,
  firstDataLine,
  freeSpace,
  heapTidsOf,
  isPostingList,
  itemPosition,
  lastHeapTid,
  lineState,
  readMetapage,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';
import type { BTree } from './btree.ts';
import { deleteBottomUp, removeMarkedEntries } from './dead-entries.ts';
import { deduplicate } from './deduplication.ts';
import { corruptIndex, lineOf, treePage } from './descent.ts';
import { insertItemAt } from './insertion.ts';
import { BEFORE_ALL, type SearchKey } from './key-order.ts';

export interface NewEntry {
  readonly heap: Heap;
  readonly key: SearchKey;
  readonly item: Buffer;
  /** It is probably one more version of a row that the leaf has an entry for. */
  readonly isVersion: boolean;
}

/** `line` is where the key's gap is now. May stall, but not once the entry is in. */
export function insertEntry(tree: BTree, xid: Xid, leaf: Frame, line: number, entry: NewEntry): void {
  const { heap, key, item } = entry;
  if (freeSpace(leaf) < item.length) {
    makeRoom(tree, xid, leaf, entry);
    line = lineOf(tree, key, leaf);
  }
  const postingPosition = positionInList(tree, key, leaf, line - 1);
  if (postingPosition > 0 && lineState(leaf, line - 1) === LineState.dead) {
    // A live TID must not go in a list that is marked dead.
    removeMarkedEntries(tree, xid, heap, leaf, key.tid);
    return insertEntry(tree, xid, leaf, lineOf(tree, key, leaf), entry);
  }
  insertItemAt(tree, xid, leaf, { line, item, postingPosition });
}

function makeRoom(tree: BTree, xid: Xid, leaf: Frame, { heap, key, item, isVersion }: NewEntry): void {
  const churning = removeMarkedEntries(tree, xid, heap, leaf, key.tid) || isVersion;
  if (freeSpace(leaf) >= item.length) return;
  // The only duplicates in a unique index are versions.
  if (churning ? deleteBottomUp(tree, xid, heap, leaf, item.length) : tree.mustBeUnique(key.values)) return;
  if (tree.deduplicates && readMetapage(treePage(tree, BTREE_METAPAGE)).allEqualImage) {
    deduplicate(tree, xid, leaf, item, churning);
  }
}

/** Where the key's TID falls in the posting list at `line`, which begins before it. Zero if it does not. */
function positionInList(tree: BTree, key: SearchKey, leaf: Page, line: number): number {
  if (line < firstDataLine(leaf)) return 0;
  const tuple = itemPosition(leaf, line);
  if (!isPostingList(leaf.view, tuple) || lastHeapTid(leaf.view, tuple) < key.tid) return 0;
  if (tree.order.liesAfter({ ...key, tid: BEFORE_ALL }, leaf, line)) return 0;
  const tids = heapTidsOf(leaf.view, tuple);
  if (tids.includes(key.tid)) throw corruptIndex(tree, 'already has an entry for a new row');
  return tids.findIndex((tid) => tid > key.tid);
}
