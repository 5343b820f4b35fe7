/** Where to divide a page's items. */
import { BTREE_PAGE_CAPACITY, IndexTuple, LINE_POINTER_SIZE } from '@quintet/format';
import { assert } from '@quintet/runtime';
import type { BTree } from './btree.ts';
import { columnsToSeparate } from './entries.ts';

export const INNER_FILL_FACTOR = 70;
/** Duplicates mostly arrive in the order of their TIDs, so a page of one value will get little more. */
const SINGLE_VALUE_FILL_FACTOR = 96;
/** A leaf's high key may need a heap TID that the entry it is made of does not have. */
export const PIVOT_TID_BYTES = 8;
/** How far from the best balance a leaf may be split for the sake of a shorter pivot. */
const TOLERANCE_BYTES = BTREE_PAGE_CAPACITY / 20;

/** The index of the first item that goes right. `highKey` is that of the page, unless it is the rightmost. */
export function chooseSplit(tree: BTree, items: readonly Buffer[], leaf: boolean, highKey: Buffer | undefined): number {
  const singleValue = leaf && columnsToSeparate(tree, items[0]!, items.at(-1)!) > tree.order.keyCount;
  // The right edge is where ascending keys go, and they never come back to the left half.
  const edgeFill = leaf ? tree.fillFactor : INNER_FILL_FACTOR;
  const leftShare = (singleValue ? SINGLE_VALUE_FILL_FACTOR : highKey ? 50 : edgeFill) / 100;

  const candidates: { index: number; imbalance: number }[] = [];
  let leftFree = BTREE_PAGE_CAPACITY;
  let rightFree = items.reduce((free, item) => free - spaceOf(item), BTREE_PAGE_CAPACITY - spaceOf(highKey));
  for (let index = 1; index < items.length; index++) {
    leftFree -= spaceOf(items[index - 1]);
    rightFree += spaceOf(items[index - 1]);
    const firstRight = items[index]!;
    const left = leftFree - spaceOf(firstRight) - (leaf ? PIVOT_TID_BYTES : 0);
    const right = rightFree + (leaf ? 0 : firstRight.length - IndexTuple.dataWithoutNulls);
    if (left >= 0 && right >= 0)
      candidates.push({ index, imbalance: Math.abs(leftShare * left - (1 - leftShare) * right) });
  }
  candidates.sort((a, b) => a.imbalance - b.imbalance);
  const [balanced] = candidates;
  assert(balanced, 'a page can always be split');
  if (!leaf || singleValue) return balanced.index;

  let best = { index: balanced.index, columns: Infinity };
  for (const { index, imbalance } of candidates) {
    if (best.columns === 1 || imbalance > balanced.imbalance + TOLERANCE_BYTES) break;
    const columns = columnsToSeparate(tree, items[index - 1]!, items[index]!);
    if (columns < best.columns) best = { index, columns };
  }
  return best.index;
}

function spaceOf(item: Buffer | undefined): number {
  return item ? item.length + LINE_POINTER_SIZE : 0;
}
