/**
 * The free space map: one byte for each heap page, its free space in units of 32 bytes.
 *
 * Each page of the map holds a binary tree in an array, where a node is the greater of its children, so
 * the root says at once whether a search can succeed:
 *
 *     | page header | next slot (4) | 4095 inner nodes | 4069 leaves, the slots |
 *
 * The pages form a tree too, of three levels, stored depth first. A slot of an upper page is
 * the root of a lower one. None of it is logged: the map is only a hint.
 */
import type { BlockNumber } from '@quintet/runtime';
import { MAX_HEAP_TUPLE_SIZE } from '../heap/heap-tuple.ts';
import { PAGE_HEADER_SIZE, initPage, isNewPage } from '../page/page-header.ts';
import { PAGE_SIZE, type Page } from '../page/page.ts';

const NEXT_SLOT = PAGE_HEADER_SIZE;
const NODES = NEXT_SLOT + 4;
const INNER_NODES = PAGE_SIZE / 2 - 1;
const CATEGORY_BYTES = 32;
const TOP_CATEGORY = 255;

export const FSM_SLOTS_PER_PAGE = PAGE_SIZE - NODES - INNER_NODES;
export const FSM_ROOT_LEVEL = 2;

/** Rounds down. The top category is kept for pages that can take any tuple. */
export function categoryOfFreeSpace(bytes: number): number {
  return bytes >= MAX_HEAP_TUPLE_SIZE ? TOP_CATEGORY : Math.min(Math.floor(bytes / CATEGORY_BYTES), TOP_CATEGORY - 1);
}

export function freeSpaceOfCategory(category: number): number {
  return category === TOP_CATEGORY ? MAX_HEAP_TUPLE_SIZE : category * CATEGORY_BYTES;
}

/** Rounds up. */
export function categoryOfRequest(bytes: number): number {
  return Math.max(1, Math.min(Math.ceil(bytes / CATEGORY_BYTES), TOP_CATEGORY));
}

/** Where the `index`th page of `level` is stored. Level 0 describes heap pages. */
export function fsmBlock(level: number, index: number): BlockNumber {
  let firstLeaf = index * FSM_SLOTS_PER_PAGE ** level;
  let pagesThroughLeaf = 0;
  for (let counted = 0; counted <= FSM_ROOT_LEVEL; counted++) {
    pagesThroughLeaf += firstLeaf + 1;
    firstLeaf = Math.floor(firstLeaf / FSM_SLOTS_PER_PAGE);
  }
  return (pagesThroughLeaf - level - 1) as BlockNumber;
}

/** The last inner nodes have children beyond the page, which count as empty. */
function nodeAt(page: Page, node: number): number {
  return page.bytes[NODES + node] ?? 0;
}

export function fsmBestCategory(page: Page): number {
  return nodeAt(page, 0);
}

export function fsmCategory(page: Page, slot: number): number {
  return nodeAt(page, INNER_NODES + slot);
}

/** Returns whether the page changed. */
export function setFsmCategory(page: Page, slot: number, category: number): boolean {
  if (fsmCategory(page, slot) === category) return false;
  if (isNewPage(page)) initPage(page);
  let node = INNER_NODES + slot;
  page.bytes[NODES + node] = category;
  while (node > 0) {
    node = (node - 1) >> 1;
    page.bytes[NODES + node] = Math.max(nodeAt(page, 2 * node + 1), nodeAt(page, 2 * node + 2));
  }
  return true;
}

/** For truncation: empties `firstSlot` and all after it. */
export function clearFsmFrom(page: Page, firstSlot: number): void {
  for (let slot = firstSlot; slot < FSM_SLOTS_PER_PAGE; slot++) setFsmCategory(page, slot, 0);
}

/** All the nodes of the page's tree, from its root. */
export function fsmNodes(page: Page): Buffer {
  return page.bytes.subarray(NODES);
}

export function nextFsmSlot(page: Page): number {
  return page.view.getInt32(NEXT_SLOT, true);
}

/** Where the next search begins, so that successive ones are led to different pages. */
export function setNextFsmSlot(page: Page, slot: number): void {
  page.view.setInt32(NEXT_SLOT, slot, true);
}

/** The first slot of at least `category` from the next slot on, or else from the front. */
export function findFsmSlot(page: Page, category: number): number | undefined {
  const search = (node: number, first: number, width: number, from: number): number | undefined => {
    if (first + width <= from || nodeAt(page, node) < category) return undefined;
    if (width === 1) return first;
    const half = width / 2;
    return search(2 * node + 1, first, half, from) ?? search(2 * node + 2, first + half, half, from);
  };
  return search(0, 0, INNER_NODES + 1, nextFsmSlot(page)) ?? search(0, 0, INNER_NODES + 1, 0);
}
