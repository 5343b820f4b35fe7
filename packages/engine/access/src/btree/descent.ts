/**
 * Finding a page of a B-tree. A page that has split keeps a link to its right half, so a search that arrives by an old
 * or missing downlink sees from the high key that it must step right. The high key of a half-dead leaf is minus
 * infinity, so all searches step past that.
 */
import {
  BTREE_METAPAGE,
  BTreeFlag,
  type BTreeMetadata,
  HIGH_KEY_LINE,
  NO_BTREE_PAGE,
  type Page,
  btreeLevel,
  firstDataLine,
  hasBTreeFlag,
  isNewPage,
  isRightmost,
  itemPosition,
  lineCount,
  metapageFastRoot,
  metapageRoot,
  readMetapage,
  pivotChild,
  rightSibling,
} from '@quintet/format';
import { SqlError } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { BTree } from './btree.ts';
import type { SearchKey } from './key-order.ts';

export function corruptIndex(tree: BTree, fault: string): SqlError {
  return new SqlError('index_corrupted', `index "${tree.descriptor.name}" ${fault}`, { hint: 'Please REINDEX it.' });
}

/** May stall. */
export function treePage(tree: BTree, block: number, ahead = 1): Frame {
  const frame = tree.file.main.page(block, ahead);
  if (isNewPage(frame)) throw corruptIndex(tree, `contains unexpected zero page at block ${block}`);
  return frame;
}

/** May stall. */
export function metapageChange(tree: BTree, changes: Partial<BTreeMetadata>): { page: Frame; metadata: BTreeMetadata } {
  const page = treePage(tree, BTREE_METAPAGE);
  return { page, metadata: { ...readMetapage(page), ...changes } };
}

export function liesBeyond(tree: BTree, key: SearchKey, page: Page): boolean {
  return !isRightmost(page) && tree.order.liesAfter(key, page, HIGH_KEY_LINE);
}

/** The line before which the key's gap lies. An inner page's first item is minus infinity, so it is never that. */
export function lineOf(tree: BTree, key: SearchKey, page: Page): number {
  return tree.order.search(key, page, firstDataLine(page) + (btreeLevel(page) > 0 ? 1 : 0), lineCount(page) + 1);
}

/**
 * The page of `level` that covers the key, or undefined if the tree has no pages. A writer stops early at a page whose
 * split is incomplete. May stall.
 */
export function descend(tree: BTree, key: SearchKey, level: number, writer: boolean): Frame | undefined {
  const metapage = treePage(tree, BTREE_METAPAGE);
  // The level that is wanted may be above the fast root.
  for (let block = level === 0 ? metapageFastRoot(metapage) : metapageRoot(metapage); block !== NO_BTREE_PAGE;) {
    const frame = treePage(tree, block);
    if (writer && hasBTreeFlag(frame, BTreeFlag.incompleteSplit)) return frame;
    if (liesBeyond(tree, key, frame)) block = rightSibling(frame);
    else if (btreeLevel(frame) <= level) return frame;
    else block = pivotChild(frame.view, itemPosition(frame, lineOf(tree, key, frame) - 1));
  }
  return undefined;
}
