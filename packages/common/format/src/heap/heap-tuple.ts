/**
 * One version of a row. Functions here take the tuple's position in its page.
 *
 *     0      4      8     12     18          20         22       23
 *     | xmin | xmax | cid | ctid | infomask2 | infomask | t_hoff | null bitmap | padding | columns
 *                                |<-------------------------- the body ------------------------->|
 *
 * `xmin` made the version and `xmax` deleted, replaced or locked it; `ctid` points to the next version, or to
 * the tuple itself. WAL carries only the body, since the rest follows from the record.
 */
import type { Xid } from '@quintet/runtime';
import { LINE_POINTER_SIZE, LineState, freeSpace, lineCount, lineState } from '../page/line-pointers.ts';
import { PAGE_HEADER_SIZE, PageFlag, hasPageFlag, maxAlign } from '../page/page-header.ts';
import { PAGE_SIZE, type Page } from '../page/page.ts';
import { type Tid, readTid } from '../page/tid.ts';

export const HeapTuple = {
  xmin: 0,
  xmax: 4,
  commandId: 8,
  ctid: 12,
  body: 18,
  infomask2: 18,
  infomask: 20,
  headerSize: 22,
  nullBitmap: 23,
} as const;

export const Infomask = {
  hasNulls: 0x0001,
  hasVarWidth: 0x0002,
  hasExternal: 0x0004,
  xmaxKeyShareLock: 0x0010,
  comboCommandId: 0x0020,
  xmaxExclusiveLock: 0x0040,
  xmaxLockOnly: 0x0080,
  xminCommitted: 0x0100,
  xminInvalid: 0x0200,
  /** Both hints at once: visible to all, whatever `xmin` says. */
  xminFrozen: 0x0300,
  xmaxCommitted: 0x0400,
  xmaxInvalid: 0x0800,
  xmaxIsMulti: 0x1000,
  updated: 0x2000,
  /** All that describes `xmax`. */
  xmaxBits: 0x1cd0,
} as const;

export const Infomask2 = { keysUpdated: 0x2000, hotUpdated: 0x4000, heapOnly: 0x8000 } as const;
export const ATTRIBUTE_COUNT_MASK = 0x07ff;

export const MAX_HEAP_TUPLE_SIZE = PAGE_SIZE - maxAlign(PAGE_HEADER_SIZE + LINE_POINTER_SIZE);
export const MAX_HEAP_TUPLES_PER_PAGE = Math.floor(
  (PAGE_SIZE - PAGE_HEADER_SIZE) / (maxAlign(HeapTuple.nullBitmap) + LINE_POINTER_SIZE),
);

export function tupleXmin(page: Page, tuple: number): Xid {
  return page.view.getUint32(tuple + HeapTuple.xmin, true) as Xid;
}

export function tupleXmax(page: Page, tuple: number): Xid {
  return page.view.getUint32(tuple + HeapTuple.xmax, true) as Xid;
}

export function tupleCommandId(page: Page, tuple: number): number {
  return page.view.getUint32(tuple + HeapTuple.commandId, true);
}

export function setTupleCommandId(page: Page, tuple: number, commandId: number, combo: boolean): void {
  page.view.setUint32(tuple + HeapTuple.commandId, commandId, true);
  changeInfomask(page, tuple, Infomask.comboCommandId, combo ? Infomask.comboCommandId : 0);
}

export function tupleCtid(page: Page, tuple: number): Tid {
  return readTid(page.view, tuple + HeapTuple.ctid);
}

export function tupleInfomask(page: Page, tuple: number): number {
  return page.view.getUint16(tuple + HeapTuple.infomask, true);
}

export function tupleInfomask2(page: Page, tuple: number): number {
  return page.view.getUint16(tuple + HeapTuple.infomask2, true);
}

export function changeInfomask(page: Page, tuple: number, clear: number, set: number): void {
  page.view.setUint16(tuple + HeapTuple.infomask, (tupleInfomask(page, tuple) & ~clear) | set, true);
}

export function changeInfomask2(page: Page, tuple: number, clear: number, set: number): void {
  page.view.setUint16(tuple + HeapTuple.infomask2, (tupleInfomask2(page, tuple) & ~clear) | set, true);
}

/** Whether the next version is on this page and has no index entries of its own. */
export function isHotUpdated(page: Page, tuple: number): boolean {
  const infomask = tupleInfomask(page, tuple);
  return (
    (tupleInfomask2(page, tuple) & Infomask2.hotUpdated) !== 0 &&
    !(infomask & Infomask.xmaxInvalid) &&
    (infomask & Infomask.xminFrozen) !== Infomask.xminInvalid
  );
}

export function isHeapOnly(page: Page, tuple: number): boolean {
  return (tupleInfomask2(page, tuple) & Infomask2.heapOnly) !== 0;
}

/** The first line after `after` that a new tuple may take. */
export function nextFreeLine(page: Page, after = 0): number {
  const count = lineCount(page);
  if (hasPageFlag(page, PageFlag.hasFreeLines)) {
    for (let line = after + 1; line <= count; line++) if (lineState(page, line) === LineState.unused) return line;
  }
  return Math.max(count, after) + 1;
}

/** The room for one more tuple. Dead line pointers alone can fill a page. */
export function heapFreeSpace(page: Page): number {
  const outOfLines = lineCount(page) >= MAX_HEAP_TUPLES_PER_PAGE && nextFreeLine(page) > MAX_HEAP_TUPLES_PER_PAGE;
  return outOfLines ? 0 : freeSpace(page);
}
