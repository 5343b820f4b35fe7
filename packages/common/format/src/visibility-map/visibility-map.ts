/**
 * The visibility map: two bits for each heap page, four pages to a byte, after the page header.
 *
 * A set bit is a promise that index-only scans and VACUUM rely on; a clear bit promises nothing. So
 * setting has a record of its own, while clearing rides on the record of the change that breaks the promise.
 */
import type { BlockNumber } from '@quintet/runtime';
import { PAGE_HEADER_SIZE, initPage, isNewPage } from '../page/page-header.ts';
import { Fork, PAGE_SIZE, type Page } from '../page/page.ts';
import type { PageAddress } from '../redo/page-address.ts';
import type { ImpliedChange } from '../redo/resource-manager.ts';

export const Visibility = { allVisible: 0x1, allFrozen: 0x2, both: 0x3 } as const;
export const HEAP_BLOCKS_PER_MAP_PAGE = (PAGE_SIZE - PAGE_HEADER_SIZE) * 4;

export function visibilityMapBlock(heapBlock: number): BlockNumber {
  return Math.floor(heapBlock / HEAP_BLOCKS_PER_MAP_PAGE) as BlockNumber;
}

function byteOf(heapBlock: number): number {
  return PAGE_HEADER_SIZE + ((heapBlock % HEAP_BLOCKS_PER_MAP_PAGE) >> 2);
}

function shiftOf(heapBlock: number): number {
  return 2 * (heapBlock & 3);
}

export function visibilityOf(map: Page, heapBlock: number): number {
  return (map.bytes[byteOf(heapBlock)]! >> shiftOf(heapBlock)) & Visibility.both;
}

export function setVisibility(map: Page, heapBlock: number, bits: number): void {
  if (isNewPage(map)) initPage(map);
  map.bytes[byteOf(heapBlock)]! |= bits << shiftOf(heapBlock);
}

export function visibilityCleared(heap: PageAddress, bits: number): ImpliedChange {
  return {
    node: heap.node,
    fork: Fork.visibilityMap,
    block: visibilityMapBlock(heap.block),
    apply: (map) => void (map.bytes[byteOf(heap.block)]! &= ~(bits << shiftOf(heap.block))),
  };
}

/** For truncation: clears the bits of `heapBlock` and of all later blocks on its page of the map. */
export function clearVisibilityFrom(map: Page, heapBlock: number): void {
  map.bytes[byteOf(heapBlock)]! &= (1 << shiftOf(heapBlock)) - 1;
  map.bytes.fill(0, byteOf(heapBlock) + 1);
}
