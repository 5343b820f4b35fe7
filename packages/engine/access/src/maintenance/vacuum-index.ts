import { retrying } from '@quintet/concurrency';
import {
  BTreeFlag,
  NO_BTREE_PAGE,
  type Tid,
  btreeVacuumRecord,
  firstDataLine,
  hasBTreeFlag,
  lineCount,
  rightSibling,
} from '@quintet/format';
import { INVALID_XID, type Task, type TimeSlice } from '@quintet/runtime';
import type { BTree } from '../btree/btree.ts';
import { treePage } from '../btree/descent.ts';
import { descendToWrite, finishSplit } from '../btree/insertion.ts';
import { BEFORE_ALL } from '../btree/key-order.ts';
import { entryTid } from '../btree/leaf-cursor.ts';

/**
 * Removes the entries of dead tuples, and returns how many others there are. It walks the leaves from left to right,
 * the only way that a split moves entries, so none can slip behind it.
 */
export function* vacuumIndex(tree: BTree, isDead: (tid: Tid) => boolean, slice: TimeSlice): Task<number> {
  const { file } = tree;
  let remaining = 0;
  const cleanLeaf = (block: number): number => {
    file.admit();
    const leaf = treePage(tree, block, file.cache.readAhead);
    if (hasBTreeFlag(leaf, BTreeFlag.incompleteSplit)) {
      finishSplit(tree, INVALID_XID, leaf);
      return block;
    }
    const lines: number[] = [];
    for (let line = firstDataLine(leaf); line <= lineCount(leaf); line++) {
      if (isDead(entryTid(leaf, line))) lines.push(line);
      else remaining++;
    }
    if (lines.length > 0) file.apply(btreeVacuumRecord(leaf, lines), [leaf]);
    return rightSibling(leaf);
  };

  const leftEdge = { values: [], count: 0, tid: BEFORE_ALL };
  let block: number = yield* retrying(() => descendToWrite(tree, INVALID_XID, leftEdge, 0).block);
  while (block !== NO_BTREE_PAGE) {
    block = yield* retrying(() => cleanLeaf(block));
    if (slice.expired) yield* slice.pause();
  }
  return remaining;
}
