import { retrying, type Transaction } from '@quintet/concurrency';
import {
  BTREE_METAPAGE,
  BTreeFlag,
  firstDataLine,
  hasBTreeFlag,
  heapTidsOf,
  isNewPage,
  itemPosition,
  lineCount,
  tidBlock,
} from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { BTree } from '../btree/btree.ts';

/**
 * The last block of the table that an entry points at, or -1. A table whose file has lost its end is sound by itself,
 * and only this shows that it was once longer. The tree must have been verified.
 */
export function* lastIndexedBlock(tree: BTree, { backend }: Transaction): Task<number> {
  const { main, cache } = tree.file;
  let last = -1;
  for (let block = BTREE_METAPAGE + 1, blocks = yield* tree.blocks(); block < blocks; block++) {
    yield* retrying(() => {
      const page = main.page(block, cache.readAhead);
      if (isNewPage(page) || !hasBTreeFlag(page, BTreeFlag.leaf) || hasBTreeFlag(page, BTreeFlag.deleted)) return;
      for (let line = firstDataLine(page); line <= lineCount(page); line++) {
        last = Math.max(last, tidBlock(heapTidsOf(page.view, itemPosition(page, line)).at(-1)!));
      }
    });
    if (backend.slice.expired) yield* backend.slice.pause();
  }
  return last;
}
