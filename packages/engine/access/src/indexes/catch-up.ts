/**
 * The second scan of a concurrent build. The first indexed what one snapshot saw, and by now all writers keep the index
 * up to date. This adds the rows that were written in between.
 */
import type { Snapshot } from '@quintet/concurrency';
import { MAX_HEAP_TUPLES_PER_PAGE, type Tid, tidBlock, tidOffset } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { NO_CONFLICT } from '../btree/unique-check.ts';
import type { Heap } from '../heap/heap.ts';
import type { IndexFile } from './index-file.ts';
import { existingRow } from './rivals.ts';
import { type BuildSource, visitRows } from './table-rows.ts';

const BYTES_PER_PAGE = (MAX_HEAP_TUPLES_PER_PAGE >> 3) + 1;

/** Returns a key that two rows of a unique index share, if it meets one. */
export function* catchUp(index: IndexFile, heap: Heap, source: BuildSource, snapshot: Snapshot): Task<Row | undefined> {
  const { transaction } = snapshot;
  const { slice } = transaction.backend;
  // One bit for each line of the heap. Pages that are added later hold nothing that the snapshot sees.
  const indexed = new Uint8Array((yield* heap.blocks()) * BYTES_PER_PAGE);
  const byteOf = (tid: Tid): number => tidBlock(tid) * BYTES_PER_PAGE + (tidOffset(tid) >> 3);
  yield* index.visitTids((tid) => (indexed[byteOf(tid)]! |= 1 << (tidOffset(tid) & 7)), slice);

  let duplicate: Row | undefined;
  function* add(keys: Row, root: Tid): Task<void> {
    if ((yield* index.insert(transaction, heap, keys, root)) === NO_CONFLICT) return;
    // The rival may be this very row's successor, or have taken the key after the row was deleted.
    const own = yield* existingRow(transaction, heap, root, true);
    if (own === NO_CONFLICT) yield* index.insert(transaction, heap, keys, root, 'report');
    else duplicate = keys;
  }
  yield* visitRows(heap, transaction, { ...source, snapshot }, (keys, root) =>
    duplicate || indexed[byteOf(root)]! & (1 << (tidOffset(root) & 7)) ? undefined : add(keys, root),
  );
  return duplicate;
}
