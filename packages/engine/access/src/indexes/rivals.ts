/** The rows that an exclusion constraint must compare a new row with: those that exist, or may yet turn out to. */
import { type Transaction, retrying } from '@quintet/concurrency';
import { type Tid, itemBytes, tidBlock, tidOffset } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { NO_CONFLICT, existingVersion } from '../btree/unique-check.ts';
import type { Heap } from '../heap/heap.ts';
import { hasExternal } from '../tuples/stored-varlena.ts';
import { tupleOver } from '../tuples/tuple-layout.ts';

function versionAt(transaction: Transaction, heap: Heap, root: Tid, wait: boolean): Tid {
  return existingVersion({ transaction, own: NO_CONFLICT, wait }, heap.file.main.page(tidBlock(root)), root);
}

/** The version in the chain from `root` that exists, or NO_CONFLICT. Unless it may `wait`, an undecided one counts. */
export function existingRow(transaction: Transaction, heap: Heap, root: Tid, wait: boolean): Task<Tid> {
  return retrying(() => versionAt(transaction, heap, root, wait));
}

/** Indexed columns of the chain from `root`, which all its versions share. Undefined if none of those can exist. */
export function* readRival(
  transaction: Transaction,
  heap: Heap,
  root: Tid,
  columns: readonly number[],
): Task<Row | undefined> {
  const tuple = yield* retrying(() => {
    const tid = versionAt(transaction, heap, root, false);
    if (tid === NO_CONFLICT) return undefined;
    return tupleOver(Buffer.from(itemBytes(heap.file.main.page(tidBlock(tid)), tidOffset(tid))));
  });
  if (tuple && hasExternal(tuple, 0)) return yield* heap.readToasted(tuple, 0, columns);
  return tuple && heap.layout.reader(columns)(tuple.bytes, tuple.view, 0);
}
