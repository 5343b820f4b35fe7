/**
 * The pages of a B-tree, version 4. Each ends in
 *
 *     | left sibling (4) | right sibling (4) | level (4) | flags (2) | vacuum cycle (2) |
 *
 * Unless it is the rightmost of its level, its first item is the *high key*, an upper bound on the others.
 * Block 0 is the metapage, which after its header holds
 *
 *     | magic | version | root | level | fast root | fast level | deleted pages | - | tuples (8) | all equal image (1) |
 */
import type { BlockNumber } from '@quintet/runtime';
import { PAGE_HEADER_SIZE, PageHeader, initPage } from '../page/page-header.ts';
import { PAGE_SIZE, type Page } from '../page/page.ts';

export const BTreeFlag = { leaf: 0x01, root: 0x02, meta: 0x08, hasGarbage: 0x40, incompleteSplit: 0x80 } as const;

export const BTREE_METAPAGE = 0 as BlockNumber;
/** No page links to the metapage, so its number stands for "none". */
export const NO_BTREE_PAGE = 0 as BlockNumber;
export const BTREE_VERSION = 4;
export const HIGH_KEY_LINE = 1;
/** Three of these fit on a page, each with a heap TID added. */
export const MAX_BTREE_TUPLE_SIZE = 2704;

const SPECIAL_SIZE = 16;
const SPECIAL = PAGE_SIZE - SPECIAL_SIZE;
const Special = { left: SPECIAL, right: SPECIAL + 4, level: SPECIAL + 8, flags: SPECIAL + 12 } as const;

/** The bytes that items and their line pointers can take. */
export const BTREE_PAGE_CAPACITY = SPECIAL - PAGE_HEADER_SIZE;

const MAGIC = 0x053162;
const Meta = { magic: 24, version: 28, root: 32, level: 36, fastRoot: 40, fastLevel: 44, tuples: 56, end: 72 } as const;

export function initBTreePage(page: Page, level: number, left: BlockNumber, right: BlockNumber, flags = 0): void {
  initPage(page, SPECIAL_SIZE);
  setLeftSibling(page, left);
  setRightSibling(page, right);
  page.view.setUint32(Special.level, level, true);
  setBTreeFlag(page, flags | (level === 0 ? BTreeFlag.leaf : 0), true);
}

export function leftSibling(page: Page): BlockNumber {
  return page.view.getUint32(Special.left, true) as BlockNumber;
}

export function setLeftSibling(page: Page, block: BlockNumber): void {
  page.view.setUint32(Special.left, block, true);
}

export function rightSibling(page: Page): BlockNumber {
  return page.view.getUint32(Special.right, true) as BlockNumber;
}

export function setRightSibling(page: Page, block: BlockNumber): void {
  page.view.setUint32(Special.right, block, true);
}

/** Leaves are level 0. */
export function btreeLevel(page: Page): number {
  return page.view.getUint32(Special.level, true);
}

export function hasBTreeFlag(page: Page, flag: number): boolean {
  return (page.view.getUint16(Special.flags, true) & flag) !== 0;
}

export function setBTreeFlag({ view }: Page, flag: number, on: boolean): void {
  const flags = view.getUint16(Special.flags, true);
  view.setUint16(Special.flags, on ? flags | flag : flags & ~flag, true);
}

export function isRightmost(page: Page): boolean {
  return rightSibling(page) === NO_BTREE_PAGE;
}

export function firstDataLine(page: Page): number {
  return isRightmost(page) ? HIGH_KEY_LINE : HIGH_KEY_LINE + 1;
}

export function initMetapage(page: Page, root: BlockNumber, level: number): void {
  const { view } = page;
  initPage(page, SPECIAL_SIZE);
  setBTreeFlag(page, BTreeFlag.meta, true);
  view.setUint32(Meta.magic, MAGIC, true);
  view.setUint32(Meta.version, BTREE_VERSION, true);
  view.setUint32(Meta.root, root, true);
  view.setUint32(Meta.level, level, true);
  view.setUint32(Meta.fastRoot, root, true);
  view.setUint32(Meta.fastLevel, level, true);
  view.setFloat64(Meta.tuples, -1, true);
  // Otherwise an image of the page would leave the metadata out, as part of the hole.
  view.setUint16(PageHeader.lower, Meta.end, true);
}

/** NO_BTREE_PAGE until the first entry is inserted. */
export function metapageRoot(page: Page): BlockNumber {
  return page.view.getUint32(Meta.root, true) as BlockNumber;
}
