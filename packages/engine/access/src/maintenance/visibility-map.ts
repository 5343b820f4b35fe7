/** What the visibility map says of a heap's pages, and what it would be entitled to say. */
import { type Transaction, type TransactionManager, retrying } from '@quintet/concurrency';
import {
  LineState,
  type Page,
  PageFlag,
  type Tid,
  Visibility,
  hasPageFlag,
  itemPosition,
  lineCount,
  lineState,
  makeTid,
  tupleXmax,
  tupleXmin,
  visibilityMapBlock,
  visibilityOf,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Task, type Xid } from '@quintet/runtime';
import type { Heap } from '../heap/heap.ts';
import { Fate, fateOf } from '../heap/visibility.ts';
import { hasFrozenXmin } from './freeze.ts';

export interface PageVisibility {
  readonly bits: number;
  /** The page's own flag, if it was read. */
  readonly flagged: boolean;
}

/** May stall. */
export function mapBits({ file }: Heap, block: number): number {
  return visibilityOf(file.visibilityMap.page(visibilityMapBlock(block)), block);
}

/** The bits that a line allows its page. May stall. */
export function allowedBits(manager: TransactionManager, page: Page, line: number, horizon: Xid): number {
  const state = lineState(page, line);
  if (state !== LineState.normal) return state === LineState.dead ? 0 : Visibility.both;
  const tuple = itemPosition(page, line);
  if (fateOf(manager, page, tuple, horizon) !== Fate.live) return 0;
  if (!hasFrozenXmin(page, tuple)) return xidPrecedes(tupleXmin(page, tuple), horizon) ? Visibility.allVisible : 0;
  return tupleXmax(page, tuple) === INVALID_XID ? Visibility.both : Visibility.allVisible;
}

export function pageVisibility(heap: Heap, block: number, readPage: boolean): Task<PageVisibility> {
  const { main, cache } = heap.file;
  return retrying(() => ({
    bits: mapBits(heap, block),
    flagged: readPage && block < main.size() && hasPageFlag(main.page(block, cache.readAhead), PageFlag.allVisible),
  }));
}

/** The lines that belie `bit` on pages that have it. There should be none. */
export function* brokenPromises(heap: Heap, { manager, backend }: Transaction, bit: number): Task<Tid[]> {
  const tids: Tid[] = [];
  const checkPage = (block: number): Tid[] => {
    if (!(mapBits(heap, block) & bit)) return [];
    const page = heap.file.main.page(block, heap.file.cache.readAhead);
    const lines = Array.from({ length: lineCount(page) }, (_, index) => index + 1);
    return lines
      .filter((line) => !(allowedBits(manager, page, line, manager.horizon) & bit))
      .map((line) => makeTid(block, line));
  };
  for (let block = 0, blocks = yield* heap.blocks(); block < blocks; block++) {
    tids.push(...(yield* retrying(() => checkPage(block))));
    if (backend.slice.expired) yield* backend.slice.pause();
  }
  return tids;
}
