/**
 * A table's files. Nothing is ever emptied or converted in place: the table gets new files, the catalog points at
 * them, and the transaction's end removes the old ones or the new ones.
 */
import { type Heap, needsToastTable } from '@quintet/access';
import { NEVER_MEASURED, type TableDefinition, type ToastDefinition } from '@quintet/catalog';
import type { Oid, Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { rebuildIndex } from '../indexes/build-index.ts';
import type { SchemaChange } from '../schema-change.ts';

/** The TOAST table that `table` needs, if any, with new files. */
function* freshToast(change: SchemaChange, table: TableDefinition): Task<ToastDefinition | undefined> {
  if (table.partitionKey || table.external || !needsToastTable(change.catalog.handles.heap(table).descriptor.columns))
    return undefined;
  const [file, indexFile] = [yield* change.newOid(), yield* change.newOid()];
  return {
    oid: file,
    indexOid: indexFile,
    ...table.toast,
    file,
    indexFile,
    born: change.transaction.manager.oldestActiveIds,
  };
}

/** Puts `table` into the catalog, with empty files. */
export function* installTable(change: SchemaChange, table: TableDefinition): Task<Heap> {
  const born = change.transaction.manager.oldestActiveIds;
  yield* change.put({ ...table, born, toast: yield* freshToast(change, table) });
  const heap = change.catalog.heap(table.oid);
  yield* heap.create(change.transaction);
  return heap;
}

/** For when a table has gained a column, or one of its columns may now hold longer values. */
export function* addToastIfNeeded(change: SchemaChange, oid: Oid): Task<void> {
  const table = change.table(oid);
  const toast = table.toast ? undefined : yield* freshToast(change, table);
  if (!toast) return;
  yield* change.put({ ...table, toast });
  yield* change.catalog.heap(oid).createToast(change.transaction);
}

/** Gives a table new files, lets `fill` load them, and builds its indexes anew. `old` is the heap that it had. */
export function* replaceFiles(
  change: SchemaChange,
  oid: Oid,
  old: Heap,
  fill?: (heap: Heap) => Task<void>,
): Task<void> {
  const table = change.table(oid);
  if (table.partitionKey) return;
  const columns = table.columns.map((column) => ({ ...column, missingValue: undefined }));
  const heap = yield* installTable(change, { ...table, columns, file: yield* change.newOid() });
  heap.activity.noteNewFiles(change.transaction, fill !== undefined);
  heap.toast?.heap.activity.noteNewFiles(change.transaction, false);
  // Rows that only move are not counted as inserted.
  if (fill)
    yield* fill(change.catalog.store.storage.heap({ ...heap.descriptor, activity: undefined, decodedAs: undefined }));
  yield* old.drop(change.transaction);
  if (change.objects.statisticsOf(oid)) yield* change.catalog.updateStatistics(change.transaction, oid, NEVER_MEASURED);
  for (const index of change.objects.indexesOf(oid)) yield* rebuildIndex(change, index);
}

/** Hands over the rows that exist now, a page at a time. The caller's lock must keep writers out, or allow for them. */
export function* scanRows(
  { transaction }: SchemaChange,
  heap: Heap,
  visit: (rows: Row[]) => Task<void> | void,
): Task<void> {
  const snapshot = transaction.latestSnapshot();
  const scan = heap.scan(snapshot);
  const read = heap.layout.reader();
  try {
    while (scan.next() || (!scan.done && (yield* scan.resume()))) {
      const { count, offsets, bytes, view } = scan;
      const task = visit(offsets.slice(0, count).map((offset) => read(bytes, view, offset)));
      if (task) yield* task;
    }
  } finally {
    scan.close();
    transaction.releaseSnapshot(snapshot);
  }
}
