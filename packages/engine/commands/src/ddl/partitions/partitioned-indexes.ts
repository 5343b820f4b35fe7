/**
 * An index on a partitioned table holds nothing. Each partition has an index of the same shape as a *part* of it, and it
 * is valid once all have. Uniqueness is enforced part by part, which is enough only if the keys decide the partition.
 */
import { bodyOf, relationName, type Syntax } from '@quintet/analyzer';
import { attnumMap, type IndexDefinition, type ObjectSet, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { generatedName } from '../generated-names.ts';
import { buildIndex } from '../indexes/build-index.ts';
import { lockDescendants, sameStored, translated } from '../inheritance/family.ts';
import type { SchemaChange } from '../schema-change.ts';
import { checkHasNoPrimaryKey } from '../tables/constraints.ts';

function checkCoversPartitionKey(
  table: TableDefinition,
  { unique, constraint, columns, keyCount }: IndexDefinition,
): void {
  if (constraint && !unique) {
    const message = `cannot create exclusion constraints on partitioned table "${table.name}"`;
    throw new SqlError('feature_not_supported', message);
  }
  const kind = constraint?.primary ? 'PRIMARY KEY' : 'UNIQUE';
  for (const { attnum } of unique ? table.partitionKey!.columns : []) {
    if (attnum === 0) {
      throw new SqlError('feature_not_supported', `unsupported ${kind} constraint with partition key definition`, {
        detail: `${kind} constraints cannot be used when partition keys include expressions.`,
      });
    }
    if (columns.slice(0, keyCount).some((key) => key.attnum === attnum)) continue;
    throw new SqlError(
      'feature_not_supported',
      'unique constraint on partitioned table must include all partitioning columns',
      {
        detail: `${kind} constraint on table "${table.name}" lacks column "${table.columns[attnum - 1]!.name}" which is part of the partition key.`,
      },
    );
  }
}

/** The index as it would be on `partition`, still under its own name and OIDs. */
function movedTo(change: SchemaChange, index: IndexDefinition, partition: TableDefinition): IndexDefinition {
  const table = change.table(index.table);
  const translate = attnumMap(table, partition);
  return {
    ...index,
    table: partition.oid,
    columns: index.columns.map((key) => ({
      ...key,
      attnum: translate(key.attnum),
      expression: key.expression && translated(change, key.expression, table, partition),
    })),
    predicate: index.predicate && translated(change, index.predicate, table, partition),
  };
}

function hasSameShape(change: SchemaChange, a: IndexDefinition, b: IndexDefinition): boolean {
  const outline = (index: IndexDefinition): string =>
    JSON.stringify([
      [
        index.method,
        index.exclusions,
        index.keyCount,
        index.unique,
        !index.nullsNotDistinct,
        !index.constraint || index.unique,
      ],
      index.columns.map(({ attnum, collation, operatorClass }) => [attnum, collation, operatorClass]),
    ]);
  return (
    outline(a) === outline(b) &&
    sameStored(change, a.predicate, b.predicate) &&
    a.columns.every(({ expression }, position) => sameStored(change, expression, b.columns[position]!.expression))
  );
}

function* invalidate(change: SchemaChange, oid: Oid): Task<void> {
  const index = change.objects.get(oid, 'index');
  yield* change.put({ ...index, state: 'invalid' });
  if (index.parent) yield* invalidate(change, index.parent);
}

/** Makes an index of the partition a part of `whole`, or else builds one. */
export function* addIndexPart(change: SchemaChange, whole: IndexDefinition, partitionOid: Oid): Task<void> {
  const { objects, transaction } = change;
  const partition = change.table(partitionOid);
  const wanted = movedTo(change, whole, partition);
  const fitting = objects
    .indexesOf(partition.oid)
    .find((own) => !own.parent && (own.constraint || !whole.constraint) && hasSameShape(change, own, wanted));
  if (fitting) {
    yield* change.put({ ...fitting, parent: whole.oid });
    if (fitting.state) yield* invalidate(change, whole.oid);
    return;
  }

  if (whole.constraint?.primary) checkHasNoPrimaryKey(change, partition);
  const oid = yield* change.newOid();
  const constraint = whole.constraint && { ...whole.constraint, oid: yield* change.newOid(), comment: undefined };
  const names = constraint?.primary ? [] : whole.columns.map(({ name }) => name);
  const label = constraint ? (constraint.primary ? 'pkey' : 'key') : 'idx';
  const { namespace, temporary, unlogged } = partition;
  yield* transaction.lock(oid, LockMode.accessExclusive);
  yield* change.put({
    ...wanted,
    ...{ oid, file: oid, namespace, temporary, unlogged, constraint, parent: whole.oid },
    ...{ state: undefined, comment: undefined, clustered: undefined },
    name: generatedName(objects, partition, names, label, constraint ? 'both' : 'relation'),
  });
  yield* buildIndex(change, oid);
  if (partition.partitionKey) yield* spreadIndex(change, oid);
}

/** For a new index on a partitioned table. Under ONLY it stays invalid until each partition's part has been attached. */
export function* spreadIndex(change: SchemaChange, oid: Oid, only = false): Task<void> {
  const index = change.objects.get(oid, 'index');
  checkCoversPartitionKey(change.table(index.table), index);
  if (!only) yield* lockDescendants(change, index.table, LockMode.share);
  const { partitions } = change.catalog.relation(index.table).partitioning!;
  if (only && partitions.length > 0) yield* change.put({ ...index, state: 'invalid' });
  else for (const partition of partitions) yield* addIndexPart(change, index, partition.oid);
}

/** The parts at every level, each before its own parts. */
export function allPartsOf(objects: ObjectSet, index: Oid): IndexDefinition[] {
  return objects.indexPartsOf(index).flatMap((part) => [part, ...allPartsOf(objects, part.oid)]);
}

function* validateIfComplete(change: SchemaChange, oid: Oid): Task<void> {
  const { objects } = change;
  const index = objects.get(oid, 'index');
  const valid = objects.indexPartsOf(oid).filter(({ state }) => !state);
  if (!index.state || valid.length < objects.childrenOf(index.table).length) return;
  yield* change.put({ ...index, state: undefined });
  if (index.parent) yield* validateIfComplete(change, index.parent);
}

/** ALTER INDEX ... ATTACH PARTITION. */
export function* attachIndex({ def }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const { objects } = change;
  const part = (yield* change.relation(relationName(bodyOf(def, 'PartitionCmd')!.name!), LockMode.accessExclusive))!;
  if (part.kind !== 'index') throw new SqlError('invalid_object_definition', `"${part.name}" is not an index`);
  const whole = objects.get(oid, 'index');
  if (part.parent === oid) return;
  const [table, partition] = [change.table(whole.table), change.table(part.table)];
  const refuse = (detail: string, condition: SqlError['condition'] = 'object_not_in_prerequisite_state'): SqlError =>
    new SqlError(condition, `cannot attach index "${part.name}" as a partition of index "${whole.name}"`, { detail });
  if (objects.indexPartsOf(oid).some((other) => other.table === part.table))
    throw refuse(`Another index is already attached for partition "${partition.name}".`);
  if (part.parent) throw refuse(`Index "${part.name}" is already attached to another index.`);
  if (!partition.bound || partition.parents![0] !== table.oid)
    throw refuse(`Index "${part.name}" is not an index on any partition of table "${table.name}".`);
  if (!hasSameShape(change, part, movedTo(change, whole, partition)))
    throw refuse('The index definitions do not match.', 'invalid_object_definition');
  if (whole.constraint && !part.constraint) {
    const detail = `The index "${whole.name}" belongs to a constraint in table "${table.name}" but no constraint exists for index "${part.name}".`;
    throw refuse(detail, 'invalid_object_definition');
  }
  yield* change.put({ ...part, parent: oid });
  yield* validateIfComplete(change, oid);
}
