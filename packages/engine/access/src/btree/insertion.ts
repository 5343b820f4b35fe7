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
  LineState,
  btreeDeleteRecord,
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
  lineState,
  minusInfinityDownlink,
  pivotChild,
  rightSibling,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import { viewOf } from '@quintet/types';
import type { Frame } from '../cache/frame.ts';
import type { BTree } from './btree.ts';
import { descend, lineOf, rootBlock, treePage } from './descent.ts';
import { keyOfPivot, separator } from './entries.ts';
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

/** Puts `entry` in the key's gap, which is before `line`. May stall, but not once the entry is in. */
export function insertEntry(tree: BTree, xid: Xid, key: SearchKey, leaf: Frame, line: number, entry: Buffer): void {
  if (freeSpace(leaf) < entry.length && removeDeadEntries(tree, xid, leaf)) line = lineOf(tree, key, leaf);
  insertItemAt(tree, xid, leaf, line, entry, undefined);
}

/** May stall. */
export function finishSplit(tree: BTree, xid: Xid, left: Frame): void {
  if (left.block === rootBlock(tree)) return addRoot(tree, xid, left);
  const highKey = Buffer.from(itemBytes(left, HIGH_KEY_LINE));
  const key = keyOfPivot(tree, highKey);
  left.pin();
  try {
    const parent = descendToWrite(tree, xid, key, btreeLevel(left) + 1);
    insertItemAt(tree, xid, parent, lineOf(tree, key, parent), downlinkTo(rightSibling(left), highKey), left);
  } finally {
    left.release();
  }
}

function insertItemAt(tree: BTree, xid: Xid, page: Frame, line: number, item: Buffer, child: Frame | undefined): void {
  if (freeSpace(page) >= item.length) {
    tree.file.apply(btreeInsertRecord(xid, page, line, item, child), child ? [page, child] : [page]);
  } else {
    split(tree, xid, page, line, item, child);
    unlessStalled(() => finishSplit(tree, xid, page));
  }
}

function removeDeadEntries(tree: BTree, xid: Xid, leaf: Frame): boolean {
  if (!hasBTreeFlag(leaf, BTreeFlag.hasGarbage)) return false;
  const lines: number[] = [];
  for (let line = firstDataLine(leaf); line <= lineCount(leaf); line++) {
    if (lineState(leaf, line) === LineState.dead) lines.push(line);
  }
  if (lines.length === 0) return false;
  tree.file.apply(btreeDeleteRecord(xid, leaf, lines, tree.file.cache.transactions.horizon), [leaf]);
  return true;
}

function split(tree: BTree, xid: Xid, left: Frame, newLine: number, item: Buffer, child: Frame | undefined): void {
  const next = isRightmost(left) ? undefined : treePage(tree, rightSibling(left));
  const level = btreeLevel(left);
  const first = firstDataLine(left);
  const highKey = next && itemBytes(left, HIGH_KEY_LINE);
  const items = Array.from({ length: lineCount(left) + 1 - first }, (_, index) => itemBytes(left, first + index));
  items.splice(newLine - first, 0, item);

  const point = chooseSplit(tree, items, level === 0, highKey);
  const firstRight = items[point]!;
  const staysLeft = newLine - first < point;
  const rightItems = items.slice(point);
  if (level > 0) rightItems[0] = minusInfinityDownlink(pivotChild(viewOf(firstRight), 0));
  if (highKey) rightItems.unshift(highKey);
  const leftHighKey = level > 0 ? Buffer.from(firstRight) : separator(tree, items[point - 1]!, firstRight);

  const right = tree.file.main.extend(left, next, child);
  const record = btreeSplitRecord(xid, {
    level,
    left,
    right,
    next,
    child,
    firstRightLine: first + point - (staysLeft ? 1 : 0),
    newLine,
    newLeftItem: staysLeft ? item : undefined,
    leftHighKey,
    rightItems,
  });
  tree.file.apply(
    record,
    [left, right, next, child].filter((frame) => frame !== undefined),
  );
  const { lockedAs } = tree.descriptor;
  if (lockedAs) tree.file.cache.transactions.serializable.locks.split(lockedAs.index, left.block, right.block);
}

/** Above the two halves of the old root, or as the first leaf. */
function addRoot(tree: BTree, xid: Xid, child: Frame | undefined): void {
  const metapage = treePage(tree, BTREE_METAPAGE);
  const root = tree.file.main.extend(metapage, child);
  const above = child && {
    child,
    level: btreeLevel(child) + 1,
    downlinks: [minusInfinityDownlink(child.block), downlinkTo(rightSibling(child), itemBytes(child, HIGH_KEY_LINE))],
  };
  tree.file.apply(btreeNewRootRecord(xid, root, metapage, above), child ? [root, child, metapage] : [root, metapage]);
}
