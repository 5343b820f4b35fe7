/** What a table gains when it becomes a partition, by CREATE or by ATTACH, and what it loses when it is detached. */
import type { TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { PartitionGuard } from '@quintet/executor';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { descendantsOf, lockDescendants } from '../inheritance/family.ts';
import type { SchemaChange } from '../schema-change.ts';
import { scanRows } from '../tables/table-files.ts';
import { copyParentTriggers, dropParentTriggers } from '../triggers/trigger-copies.ts';
import { addIndexPart } from './partitioned-indexes.ts';
import { copyForReferenced, copyForReferencing, keysAt, releaseForeignKeys } from './partitioned-keys.ts';

function defaultPartitionOf({ objects }: SchemaChange, parent: Oid): Oid | undefined {
  return objects.childrenOf(parent).find(({ bound }) => bound!.kind === 'default')?.oid;
}

/** The keys that the default partition takes change with every sibling, so nobody may be using it meanwhile. */
export function* lockDefaultPartition(change: SchemaChange, parent: Oid): Task<void> {
  const oid = defaultPartitionOf(change, parent);
  if (!oid) return;
  yield* change.transaction.lock(oid, LockMode.accessExclusive);
  yield* lockDescendants(change, oid, LockMode.accessExclusive);
}

/** `complaint` is for a table that has a row which no longer belongs in `partition`. */
function* verifyBounds(change: SchemaChange, partition: Oid, complaint: (table: string) => string): Task<void> {
  const { catalog, env } = change;
  for (const { oid, name, namespace } of [change.table(partition), ...descendantsOf(change.objects, partition)]) {
    const heap = catalog.heap(oid);
    if ((yield* heap.blocks()) === 0) continue;
    const guard = new PartitionGuard(catalog, catalog.relation(partition), catalog.relation(oid));
    yield* scanRows(change, heap, (rows) => {
      if (rows.every((row) => guard.admits(row, env))) return;
      throw new SqlError('check_violation', complaint(name), { schema: catalog.namespaceName(namespace), table: name });
    });
  }
}

/** The table has its bound in the catalog already. */
export function* joinParent(change: SchemaChange, oid: Oid, parent: TableDefinition): Task<void> {
  const { objects } = change;
  for (const index of objects.indexesOf(parent.oid)) yield* addIndexPart(change, index, oid);
  yield* copyParentTriggers(change, oid, parent.oid);
  yield* verifyBounds(change, oid, (table) => `partition constraint of relation "${table}" is violated by some row`);
  const fallback = defaultPartitionOf(change, parent.oid);
  if (fallback && fallback !== oid) {
    yield* verifyBounds(
      change,
      fallback,
      (table) => `updated partition constraint for default partition "${table}" would be violated by some row`,
    );
  }
  for (const key of keysAt(objects, parent.oid, 'referencedTable')) {
    yield* change.transaction.lock(key.table, LockMode.shareRowExclusive);
    yield* copyForReferenced(change, key, oid);
  }
  for (const key of keysAt(objects, parent.oid, 'table')) {
    yield* change.transaction.lock(key.referencedTable, LockMode.shareRowExclusive);
    if (objects.isPartitioned(key.referencedTable))
      yield* lockDescendants(change, key.referencedTable, LockMode.shareRowExclusive);
    yield* copyForReferencing(change, key, oid);
  }
}

/** The table is no longer a partition in the catalog. Its indexes stay, as its own. */
export function* leaveParent(change: SchemaChange, oid: Oid): Task<void> {
  yield* releaseForeignKeys(change, oid);
  yield* dropParentTriggers(change, oid);
  for (const index of change.objects.indexesOf(oid))
    if (index.parent) yield* change.put({ ...index, parent: undefined });
}

export function checkSamePersistence(parent: TableDefinition, temporary: boolean, verb: 'create' | 'attach'): void {
  if (parent.temporary === temporary) return;
  const [own, other] = temporary ? ['temporary', 'permanent'] : ['permanent', 'temporary'];
  throw new SqlError(
    'wrong_object_type',
    `cannot ${verb} a ${own} relation as partition of ${other} relation "${parent.name}"`,
  );
}
