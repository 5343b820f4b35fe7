/**
 * A foreign key from or to a partitioned table has a copy for each partition, since it is the partitions that are written.
 *
 *     orders → customers          orders_1 → customers     checks that a new order's customer exists
 *                                 orders → customers_1     acts on the orders of a customer who goes
 */
import { attnumMap, type ForeignKeyDefinition, type ObjectSet } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import type { Oid, Task } from '@quintet/runtime';
import { referenceQueriesOf } from '../../constraints/reference-queries.ts';
import { constraintNamesOf, generatedName } from '../generated-names.ts';
import { lockDescendants } from '../inheritance/family.ts';
import { dropObjects } from '../objects/drop.ts';
import type { SchemaChange } from '../schema-change.ts';
import { verifyForeignKey } from '../tables/foreign-keys.ts';

type Side = NonNullable<ForeignKeyDefinition['parent']>['side'];

/** The keys that have `table` on one side, without the copies for the other side's partitions. */
export function keysAt(objects: ObjectSet, table: Oid, side: Side): ForeignKeyDefinition[] {
  return objects.foreignKeysOf(table, side).filter(({ parent }) => (parent?.side ?? side) === side);
}

export function allCopiesOf(objects: ObjectSet, key: Oid): ForeignKeyDefinition[] {
  return objects.keyCopiesOf(key).flatMap((copy) => [copy, ...allCopiesOf(objects, copy.oid)]);
}

function partitionsOf({ catalog }: SchemaChange, table: Oid): Oid[] {
  return catalog.relation(table).partitioning?.partitions.map(({ oid }) => oid) ?? [];
}

function freshName(change: SchemaChange, { table, attnums }: ForeignKeyDefinition): string {
  const owner = change.table(table);
  const columns = attnums.map((attnum) => owner.columns[attnum - 1]!.name);
  return generatedName(change.objects, owner, columns, 'fkey', 'constraint');
}

export function* copyForReferenced(change: SchemaChange, key: ForeignKeyDefinition, partition: Oid): Task<void> {
  const translate = attnumMap(change.table(key.referencedTable), change.table(partition));
  const copy: ForeignKeyDefinition = {
    ...key,
    oid: yield* change.newOid(),
    name: freshName(change, key),
    comment: undefined,
    referencedTable: partition,
    referencedAttnums: key.referencedAttnums.map(translate),
    index: change.objects.indexPartsOf(key.index).find(({ table }) => table === partition)!.oid,
    parent: { oid: key.oid, side: 'referencedTable' },
  };
  yield* change.put(copy);
  for (const below of partitionsOf(change, partition)) yield* copyForReferenced(change, copy, below);
}

function outline(key: ForeignKeyDefinition): string {
  const { attnums, referencedTable, referencedAttnums, matchFull, onUpdate, onDelete, deferral } = key;
  return JSON.stringify([attnums, referencedTable, referencedAttnums, matchFull, onUpdate, onDelete, deferral]);
}

/** A key of the partition's own that says the same becomes the copy, and then no row has to be checked. */
export function* copyForReferencing(change: SchemaChange, key: ForeignKeyDefinition, partitionOid: Oid): Task<void> {
  const { objects } = change;
  const partition = change.table(partitionOid);
  const translate = attnumMap(change.table(key.table), partition);
  const wanted: ForeignKeyDefinition = {
    ...key,
    namespace: partition.namespace,
    comment: undefined,
    table: partition.oid,
    attnums: key.attnums.map(translate),
    clearedAttnums: key.clearedAttnums?.map(translate),
    parent: { oid: key.oid, side: 'table' },
  };
  const own = objects
    .foreignKeysOf(partition.oid)
    .find((each) => !each.parent && each.validated && outline(each) === outline(wanted));
  if (own) {
    const needless = objects.keyCopiesOf(own.oid).filter(({ parent }) => parent!.side === 'referencedTable');
    yield* dropObjects(
      change,
      needless.map(({ oid }) => ({ oid })),
      'quiet',
    );
    return yield* change.put({ ...own, parent: wanted.parent });
  }
  const isTaken = constraintNamesOf(partition, objects).includes(key.name);
  const copy = { ...wanted, oid: yield* change.newOid(), name: isTaken ? freshName(change, wanted) : key.name };
  yield* change.put(copy);
  yield* verifyForeignKey(change, copy);
  for (const below of partitionsOf(change, partition.oid)) yield* copyForReferencing(change, copy, below);
}

function* spreadOver(change: SchemaChange, key: ForeignKeyDefinition, side: Side): Task<void> {
  if (!change.table(key[side]).partitionKey) return;
  yield* lockDescendants(change, key[side], LockMode.shareRowExclusive);
  for (const partition of partitionsOf(change, key[side]))
    yield* (side === 'table' ? copyForReferencing : copyForReferenced)(change, key, partition);
}

/** For a new key. */
export function* spreadForeignKey(change: SchemaChange, key: ForeignKeyDefinition): Task<void> {
  yield* spreadOver(change, key, 'referencedTable');
  yield* spreadOver(change, key, 'table');
}

/** Throws if any row refers to one of the partition's, since it would be orphaned when that is detached. */
export function* checkIsUnreferenced(change: SchemaChange, partition: Oid): Task<void> {
  for (const key of keysAt(change.objects, partition, 'referencedTable')) {
    if (!key.parent) continue;
    yield* change.transaction.lock(key.table, LockMode.share);
    yield* referenceQueriesOf(change.env, key).checkNoneRefers(change.env);
  }
}

/** The keys from a detached partition become its own. Those to it go, since it is no longer a part of what they refer to. */
export function* releaseForeignKeys(change: SchemaChange, partition: Oid): Task<void> {
  const { objects } = change;
  const incoming = keysAt(objects, partition, 'referencedTable').filter(({ parent }) => parent);
  yield* dropObjects(
    change,
    incoming.map(({ oid }) => ({ oid })),
    'quiet',
  );
  for (const copy of keysAt(objects, partition, 'table').filter(({ parent }) => parent)) {
    const key = { ...copy, parent: undefined };
    yield* change.put(key);
    yield* spreadOver(change, key, 'referencedTable');
  }
}
