/**
 * The pages of every method but the B-tree. Each has the standard header, and ends with
 *
 *     | kind (1) | level (1) | - (2) | next (4) | stamp (4) | next free (4) | freed at (8) |
 *
 * Block 0 is the metapage, an array of 32-bit slots. So block number 0 can mean "none".
 */
import { PAGE_HEADER_SIZE, PAGE_SIZE, type Page, PageHeader, initPage, pageSpecial } from '@quintet/format';
import { SqlError } from '@quintet/runtime';
import type { Frame } from '../../cache/frame.ts';
import type { RelationFile } from '../../cache/relation-file.ts';

export const METAPAGE = 0;
export const NO_BLOCK = 0;

export const PageKind = { meta: 1, entries: 2, directory: 3, bucket: 4 } as const;
export type PageKind = (typeof PageKind)[keyof typeof PageKind];

const SPECIAL_SIZE = 24;
const SPECIAL = PAGE_SIZE - SPECIAL_SIZE;
/** The room between the header and the special space. */
export const PAGE_CAPACITY = SPECIAL - PAGE_HEADER_SIZE;
export const SLOTS_PER_PAGE = PAGE_CAPACITY / 4;

/** The 32-bit fields of the special space. */
export const Link = { next: SPECIAL + 4, stamp: SPECIAL + 8, nextFree: SPECIAL + 12 } as const;
export type Link = (typeof Link)[keyof typeof Link];
export const FREED_AT = SPECIAL + 16;

/** The slots of the metapage. Those from `own` on are the method's. */
export const MetaSlot = { firstFree: 0, lastFree: 1, root: 2, own: 3 } as const;

export function initIndexPage(page: Page, kind: PageKind, level: number): void {
  initPage(page, SPECIAL_SIZE);
  page.bytes[SPECIAL] = kind;
  page.bytes[SPECIAL + 1] = level;
}

/** May stall. */
export function indexPage(file: RelationFile, block: number, kind: PageKind): Frame {
  const page = file.main.page(block);
  if (pageSpecial(page) === SPECIAL && page.bytes[SPECIAL] === kind) return page;
  throw new SqlError('index_corrupted', `index file ${file.files.node.relation} has a damaged page at block ${block}`, {
    hint: 'Please REINDEX it.',
  });
}

/** Leaves are at level 0. */
export function levelOf(page: Page): number {
  return page.bytes[SPECIAL + 1]!;
}

export function linkOf(page: Page, link: Link): number {
  return page.view.getUint32(link, true);
}

export function setLink(page: Page, link: Link, value: number): void {
  page.view.setUint32(link, value, true);
}

export function setLower(page: Page, lower: number): void {
  page.view.setUint16(PageHeader.lower, lower, true);
}

/** A slot that was never set lies in the hole, and so holds zero. */
export function slotOf(page: Page, slot: number): number {
  return page.view.getUint32(PAGE_HEADER_SIZE + 4 * slot, true);
}

export function setSlot(page: Page, slot: number, value: number): void {
  const at = PAGE_HEADER_SIZE + 4 * slot;
  page.view.setUint32(at, value, true);
  setLower(page, Math.max(at + 4, page.view.getUint16(PageHeader.lower, true)));
}

/** May stall. */
export function metaSlot(file: RelationFile, slot: number): number {
  return slotOf(indexPage(file, METAPAGE, PageKind.meta), slot);
}
