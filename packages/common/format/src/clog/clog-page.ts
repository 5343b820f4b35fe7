/**
 * The commit log: two bits for each transaction, four transactions to a byte, lowest bits first. Its pages have
 * no header. A transaction that was cut short by a crash stays "in progress" here, and counts as aborted.
 */
import type { Xid } from '@quintet/runtime';
import { PAGE_SIZE } from '../page/page.ts';

export const ClogStatus = { inProgress: 0, committed: 1, aborted: 2, subCommitted: 3 } as const;
export type ClogStatus = (typeof ClogStatus)[keyof typeof ClogStatus];

export const XIDS_PER_CLOG_PAGE = PAGE_SIZE * 4;
/** The same holds for the files of multixacts. */
export const SLRU_PAGES_PER_SEGMENT = 32;

export function clogPageNumberOf(xid: Xid): number {
  return Math.floor(xid / XIDS_PER_CLOG_PAGE);
}

/** `page` is the page that holds `xid`. */
export function getClogStatus(page: Uint8Array, xid: Xid): ClogStatus {
  return ((page[(xid % XIDS_PER_CLOG_PAGE) >>> 2]! >>> ((xid & 3) * 2)) & 3) as ClogStatus;
}

export function setClogStatus(page: Uint8Array, xid: Xid, status: ClogStatus): void {
  const index = (xid % XIDS_PER_CLOG_PAGE) >>> 2;
  const shift = (xid & 3) * 2;
  page[index] = (page[index]! & ~(3 << shift)) | (status << shift);
}
