/**
 * The 24 bytes that open every page.
 *
 *     0        8          10      12      14      16        18        20          24
 *     | pd_lsn | checksum | flags | lower | upper | special | version | prune_xid |
 *     | line pointers ->  lower ...... the hole ...... upper  <- items | special space |
 */
import type { Lsn, Xid } from '@quintet/runtime';
import { PAGE_SIZE, type Page } from './page.ts';

export const PAGE_HEADER_SIZE = 24;
export const PageHeader = {
  lsn: 0,
  checksum: 8,
  flags: 10,
  lower: 12,
  upper: 14,
  special: 16,
  version: 18,
  pruneXid: 20,
} as const;
export const PageFlag = { hasFreeLines: 0x1, full: 0x2, allVisible: 0x4 } as const;

const LAYOUT_VERSION = 4;

/** Rounds up to the alignment of items on a page: PostgreSQL's `MAXALIGN`. */
export function maxAlign(size: number): number {
  return (size + 7) & ~7;
}

export function initPage({ bytes, view }: Page, specialSize = 0): void {
  const special = PAGE_SIZE - maxAlign(specialSize);
  bytes.fill(0);
  view.setUint16(PageHeader.lower, PAGE_HEADER_SIZE, true);
  view.setUint16(PageHeader.upper, special, true);
  view.setUint16(PageHeader.special, special, true);
  view.setUint16(PageHeader.version, PAGE_SIZE | LAYOUT_VERSION, true);
}

/** Whether the page was never initialized, as when a file was extended past it. */
export function isNewPage(page: Page): boolean {
  return pageUpper(page) === 0;
}

export function pageLsn({ view }: Page): Lsn {
  return (view.getUint32(PageHeader.lsn, true) * 2 ** 32 + view.getUint32(PageHeader.lsn + 4, true)) as Lsn;
}

export function setPageLsn({ view }: Page, lsn: Lsn): void {
  view.setUint32(PageHeader.lsn, Math.floor(lsn / 2 ** 32), true);
  view.setUint32(PageHeader.lsn + 4, lsn >>> 0, true);
}

export function pageLower(page: Page): number {
  return page.view.getUint16(PageHeader.lower, true);
}

export function pageUpper(page: Page): number {
  return page.view.getUint16(PageHeader.upper, true);
}

export function pageSpecial(page: Page): number {
  return page.view.getUint16(PageHeader.special, true);
}

export function hasPageFlag(page: Page, flag: number): boolean {
  return (page.bytes[PageHeader.flags]! & flag) !== 0;
}

export function setPageFlag({ bytes }: Page, flag: number, on: boolean): void {
  const flags = bytes[PageHeader.flags]!;
  bytes[PageHeader.flags] = on ? flags | flag : flags & ~flag;
}

/** The oldest transaction that may have left a dead tuple here, or zero. */
export function pagePruneXid(page: Page): Xid {
  return page.view.getUint32(PageHeader.pruneXid, true) as Xid;
}

export function setPagePruneXid(page: Page, xid: Xid): void {
  page.view.setUint32(PageHeader.pruneXid, xid, true);
}

/** Blanks what may differ between two copies of any page: the LSN, the checksum, the header's hints and the hole. */
export function maskPage(page: Page): void {
  page.bytes.fill(0, PageHeader.lsn, PageHeader.flags);
  setPageFlag(page, PageFlag.hasFreeLines | PageFlag.full, false);
  page.view.setUint32(PageHeader.pruneXid, 0, true);
  page.bytes.fill(0, pageLower(page), pageUpper(page));
}
