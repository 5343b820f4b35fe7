/**
 * A unique index may hold many entries with one key, as long as at most one of them leads to a row that exists. The
 * check and the insertion are one attempt, so no other writer can come between them.
 */
import { Stall, type Transaction } from '@quintet/concurrency';
import {
  LineState,
  type Tid,
  firstDataLine,
  heapTidsOf,
  itemPosition,
  lineCount,
  lineState,
  makeTid,
  rightSibling,
  tidBlock,
  tidOffset,
} from '@quintet/format';
import type { Value } from '@quintet/types';
import type { Frame } from '../cache/frame.ts';
import type { Heap } from '../heap/heap.ts';
import { NO_LINE, chainNext, chainStart, isChainDead } from '../heap/hot-chain.ts';
import { existsFor } from '../heap/visibility.ts';
import type { BTree } from './btree.ts';
import { markDead } from './dead-entries.ts';
import { liesBeyond, treePage } from './descent.ts';
import { AFTER_ALL } from './key-order.ts';

/** No tuple has this TID. */
export const NO_CONFLICT: Tid = 0;
/** No entry has the key, on this leaf or possibly the next, so a new one goes just where the search began. */
export const KEY_ABSENT: Tid = -1;

export interface UniqueSearch {
  readonly transaction: Transaction;
  readonly heap: Heap;
  readonly keys: readonly Value[];
  /** The row that asks, which is no conflict to itself. */
  readonly own: Tid;
  /** Whether to wait for a transaction that has yet to decide, or to count its row as a conflict. */
  readonly wait: boolean;
}

/** Looks through the entries with the key, of which the first would be at `line` of `leaf`. May stall. */
export function findDuplicate(tree: BTree, search: UniqueSearch, leaf: Frame, line: number): Tid {
  const end = { values: search.keys, count: tree.order.keyCount, tid: AFTER_ALL };
  for (let outcome = KEY_ABSENT; ; outcome = NO_CONFLICT) {
    if (line > lineCount(leaf)) {
      if (!liesBeyond(tree, end, leaf)) return outcome;
      leaf = treePage(tree, rightSibling(leaf));
      line = firstDataLine(leaf);
    } else if (!tree.order.liesAfter(end, leaf, line)) {
      return outcome;
    } else {
      const conflict = lineState(leaf, line) === LineState.dead ? NO_CONFLICT : conflictAt(search, leaf, line);
      if (conflict !== NO_CONFLICT) return conflict;
      line++;
    }
  }
}

function conflictAt(search: UniqueSearch, leaf: Frame, entry: number): Tid {
  let allDead = true;
  for (const root of heapTidsOf(leaf.view, itemPosition(leaf, entry))) {
    const page = search.heap.file.main.page(tidBlock(root));
    const conflict = existingVersion(search, page, root);
    if (conflict !== NO_CONFLICT) return conflict;
    allDead &&= isChainDead(search.transaction.manager, page, tidOffset(root));
  }
  if (allDead) markDead(leaf, entry);
  return NO_CONFLICT;
}

/** The version in the chain from `root` that exists, or NO_CONFLICT. May stall. */
export function existingVersion(
  { transaction, own, wait }: Omit<UniqueSearch, 'heap' | 'keys'>,
  page: Frame,
  root: Tid,
): Tid {
  const { manager } = transaction;
  for (let line = chainStart(page, tidOffset(root)); line !== NO_LINE; line = chainNext(manager, page, line)) {
    const tid = makeTid(page.block, line);
    const exists = tid !== own && existsFor(transaction, page, itemPosition(page, line));
    if (exists === false) continue;
    if (exists === true || !wait) return tid;
    throw new Stall(() => transaction.waitForXid(exists, tid));
  }
  return NO_CONFLICT;
}
