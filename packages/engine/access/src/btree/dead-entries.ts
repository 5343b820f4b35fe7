/**
 * Removing the entries of dead rows without VACUUM, when a leaf is full.
 *
 * A scan that finds only dead versions behind an entry marks it, and marked entries go first. An update that leaves an
 * index's key alone, but is not HOT, adds a duplicate that no scan may ever look at. So before such an entry splits a
 * page, *bottom-up deletion* visits the few heap pages that most of the page's duplicates point to.
 */
import {
  BTreeFlag,
  LINE_POINTER_SIZE,
  LineState,
  PAGE_SIZE,
  type Page,
  type Removal,
  TID_SIZE,
  type Tid,
  btreeDeleteRecord,
  firstDataLine,
  freeSpace,
  heapTidCount,
  heapTidsAt,
  heapTidsOf,
  itemLength,
  itemPosition,
  lineCount,
  lineState,
  readTid,
  setBTreeFlag,
  setLineState,
  tidBlock,
  tidOffset,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';
import { isChainDead } from '../heap/hot-chain.ts';
import type { BTree } from './btree.ts';
import { haveSameKey } from './deduplication.ts';

const MAX_HEAP_PAGES = 6;
/** Heap pages this close together are cheap to visit together. */
const NEARBY_BLOCKS = 3;
const TARGET_BYTES = PAGE_SIZE / 16;
/** With less room than this the page would soon be full again, so it is deduplicated as well. */
const ENOUGH_BYTES = Math.floor(PAGE_SIZE / 24);

/** What a leaf has for one heap page. */
interface Prospect {
  readonly block: number;
  /** With the bytes that each would free. */
  readonly entries: { readonly tid: Tid; readonly bytes: number }[];
  duplicates: number;
}

/** A hint, and so not logged. The entry goes for good when its page is next full. */
export function markDead(leaf: Frame, line: number): void {
  setLineState(leaf, line, LineState.dead);
  setBTreeFlag(leaf, BTreeFlag.hasGarbage, true);
  leaf.file?.onHint?.(leaf);
}

/** False for a row whose page is not in the cache, as the answer is not worth a read. May stall. */
export function isKnownDead({ file }: Heap, tid: Tid): boolean {
  const page = file.main.cached(tidBlock(tid));
  return page !== undefined && isChainDead(file.cache.transactions, page, tidOffset(tid));
}

/** What it takes to rid a leaf of the TIDs that `isDead`, or undefined if it has none. */
export function planRemoval(leaf: Page, isDead: (tid: Tid, line: number) => boolean): Removal | undefined {
  const deleted: number[] = [];
  const shortened: Removal['shortened'][number][] = [];
  for (let line = firstDataLine(leaf); line <= lineCount(leaf); line++) {
    const tuple = itemPosition(leaf, line);
    const count = heapTidCount(leaf.view, tuple);
    const tids = heapTidsAt(leaf.view, tuple);
    let positions: number[] | undefined;
    for (let position = 0; position < count; position++)
      if (isDead(readTid(leaf.view, tids + position * TID_SIZE), line)) (positions ??= []).push(position);
    if (positions?.length === count) deleted.push(line);
    else if (positions) shortened.push({ line, positions });
  }
  return deleted.length + shortened.length > 0 ? { deleted, shortened } : undefined;
}

function remove({ file }: BTree, xid: Xid, leaf: Frame, isDead: (tid: Tid, line: number) => boolean): void {
  const removal = planRemoval(leaf, isDead);
  if (removal) file.apply(btreeDeleteRecord(xid, leaf, removal, file.cache.transactions.horizon), [leaf]);
}

/** Takes along the dead among their neighbours in the heap, and the new row's. False if none was marked. May stall. */
export function removeMarkedEntries(tree: BTree, xid: Xid, heap: Heap, leaf: Frame, newTid: Tid): boolean {
  const isMarked = (line: number): boolean => lineState(leaf, line) === LineState.dead;
  const blocks = new Set<number>();
  for (let line = firstDataLine(leaf); line <= lineCount(leaf); line++) {
    if (isMarked(line)) for (const tid of heapTidsOf(leaf.view, itemPosition(leaf, line))) blocks.add(tidBlock(tid));
  }
  if (blocks.size === 0) return false;
  blocks.add(tidBlock(newTid));
  remove(tree, xid, leaf, (tid, line) => isMarked(line) || (blocks.has(tidBlock(tid)) && isKnownDead(heap, tid)));
  return true;
}

/** False if deduplication should be tried too. May stall. */
export function deleteBottomUp(tree: BTree, xid: Xid, heap: Heap, leaf: Frame, neededBytes: number): boolean {
  const { prospects, hasDuplicates } = survey(leaf);
  const dead = new Set<Tid>();
  let target = Math.max(TARGET_BYTES, neededBytes + LINE_POINTER_SIZE);
  let freed = 0;
  let nearby = true;
  for (const [turn, { block, entries }] of prospects.entries()) {
    // The further the search strays, the less it settles for, and one page without gain ends it.
    nearby &&= turn === 0 || Math.abs(block - prospects[turn - 1]!.block) <= NEARBY_BLOCKS;
    if (!nearby) target >>= 1;
    const page = heap.file.main.page(block);
    const found = entries.filter(({ tid }) => isChainDead(heap.file.cache.transactions, page, tidOffset(tid)));
    for (const { tid, bytes } of found) {
      dead.add(tid);
      freed += bytes;
    }
    if (found.length === 0 || freed >= target) break;
  }
  if (dead.size > 0) remove(tree, xid, leaf, (tid) => dead.has(tid));
  return !hasDuplicates || freeSpace(leaf) >= Math.max(ENOUGH_BYTES - LINE_POINTER_SIZE, neededBytes);
}

/** The heap pages that are most worth a visit, best first. */
function survey(leaf: Page): { prospects: Prospect[]; hasDuplicates: boolean } {
  const byBlock = new Map<number, Prospect>();
  const [first, last] = [firstDataLine(leaf), lineCount(leaf)];
  const equalsNext = (line: number): boolean =>
    line < last && haveSameKey(leaf, itemPosition(leaf, line), leaf, itemPosition(leaf, line + 1));
  let hasDuplicates = false;
  for (let line = first, isLikeNext = false; line <= last; line++) {
    const tids = heapTidsOf(leaf.view, itemPosition(leaf, line));
    const bytes = tids.length > 1 ? TID_SIZE : itemLength(leaf, line) + LINE_POINTER_SIZE;
    for (const tid of tids) {
      const block = tidBlock(tid);
      let prospect = byBlock.get(block);
      if (!prospect) byBlock.set(block, (prospect = { block, entries: [], duplicates: 0 }));
      prospect.entries.push({ tid, bytes });
    }
    const isLikeLast: boolean = isLikeNext;
    isLikeNext = equalsNext(line);
    if (!isLikeLast && !isLikeNext) continue;
    hasDuplicates = true;
    // A posting list counts once, for the page that holds at least half of it.
    const middle = tidBlock(tids[tids.length >> 1]!);
    if (middle === tidBlock(tids[0]!) || middle === tidBlock(tids.at(-1)!)) byBlock.get(middle)!.duplicates++;
  }
  // Counts are compared by their power of two, so that near ties go to the order of the heap.
  const magnitude = (count: number): number => 32 - Math.clz32(count - 1);
  const prospects = [...byBlock.values()].sort(
    (a, b) =>
      magnitude(Math.max(4, b.duplicates)) - magnitude(Math.max(4, a.duplicates)) ||
      magnitude(b.entries.length) - magnitude(a.entries.length) ||
      a.block - b.block,
  );
  return { prospects: prospects.slice(0, MAX_HEAP_PAGES), hasDuplicates };
}
