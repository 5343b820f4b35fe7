/**
 * The second scan of a concurrent build. The first indexed what one snapshot saw, and by now all writers keep the index
 * up to date. This adds the rows that were written in between.
 */
import { type Snapshot, retrying } from '@quintet/concurrency';
import { MAX_HEAP_TUPLES_PER_PAGE, type Tid, tidBlock, tidOffset } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Heap } from '../heap/heap.ts';
import type { BTree } from './btree.ts';
import { type BuildSource, visitRows } from './build.ts';
import { LeafCursor } from './leaf-cursor.ts';
import { NO_CONFLICT, existingVersion } from './unique-check.ts';

const BYTES_PER_PAGE = (MAX_HEAP_TUPLES_PER_PAGE >> 3) + 1;

/** Returns a key that two rows of a unique index share, if it meets one. */
export function* catchUp(tree: BTree, heap: Heap, source: BuildSource, snapshot: Snapshot): Task<Row | undefined> {
  const { transaction } = snapshot;
  const { slice } = transaction.backend;
  // One bit for each line of the heap. Pages that are added later hold nothing that the snapshot sees.
  const indexed = new Uint8Array((yield* heap.blocks()) * BYTES_PER_PAGE);
  const byteOf = (tid: Tid): number => tidBlock(tid) * BYTES_PER_PAGE + (tidOffset(tid) >> 3);
  const cursor = new LeafCursor(tree, false, undefined);
  cursor.restart([], undefined, undefined, false);
  for (let leaf; (leaf = yield* retrying(() => cursor.read()));) {
    cursor.advance(leaf);
    for (const tid of cursor.tids.slice(0, cursor.count)) indexed[byteOf(tid)]! |= 1 << (tidOffset(tid) & 7);
    if (slice.expired) yield* slice.pause();
  }

  let duplicate: Row | undefined;
  function* add(keys: Row, root: Tid): Task<void> {
    if ((yield* tree.insert(transaction, heap, keys, root)) === NO_CONFLICT) return;
    // The rival may be this very row's successor, or have taken the key after the row was deleted.
    const search = { transaction, own: NO_CONFLICT, wait: true };
    const own = yield* retrying(() => existingVersion(search, heap.file.main.page(tidBlock(root)), root));
    if (own === NO_CONFLICT) yield* tree.insert(transaction, heap, keys, root, 'report');
    else duplicate = keys;
  }
  yield* visitRows(heap, transaction, { ...source, snapshot }, (keys, root) =>
    duplicate || indexed[byteOf(root)]! & (1 << (tidOffset(root) & 7)) ? undefined : add(keys, root),
  );
  return duplicate;
}
