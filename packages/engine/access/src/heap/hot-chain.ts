/**
 * An update that changes no indexed column, and fits the same page, adds no index entries. Its version is a
 * *heap-only tuple*, reached from the line that the indexes know:
 *
 *     index entry -> line 1 (redirect) -> line 4 -> line 7 (the newest)
 *
 * Functions here give line numbers, and NO_LINE at the end.
 */
import type { Snapshot, TransactionManager } from '@quintet/concurrency';
import {
  HeapTuple,
  LineState,
  type Page,
  isHeapOnly,
  isHotUpdated,
  itemPosition,
  lineCount,
  lineState,
  tupleXmin,
} from '@quintet/format';
import { Fate, deleterOf, fateOf, isVisibleTo } from './visibility.ts';

export const NO_LINE = 0;

export function holdsTuple(page: Page, line: number): boolean {
  return line >= 1 && line <= lineCount(page) && lineState(page, line) === LineState.normal;
}

/** The oldest version that an index entry for `root` leads to. */
export function chainStart(page: Page, root: number): number {
  if (root > lineCount(page)) return NO_LINE;
  const state = lineState(page, root);
  const position = itemPosition(page, root);
  if (state === LineState.redirect) return holdsTuple(page, position) ? position : NO_LINE;
  return state === LineState.normal && !isHeapOnly(page, position) ? root : NO_LINE;
}

/** May stall. */
export function chainNext(manager: TransactionManager, page: Page, line: number): number {
  const tuple = itemPosition(page, line);
  if (!isHotUpdated(page, tuple)) return NO_LINE;
  const next = page.view.getUint16(tuple + HeapTuple.ctid + 4, true);
  // The successor may have aborted, and its line have gone to a stranger.
  const follows =
    holdsTuple(page, next) && tupleXmin(page, itemPosition(page, next)) === deleterOf(manager, page, tuple);
  return follows ? next : NO_LINE;
}

/** A snapshot sees at most one version of a row. May stall. */
export function visibleInChain(snapshot: Snapshot, page: Page, root: number): number {
  const { manager } = snapshot.transaction;
  let line = chainStart(page, root);
  while (line !== NO_LINE && !isVisibleTo(snapshot, page, itemPosition(page, line)))
    line = chainNext(manager, page, line);
  return line;
}

/** Whether index entries for `root` are of no use to anyone. May stall. */
export function isChainDead(manager: TransactionManager, page: Page, root: number, horizon = manager.horizon): boolean {
  for (let line = chainStart(page, root); line !== NO_LINE; line = chainNext(manager, page, line)) {
    if (fateOf(manager, page, itemPosition(page, line), horizon) !== Fate.dead) return false;
  }
  return true;
}
