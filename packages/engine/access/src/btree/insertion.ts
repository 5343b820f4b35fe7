/**
 * Adding items to a B-tree.
 *
 * A split takes two records: one divides the page, and one gives the new half a downlink in the parent. Between them
 * the log may end, or the parent may be out of the cache. The tree is sound all the same, since the new half is reached
 * through its sibling, and whichever writer next meets the left half finishes the job.
 */
import { unlessStalled } from '@quintet/concurrency';
import {
  BTREE_METAPAGE,
  BTreeFlag,
  HIGH_KEY_LINE,
  type Insertion,
  btreeInsertRecord,
  btreeLevel,
  btreeNewRootRecord,
  btreeSplitRecord,
  downlinkTo,
  firstDataLine,
  freeSpace,
  hasBTreeFlag,
  isRightmost,
  itemBytes,
  lineCount,
  metapageFastRoot,
  metapageRoot,
  minusInfinityDownlink,
  pivotChild,
  rightSibling,
  swapIntoPostingList,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import { viewOf } from '@quintet/types';
import type { Frame } from '../cache/frame.ts';
import type { BTree } from './btree.ts';
import { descend, lineOf, metapageChange, treePage } from './descent.ts';
import { keyOfPivot, separator } from './entries.ts';
import { newTreePage } from './free-pages.ts';
import type { SearchKey } from './key-order.ts';
import { chooseSplit } from './split-point.ts';

/** The page of `level` that covers the key, with no incomplete split on the way to it. May stall. */
export function descendToWrite(tree: BTree, xid: Xid, key: SearchKey, level: number): Frame {
  for (;;) {
    const frame = descend(tree, key, level, true);
    if (!frame) addRoot(tree, xid, undefined);
    else if (hasBTreeFlag(frame, BTreeFlag.incompleteSplit)) finishSplit(tree, xid, frame);
    else return frame;
  }
}

/** May stall. */
export function finishSplit(tree: BTree, xid: Xid, left: Frame): void {
  if (left.block === metapageRoot(treePage(tree, BTREE_METAPAGE))) addRoot(tree, xid, left);
  else addDownlink(tree, xid, left);
  tree.file.cache.cluster.failpoints.reach('split.linked');
}

function addDownlink(tree: BTree, xid: Xid, left: Frame): void {
  const highKey = Buffer.from(itemBytes(left, HIGH_KEY_LINE));
  const key = keyOfPivot(tree, highKey);
  left.pin();
  try {
    const parent = descendToWrite(tree, xid, key, btreeLevel(left) + 1);
    const item = downlinkTo(rightSibling(left), highKey);
    insertItemAt(tree, xid, parent, { line: lineOf(tree, key, parent), item, postingPosition: 0 }, left);
  } finally {
    left.release();
  }
}

/** `child` is the page whose split a downlink completes. May stall, but not once the item is in. */
export function insertItemAt(tree: BTree, xid: Xid, page: Frame, insertion: Insertion, child?: Frame): void {
  if (freeSpace(page) < insertion.item.length) {
    split(tree, xid, page, insertion, child);
    tree.file.cache.cluster.failpoints.reach('split.divided');
    unlessStalled(() => finishSplit(tree, xid, page));
  } else if (!child) {
    tree.file.apply(btreeInsertRecord(xid, page, insertion), [page]);
  } else if (child.block !== metapageFastRoot(treePage(tree, BTREE_METAPAGE))) {
    tree.file.apply(btreeInsertRecord(xid, page, insertion, child), [page, child]);
  } else {
    const metapage = metapageChange(tree, { fastRoot: page.block, fastLevel: btreeLevel(page) });
    tree.file.apply(btreeInsertRecord(xid, page, insertion, child, metapage), [page, child, metapage.page]);
  }
}

function split(tree: BTree, xid: Xid, left: Frame, insertion: Insertion, child: Frame | undefined): void {
  const next = isRightmost(left) ? undefined : treePage(tree, rightSibling(left));
  const right = newTreePage(tree, xid, left, next, child);
  const level = btreeLevel(left);
  const first = firstDataLine(left);
  const highKey = next && itemBytes(left, HIGH_KEY_LINE);
  const items = Array.from({ length: lineCount(left) + 1 - first }, (_, index) => itemBytes(left, first + index));
  const newIndex = insertion.line - first;
  items.splice(newIndex, 0, insertion.item);
  if (insertion.postingPosition > 0) {
    const { list, entry } = swapIntoPostingList(items[newIndex - 1]!, insertion.item, insertion.postingPosition);
    items.splice(newIndex - 1, 2, list, entry);
  }

  const point = chooseSplit(tree, { items, newIndex, leaf: level === 0, highKey });
  const firstRight = items[point]!;
  const staysLeft = newIndex < point;
  const rightItems = items.slice(point);
  if (level > 0) rightItems[0] = minusInfinityDownlink(pivotChild(viewOf(firstRight), 0));
  if (highKey) rightItems.unshift(highKey);
  const leftHighKey = level > 0 ? Buffer.from(firstRight) : separator(tree, items[point - 1]!, firstRight);
  const firstRightLine = first + point - (staysLeft ? 1 : 0);
  tree.file.apply(
    btreeSplitRecord(xid, {
      level,
      left,
      right,
      next,
      child,
      firstRightLine,
      insertion,
      staysLeft,
      leftHighKey,
      rightItems,
    }),
    [left, right, next, child].filter((frame) => frame !== undefined),
  );
  if (level === 0) tree.keysMoved(left.block, right.block);
}

/** Above the two halves of the old root, or as the first leaf. */
function addRoot(tree: BTree, xid: Xid, child: Frame | undefined): void {
  const root = newTreePage(tree, xid, treePage(tree, BTREE_METAPAGE), child);
  const level = child ? btreeLevel(child) + 1 : 0;
  const metapage = metapageChange(tree, { root: root.block, level, fastRoot: root.block, fastLevel: level });
  const above = child && {
    child,
    downlinks: [minusInfinityDownlink(child.block), downlinkTo(rightSibling(child), itemBytes(child, HIGH_KEY_LINE))],
  };
  const frames = child ? [root, child, metapage.page] : [root, metapage.page];
  tree.file.apply(btreeNewRootRecord(xid, root, metapage, above), frames);
}
