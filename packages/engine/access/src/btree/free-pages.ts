/**
 * Reusing deleted pages. A scan may still hold a link to a page that has just been deleted, and needs that page's own
 * links to find its way on. So the page rests until every snapshot is newer than its deletion, and only then does VACUUM
 * offer it in the free space map. The map is a hint: the page itself has the last word.
 */
import {
  BTREE_METAPAGE,
  BTreeFlag,
  PAGE_SIZE,
  type Page,
  btreeReusePageRecord,
  deletedPageSafeXid,
  hasBTreeFlag,
  isNewPage,
} from '@quintet/format';
import type { Xid } from '@quintet/runtime';
import type { Frame } from '../cache/frame.ts';
import { findFreeSpace, recordFreeSpace, rewindFreeSpace } from '../heap/free-space-map.ts';
import type { BTree } from './btree.ts';

export function isRecyclable({ file }: BTree, page: Page): boolean {
  if (isNewPage(page)) return true;
  const { nextXid, horizon } = file.cache.transactions;
  const fullHorizon = nextXid - ((nextXid - horizon) | 0);
  return hasBTreeFlag(page, BTreeFlag.deleted) && deletedPageSafeXid(page) < fullHorizon;
}

/** May stall. */
export function offerPage({ file }: BTree, block: number): void {
  recordFreeSpace(file.freeSpaceMap, block, PAGE_SIZE - 1);
}

/** A page for a record that will initialize it. Making room may evict any unpinned page but those in `keep`. May stall. */
export function newTreePage(tree: BTree, xid: Xid, ...keep: readonly (Frame | undefined)[]): Frame {
  const { main, freeSpaceMap } = tree.file;
  for (let block; (block = findFreeSpace(freeSpaceMap, PAGE_SIZE / 2, main.size())) !== undefined;) {
    // After a stall the search must lead to the same page again.
    rewindFreeSpace(freeSpaceMap, block);
    const frame = main.page(block);
    recordFreeSpace(freeSpaceMap, block, 0);
    if (block === BTREE_METAPAGE || !isRecyclable(tree, frame)) continue;
    if (!isNewPage(frame)) tree.file.apply(btreeReusePageRecord(xid, frame, deletedPageSafeXid(frame)), []);
    return frame;
  }
  return main.extend(...keep);
}
