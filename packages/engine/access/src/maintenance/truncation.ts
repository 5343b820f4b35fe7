/** Giving back the empty pages at a heap's end. That takes the strongest lock, but never by waiting, and not for long. */
import { LockMode, type Transaction, retrying } from '@quintet/concurrency';
import { LineState, type Page, lineCount, lineState } from '@quintet/format';
import type { Oid, Task } from '@quintet/runtime';
import type { Heap } from '../heap/heap.ts';

/** It must be worth the lock: this many pages, or this share of the table. */
const MIN_BLOCKS = 1000;
const MIN_SHARE = 1 / 16;

function isEmptyPage(page: Page): boolean {
  for (let line = lineCount(page); line >= 1; line--) if (lineState(page, line) !== LineState.unused) return false;
  return true;
}

/** Whoever uses the heap holds a lock on `guard`. The first `inUse` blocks are known to be needed. Returns how many went. */
export function* truncateHeap(heap: Heap, transaction: Transaction, guard: Oid, inUse: number): Task<number> {
  const { backend, manager } = transaction;
  const { main, cache } = heap.file;
  const seen = yield* heap.blocks();
  if (seen === inUse || seen - inUse < Math.min(MIN_BLOCKS, Math.floor(seen * MIN_SHARE))) return 0;

  const beforeLock = transaction.savepoint();
  try {
    if (!transaction.tryLock(guard, LockMode.accessExclusive)) return 0;
    const { queue } = manager.locks.find('relation', guard, backend.database)!;
    const blocks = yield* heap.blocks();
    let kept = blocks;
    const lastIsEmpty = (): boolean => {
      if (!main.cached(kept - 1)) main.prefetch(Math.max(inUse, kept - cache.readAhead), cache.readAhead);
      return isEmptyPage(main.page(kept - 1));
    };
    // Others may have written while the lock was not held. If somebody wants it, what has been checked so far will do.
    while (kept > inUse && (yield* retrying(lastIsEmpty))) {
      kept--;
      if (!backend.slice.expired) continue;
      yield* backend.slice.pause();
      if (queue.length > 0) break;
    }
    heap.changes.placement.forgetTarget();
    if (kept < blocks) yield* heap.file.truncate(kept);
    return blocks - kept;
  } finally {
    transaction.rollbackTo(beforeLock);
    transaction.releaseSavepoint(beforeLock);
  }
}
