/**
 * Pruning takes back the space of dead tuples within one page, without a visit to any index.
 *
 * The dead versions at the head of a chain go. Its root line, which indexes point to, stays: as a redirect to the
 * first survivor, or marked dead until VACUUM has removed the index entries.
 */
import type { TransactionManager } from '@quintet/concurrency';
import {
  LineState,
  PAGE_SIZE,
  PageFlag,
  type Pruning,
  hasPageFlag,
  heapFreeSpace,
  heapPruneRecord,
  isHeapOnly,
  itemPosition,
  lineCount,
  lineState,
  pagePruneXid,
  setPageFlag,
  setPagePruneXid,
  tupleInfomask,
  xidPrecedes,
} from '@quintet/format';
import { INVALID_XID, type Xid } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import type { RelationFile } from '../cache/relation-file.ts';
import type { Heap } from './heap.ts';
import { NO_LINE, chainNext, chainStart } from './hot-chain.ts';
import { Fate, NOT_DELETED, deleterOf, fateOf } from './visibility.ts';

const MIN_FREE_BYTES = PAGE_SIZE / 10;
const NO_TUPLE = 255;

/** By line, for the page being pruned. A tuple that has been dealt with becomes NO_TUPLE. */
const fates = new Uint8Array(PAGE_SIZE / 4);

/** What every reader does on arriving at a page. Returns the page, perhaps in another frame. May stall. */
export function pruneIfCrowded({ file, reservedBytes, activity }: Heap, frame: Frame): Frame {
  const pruneXid = pagePruneXid(frame);
  if (pruneXid === INVALID_XID) return frame;
  const crowded = hasPageFlag(frame, PageFlag.full) || heapFreeSpace(frame) < Math.max(reservedBytes, MIN_FREE_BYTES);
  if (!crowded || file.congested || file.cache.cluster.isReplaying) return frame;
  const { horizon } = file.cache.transactions;
  if (!xidPrecedes(pruneXid, horizon)) return frame;
  const pruned = prune(file, frame, horizon);
  activity.notePruned(pruned.removed - pruned.deadLines);
  return pruned.frame;
}

/** May stall. */
export function prune(
  file: RelationFile,
  page: Frame,
  horizon: Xid,
): { frame: Frame; removed: number; deadLines: number } {
  const pruning: Pruning = { redirected: [], dead: [], unused: [], newestRemovedXid: INVALID_XID };
  const count = lineCount(page);
  let nextPruneXid = INVALID_XID;
  let removed = 0;
  for (let line = 1; line <= count; line++) {
    fates[line] = NO_TUPLE;
    if (lineState(page, line) !== LineState.normal) continue;
    const tuple = itemPosition(page, line);
    const fate = (fates[line] = fateOf(file.cache.transactions, page, tuple, horizon));
    if (fate === Fate.live || tupleInfomask(page, tuple) & NOT_DELETED) continue;
    const xmax = deleterOf(file.cache.transactions, page, tuple);
    if (fate !== Fate.dead) {
      if (nextPruneXid === INVALID_XID || xidPrecedes(xmax, nextPruneXid)) nextPruneXid = xmax;
    } else if (xidPrecedes(pruning.newestRemovedXid, xmax) && xidPrecedes(xmax, horizon)) {
      pruning.newestRemovedXid = xmax;
    }
  }

  for (let root = 1; root <= count; root++) removed += pruneChain(file.cache.transactions, page, root, pruning);
  // What is dead and on no chain's head is the work of aborted updates.
  for (let line = 1; line <= count; line++) {
    if (fates[line] === Fate.dead && isHeapOnly(page, itemPosition(page, line))) {
      pruning.unused.push(line);
      removed++;
    }
  }

  let frame = page;
  if (removed > 0 || pruning.dead.length > 0) {
    frame = file.main.unshared(page);
    file.apply(heapPruneRecord(frame, pruning), [frame]);
  }
  setPagePruneXid(frame, nextPruneXid);
  setPageFlag(frame, PageFlag.full, false);
  return { frame, removed, deadLines: pruning.dead.length };
}

/** Returns how many tuples go. */
function pruneChain(manager: TransactionManager, page: Frame, root: number, pruning: Pruning): number {
  const first = chainStart(page, root);
  if (first === NO_LINE) {
    if (lineState(page, root) === LineState.redirect) pruning.dead.push(root);
    return 0;
  }
  // What comes before a dead version is dead too, even if its own deleter is more recent than the horizon.
  let lastDead = NO_LINE;
  for (let line = first; line !== NO_LINE && fates[line]! <= Fate.recentlyDead; line = chainNext(manager, page, line)) {
    if (fates[line] === Fate.dead) lastDead = line;
  }
  if (lastDead === NO_LINE) return 0;

  const survivor = chainNext(manager, page, lastDead);
  let removed = 0;
  for (let line = first; line !== survivor; line = chainNext(manager, page, line)) {
    if (line !== root) pruning.unused.push(line);
    fates[line] = NO_TUPLE;
    removed++;
  }
  if (survivor === NO_LINE) pruning.dead.push(root);
  else pruning.redirected.push(root, survivor);
  return removed;
}
