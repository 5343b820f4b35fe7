import {
  BTREE_METAPAGE,
  BTreeFlag,
  HIGH_KEY_LINE,
  NO_BTREE_PAGE,
  type Page,
  btreeLevel,
  firstDataLine,
  hasBTreeFlag,
  isRightmost,
  itemBytes,
  itemPosition,
  leftSibling,
  lineCount,
  metapageRoot,
  pivotChild,
  rightSibling,
} from '@quintet/format';
import { assert } from '@quintet/runtime';
import type { BTree } from '../btree/btree.ts';
import { keyOfPivot } from '../btree/entries.ts';

/** Asserts that `pages` are a sound tree: items in order, siblings linked, and a downlink for each finished split. */
export function checkTree(tree: BTree, pages: readonly Page[]): { levels: number; incompleteSplits: number } {
  const shape = { levels: 0, incompleteSplits: 0 };
  const root = metapageRoot(pages[BTREE_METAPAGE]!);
  for (let downlinks: number[] = root === NO_BTREE_PAGE ? [] : [root]; downlinks.length > 0; shape.levels++) {
    const linked: number[] = [];
    const children: number[] = [];
    for (let left: number = NO_BTREE_PAGE, block = downlinks[0]!; block !== NO_BTREE_PAGE;) {
      const page = pages[block]!;
      assert(leftSibling(page) === left, `block ${block} has the wrong left sibling`);
      if (left !== NO_BTREE_PAGE && hasBTreeFlag(pages[left]!, BTreeFlag.incompleteSplit)) shape.incompleteSplits++;
      else linked.push(block);
      checkOrder(tree, page, left === NO_BTREE_PAGE ? undefined : pages[left]);
      for (let line = firstDataLine(page); btreeLevel(page) > 0 && line <= lineCount(page); line++) {
        children.push(pivotChild(page.view, itemPosition(page, line)));
      }
      [left, block] = [block, rightSibling(page)];
    }
    assert(linked.join() === downlinks.join(), 'the downlinks are not the pages of the level below');
    downlinks = children;
  }
  return shape;
}

function checkOrder(tree: BTree, page: Page, left: Page | undefined): void {
  const first = firstDataLine(page) + (btreeLevel(page) > 0 ? 1 : 0);
  for (let line = first; line <= lineCount(page); line++) {
    const key = keyOfPivot(tree, Buffer.from(itemBytes(page, line)));
    if (line > first) assert(tree.order.liesAfter(key, page, line - 1), 'items are out of order');
    else if (left) assert(tree.order.liesAfter(key, left, HIGH_KEY_LINE), 'an item belongs further left');
    if (!isRightmost(page)) assert(!tree.order.liesAfter(key, page, HIGH_KEY_LINE), 'an item belongs further right');
  }
}
