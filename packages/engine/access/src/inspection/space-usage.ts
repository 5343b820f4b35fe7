/** Where the bytes of a table or an index go. */
import { type Transaction, retrying } from '@quintet/concurrency';
import {
  BTREE_METAPAGE,
  BTreeFlag,
  FSM_SLOTS_PER_PAGE,
  LineState,
  PAGE_SIZE,
  Visibility,
  btreeLevel,
  firstDataLine,
  freeSpace,
  fsmBlock,
  fsmCategory,
  hasBTreeFlag,
  heapFreeSpace,
  isNewPage,
  isRightmost,
  itemLength,
  itemPosition,
  lineCount,
  lineState,
  rightSibling,
} from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { BTree } from '../btree/btree.ts';
import type { RelationFile } from '../cache/relation-file.ts';
import type { Heap } from '../heap/heap.ts';
import { existsFor } from '../heap/visibility.ts';
import { mapBits } from '../maintenance/visibility-map.ts';

const FSM_CATEGORY_BYTES = 32;

export class SpaceUsage {
  blocks = 0;
  scannedBlocks = 0;
  liveTuples = 0;
  liveBytes = 0;
  deadTuples = 0;
  deadBytes = 0;
  freeBytes = 0;
  /** The rest are for B-trees. Half-dead pages count as empty. */
  innerPages = 0;
  leafPages = 0;
  emptyPages = 0;
  deletedPages = 0;
  leafFreeBytes = 0;
  /** Leaves whose right sibling comes earlier in the file. */
  fragments = 0;

  count(live: boolean, bytes: number): void {
    this[live ? 'liveTuples' : 'deadTuples']++;
    this[live ? 'liveBytes' : 'deadBytes'] += bytes;
  }
}

/** `visit` may stall, but only before it counts. */
function* survey(
  file: RelationFile,
  { backend }: Transaction,
  visit: (block: number, usage: SpaceUsage) => void,
): Task<SpaceUsage> {
  const usage = new SpaceUsage();
  usage.blocks = yield* retrying(() => file.main.size());
  for (let block = 0; block < usage.blocks; block++) {
    yield* retrying(() => visit(block, usage));
    if (backend.slice.expired) yield* backend.slice.pause();
  }
  return usage;
}

/** If `approximate`, all-visible pages are not read: what the free space map does not list counts as live. */
export function heapUsage(heap: Heap, transaction: Transaction, approximate: boolean): Task<SpaceUsage> {
  const { main, freeSpaceMap, cache } = heap.file;
  return survey(heap.file, transaction, (block, usage) => {
    if (approximate && mapBits(heap, block) & Visibility.allVisible) {
      const map = freeSpaceMap.page(fsmBlock(0, Math.floor(block / FSM_SLOTS_PER_PAGE)));
      const free = fsmCategory(map, block % FSM_SLOTS_PER_PAGE) * FSM_CATEGORY_BYTES;
      usage.freeBytes += free;
      usage.liveBytes += PAGE_SIZE - free;
      return;
    }
    const page = main.page(block, cache.readAhead);
    const lines = Array.from({ length: lineCount(page) }, (_, index) => index + 1).filter(
      (line) => lineState(page, line) === LineState.normal,
    );
    const live = lines.map((line) => existsFor(transaction, page, itemPosition(page, line)) !== false);
    lines.forEach((line, index) => usage.count(live[index]!, itemLength(page, line)));
    usage.freeBytes += heapFreeSpace(page);
    usage.scannedBlocks++;
  });
}

export function treeUsage({ file }: BTree, transaction: Transaction): Task<SpaceUsage> {
  return survey(file, transaction, (block, usage) => {
    if (block === BTREE_METAPAGE) return;
    const page = file.main.page(block, file.cache.readAhead);
    if (isNewPage(page) || hasBTreeFlag(page, BTreeFlag.ignored)) {
      usage[hasBTreeFlag(page, BTreeFlag.halfDead) ? 'emptyPages' : 'deletedPages']++;
      usage.freeBytes += PAGE_SIZE;
    } else if (btreeLevel(page) > 0) usage.innerPages++;
    else {
      usage.leafPages++;
      usage.leafFreeBytes += freeSpace(page);
      usage.freeBytes += freeSpace(page);
      if (!isRightmost(page) && rightSibling(page) < block) usage.fragments++;
      for (let line = firstDataLine(page); line <= lineCount(page); line++) {
        usage.count(lineState(page, line) !== LineState.dead, itemLength(page, line));
      }
    }
  });
}
