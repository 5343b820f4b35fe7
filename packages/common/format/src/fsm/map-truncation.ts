/** What cutting a heap short means for its two maps, which must not speak of pages that are gone. */
import type { BlockNumber } from '@quintet/runtime';
import { Fork, type Page } from '../page/page.ts';
import { HEAP_BLOCKS_PER_MAP_PAGE, clearVisibilityFrom, visibilityMapBlock } from '../visibility-map/visibility-map.ts';
import { FSM_SLOTS_PER_PAGE, clearFsmFrom, fsmBlock } from './fsm-page.ts';

export interface MapTruncation {
  readonly fork: Fork;
  /** The fork keeps at most this many blocks. */
  readonly blocks: number;
  /** Its last block, if that covers heap pages on both sides of the cut. `apply` accepts a page of zeros. */
  readonly straddling: { readonly block: BlockNumber; apply(page: Page): void } | undefined;
}

export function mapTruncations(heapBlocks: number): MapTruncation[] {
  const slot = heapBlocks % FSM_SLOTS_PER_PAGE;
  const freeSpaceBlock = fsmBlock(0, Math.floor(heapBlocks / FSM_SLOTS_PER_PAGE));
  const straddlesVisibility = heapBlocks % HEAP_BLOCKS_PER_MAP_PAGE > 0;
  return [
    cutAt(Fork.freeSpaceMap, freeSpaceBlock, slot > 0, (page) => clearFsmFrom(page, slot)),
    cutAt(Fork.visibilityMap, visibilityMapBlock(heapBlocks), straddlesVisibility, (page) =>
      clearVisibilityFrom(page, heapBlocks),
    ),
  ];
}

function cutAt(fork: Fork, block: BlockNumber, straddles: boolean, apply: (page: Page) => void): MapTruncation {
  return straddles
    ? { fork, blocks: block + 1, straddling: { block, apply } }
    : { fork, blocks: block, straddling: undefined };
}
