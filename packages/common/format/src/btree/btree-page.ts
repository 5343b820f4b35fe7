/**
 * The pages of a B-tree, version 4. Each ends in
 *
 *     | left sibling (4) | right sibling (4) | level (4) | flags (2) | vacuum cycle (2) |
 *
 * Unless it is the rightmost of its level, its first item is the *high key*, an upper bound on the others.
 * A page on its way out of the tree is first *half dead*: it has lost its downlink. Then it is *deleted*: its siblings
 * skip it, and it holds nothing but its old links and the transaction id after which nobody can still be heading for it.
 */
import type { BlockNumber } from '@quintet/runtime';
import { PAGE_HEADER_SIZE, PageHeader, initPage } from '../page/page-header.ts';
import { PAGE_SIZE, type Page, pageOver } from '../page/page.ts';
import { readUint64, writeUint64 } from '../wal/lsn.ts';

export const BTreeFlag = {
  leaf: 0x01,
  root: 0x02,
  deleted: 0x04,
  meta: 0x08,
  halfDead: 0x10,
  /** Half dead or deleted: its keys now belong to the page on its right. */
  ignored: 0x14,
  hasGarbage: 0x40,
  incompleteSplit: 0x80,
  hasFullXid: 0x100,
} as const;

/** No page links to the metapage, so its number stands for "none". */
export const NO_BTREE_PAGE = 0 as BlockNumber;
export const HIGH_KEY_LINE = 1;
/** Three of these fit on a page, each with a heap TID added. */
export const MAX_BTREE_TUPLE_SIZE = 2704;

export const BTREE_SPECIAL_SIZE = 16;
const SPECIAL = PAGE_SIZE - BTREE_SPECIAL_SIZE;
const Special = { left: SPECIAL, right: SPECIAL + 4, level: SPECIAL + 8, flags: SPECIAL + 12 } as const;

/** The bytes that items and their line pointers can take. */
export const BTREE_PAGE_CAPACITY = SPECIAL - PAGE_HEADER_SIZE;

export function initBTreePage(page: Page, level: number, left: BlockNumber, right: BlockNumber, flags = 0): void {
  initPage(page, BTREE_SPECIAL_SIZE);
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

export function btreeFlags(page: Page): number {
  return page.view.getUint16(Special.flags, true);
}

export function hasBTreeFlag(page: Page, flag: number): boolean {
  return (btreeFlags(page) & flag) !== 0;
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

/** `safeXid` has its epoch. */
export function initDeletedPage(
  page: Page,
  level: number,
  left: BlockNumber,
  right: BlockNumber,
  safeXid: number,
): void {
  initBTreePage(page, level, left, right, BTreeFlag.deleted | BTreeFlag.hasFullXid);
  writeUint64(page.bytes, PAGE_HEADER_SIZE, safeXid);
  page.view.setUint16(PageHeader.lower, PAGE_HEADER_SIZE + 8, true);
}

export function deletedPageSafeXid(page: Page): number {
  return readUint64(page.bytes, PAGE_HEADER_SIZE);
}

const scratch = pageOver(Buffer.alloc(PAGE_SIZE));

/** For redo that rebuilds a page from its old self. The copy is good until the next is made. */
export function scratchCopy(page: Page): Page {
  scratch.bytes.set(page.bytes);
  return scratch;
}
