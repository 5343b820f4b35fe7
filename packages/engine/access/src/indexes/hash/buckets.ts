/**
 * Linear hashing. With `n` buckets, a hash code's bucket is its low bits: as many as give a number below `n`.
 * The table grows by one bucket at a time, which takes over half the codes of one older bucket.
 *
 *     metapage -> directory pages -> a bucket's first page -> overflow pages
 *
 * A bucket's page is an unsorted array of | hash code (4) | TID (6) |. New entries always go to the first page. When
 * that is full, what it holds moves to a new page right behind it, so no insertion walks the chain.
 */
import { PAGE_HEADER_SIZE, type Page, TID_SIZE, type Tid, pageLower, readTid, writeTid } from '@quintet/format';
import {
  Link,
  METAPAGE,
  MetaSlot,
  NO_BLOCK,
  PAGE_CAPACITY,
  PageKind,
  SLOTS_PER_PAGE,
  linkOf,
  setLink,
  setLower,
  setSlot,
  slotOf,
} from '../pages/index-page.ts';
import type { PageChange } from '../pages/page-change.ts';

export const HashSlot = {
  /** One less than the number of buckets. */
  lastBucket: MetaSlot.own,
  /** While entries are being moved to the last bucket, the next page of its parent to take them from. */
  splitAt: MetaSlot.own + 1,
  directories: MetaSlot.own + 2,
} as const;

export const MAX_BUCKETS = (SLOTS_PER_PAGE - HashSlot.directories) * SLOTS_PER_PAGE;
const ENTRY_SIZE = 4 + TID_SIZE;
export const ENTRIES_PER_PAGE = Math.floor(PAGE_CAPACITY / ENTRY_SIZE);

export interface HashEntry {
  readonly code: number;
  readonly tid: Tid;
}

export function bucketOf(code: number, lastBucket: number): number {
  const mask = 2 ** (32 - Math.clz32(lastBucket)) - 1;
  return (code & mask) <= lastBucket ? code & mask : code & (mask >> 1);
}

/** The bucket from which this one was split off. */
export function parentOf(bucket: number): number {
  return bucket - 2 ** (31 - Math.clz32(bucket));
}

/** The next bucket to which entries with the code move from `bucket`, as the table grows. */
export function heirOf(code: number, bucket: number): number {
  for (let size = 2; size <= 2 ** 32; size *= 2) if (code % size > bucket) return code % size;
  return Infinity;
}

/** May stall. */
export function firstPageOf(read: (block: number) => Page, bucket: number): number {
  const directory = slotOf(read(METAPAGE), HashSlot.directories + Math.floor(bucket / SLOTS_PER_PAGE));
  return directory === NO_BLOCK ? NO_BLOCK : slotOf(read(directory), bucket % SLOTS_PER_PAGE);
}

export function entryCount(page: Page): number {
  return (pageLower(page) - PAGE_HEADER_SIZE) / ENTRY_SIZE;
}

export function entriesOn(page: Page): HashEntry[] {
  const entries: HashEntry[] = [];
  for (let at = PAGE_HEADER_SIZE, end = pageLower(page); at < end; at += ENTRY_SIZE) {
    entries.push({ code: page.view.getUint32(at, true), tid: readTid(page.view, at + 4) });
  }
  return entries;
}

export function collectMatches(page: Page, code: number, into: Tid[]): void {
  for (let at = PAGE_HEADER_SIZE, end = pageLower(page); at < end; at += ENTRY_SIZE) {
    if (page.view.getUint32(at, true) === code) into.push(readTid(page.view, at + 4));
  }
}

/** Keeps the page's first `kept` entries, and puts `entries` after them. */
export function putEntries(page: Page, kept: number, entries: readonly HashEntry[]): void {
  let at = PAGE_HEADER_SIZE + kept * ENTRY_SIZE;
  for (const { code, tid } of entries) {
    page.view.setUint32(at, code, true);
    writeTid(page.bytes, at + 4, tid);
    at += ENTRY_SIZE;
  }
  setLower(page, at);
}

function startBucket(change: PageChange, bucket: number): number {
  const slot = HashSlot.directories + Math.floor(bucket / SLOTS_PER_PAGE);
  if (change.meta(slot) === NO_BLOCK) change.setMeta(slot, change.allocate(PageKind.directory).block);
  const { block } = change.allocate(PageKind.bucket);
  setSlot(change.edit(change.meta(slot)), bucket % SLOTS_PER_PAGE, block);
  return block;
}

/** Adds at most a page of entries. Returns whether the bucket's chain grew. May stall. */
export function addToBucket(change: PageChange, bucket: number, entries: readonly HashEntry[]): boolean {
  const first = change.edit(firstPageOf((block) => change.read(block), bucket) || startBucket(change, bucket));
  const overflows = entryCount(first) + entries.length > ENTRIES_PER_PAGE;
  if (overflows) {
    const overflow = change.allocate(PageKind.bucket);
    putEntries(overflow, 0, entriesOn(first));
    setLink(overflow, Link.next, linkOf(first, Link.next));
    setLink(first, Link.next, overflow.block);
  }
  putEntries(first, overflows ? 0 : entryCount(first), entries);
  return overflows;
}

/**
 * Leaves a page only `kept`, and folds the next page into it if that fits. Returns the page to look at next, which is
 * then the same one. A search that is on its way to the folded page finds it as it was. May stall.
 */
export function keepOnly(change: PageChange, block: number, kept: readonly HashEntry[]): number {
  if (kept.length < entryCount(change.read(block))) putEntries(change.edit(block), 0, kept);
  const next = linkOf(change.read(block), Link.next);
  if (next === NO_BLOCK || kept.length + entryCount(change.read(next)) > ENTRIES_PER_PAGE) return next;
  const page = change.edit(block);
  putEntries(page, kept.length, entriesOn(change.read(next)));
  setLink(page, Link.next, linkOf(change.read(next), Link.next));
  change.free(next);
  return block;
}
