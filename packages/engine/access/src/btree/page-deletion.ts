/**
 * Taking an empty leaf out of the tree, together with the ancestors that have no other child.
 *
 *             [ a | m | t ]                  [ a | t ]                   [ a | t ]
 *              /    |    \         ->         /     \          ->         /     \
 *           [a] - [   ] - [t]             [a] - [ ½ ] - [t]             [a] ---- [t]
 *
 * One record removes the downlink, which hands the leaf's range of keys to its right sibling, and marks the leaf half
 * dead. Then one record for each page, from the top down, makes its siblings skip it. The tree is sound between any two
 * of them, and a VACUUM that meets a half-dead leaf carries on from there.
 *
 * Keys only ever move right, so the last child of a parent must wait until it is the only one, and the rightmost page
 * of a level stays for good.
 */
import {
  BTREE_METAPAGE,
  BTreeFlag,
  HIGH_KEY_LINE,
  NO_BTREE_PAGE,
  type Page,
  btreeLevel,
  btreeMarkHalfDeadRecord,
  btreeUnlinkRecord,
  firstDataLine,
  halfDeadTop,
  hasBTreeFlag,
  isRightmost,
  itemBytes,
  itemPosition,
  leftSibling,
  lineCount,
  pivotChild,
  readMetapage,
  rightSibling,
} from '@quintet/format';
import { type BlockNumber, INVALID_BLOCK, INVALID_XID } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { BTree } from './btree.ts';
import { corruptIndex, descend, lineOf, metapageChange, treePage } from './descent.ts';
import { keyOfPivot } from './entries.ts';
import { descendToWrite } from './insertion.ts';

export function isEmptyLeaf(page: Page): boolean {
  return btreeLevel(page) === 0 && !hasBTreeFlag(page, BTreeFlag.deleted) && firstDataLine(page) > lineCount(page);
}

/** Takes the next step in deleting the leaf at `block`, or returns false if there is none to take. May stall. */
export function advanceDeletion(tree: BTree, block: number, onDeleted: (block: number) => void): boolean {
  const leaf = treePage(tree, block);
  if (!isEmptyLeaf(leaf) || isRightmost(leaf)) return false;
  // A right sibling without a downlink could not take over this page's, so its deletion is finished first.
  const doomed = hasBTreeFlag(leaf, BTreeFlag.halfDead) ? leaf : treePage(tree, rightSibling(leaf));
  if (!hasBTreeFlag(doomed, BTreeFlag.halfDead)) return markHalfDead(tree, leaf);
  onDeleted(unlinkTop(tree, doomed));
  return true;
}

function childAt(page: Page, line: number): BlockNumber {
  return pivotChild(page.view, itemPosition(page, line));
}

function markHalfDead(tree: BTree, found: Frame): boolean {
  const { block } = found;
  const key = keyOfPivot(tree, Buffer.from(itemBytes(found, HIGH_KEY_LINE)));
  // This finishes any split on the way, so every page from the root to the leaf has its downlink.
  const leaf = descendToWrite(tree, INVALID_XID, key, 0);
  if (leaf.block !== block) return false;
  for (let top = leaf; ;) {
    const parent = descend(tree, key, btreeLevel(top) + 1, true)!;
    const line = lineOf(tree, key, parent) - 1;
    const isLast = line === lineCount(parent);
    if (childAt(parent, line) !== top.block || (!isLast && childAt(parent, line + 1) !== rightSibling(top))) {
      throw corruptIndex(tree, `has downlinks in block ${parent.block} that do not match block ${top.block}`);
    }
    if (!isLast) {
      tree.file.apply(btreeMarkHalfDeadRecord(leaf, top.block, parent, line), [leaf, parent]);
      tree.keysMoved(block, rightSibling(leaf));
      return true;
    }
    if (line > firstDataLine(parent) || isRightmost(parent)) return false;
    top = parent;
  }
}

/** Returns the block that is now deleted. */
function unlinkTop(tree: BTree, leaf: Frame): number {
  const target = halfDeadTop(leaf) === INVALID_BLOCK ? leaf : treePage(tree, halfDeadTop(leaf));
  const left = leftSibling(target) === NO_BTREE_PAGE ? undefined : treePage(tree, leftSibling(target));
  const right = treePage(tree, rightSibling(target));
  if (leftSibling(right) !== target.block || (left && rightSibling(left) !== target.block)) {
    throw corruptIndex(tree, `has sibling links that do not match block ${target.block}`);
  }
  const level = btreeLevel(target);
  const leavesOnePage =
    !left && isRightmost(right) && readMetapage(treePage(tree, BTREE_METAPAGE)).fastLevel <= level + 1;
  const fastRoot = leavesOnePage ? metapageChange(tree, { fastRoot: right.block, fastLevel: level }) : undefined;
  const nextTop = target === leaf ? INVALID_BLOCK : childAt(target, firstDataLine(target));
  const safeXid = tree.file.cache.transactions.nextXid;
  const frames = [target, left, right, target === leaf ? undefined : leaf, fastRoot?.page];
  tree.file.apply(
    btreeUnlinkRecord({ target, left, right, leaf, nextTop, safeXid, fastRoot }),
    frames.filter((frame) => frame !== undefined),
  );
  return target.block;
}
