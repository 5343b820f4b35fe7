/** The mark on the one index of a table that CLUSTER uses when it is given none. */
import type { IndexDefinition, ObjectSet, TableDefinition } from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type SchemaChange, wrongKind } from '../schema-change.ts';

export function clusteredIndexOf(objects: ObjectSet, table: Oid): IndexDefinition | undefined {
  return objects.indexesOf(table).find(({ clustered }) => clustered);
}

export function indexToClusterOn({ objects }: SchemaChange, table: TableDefinition, name: string): IndexDefinition {
  const index = objects.named('relation', table.namespace, name);
  if (!index) throw new SqlError('undefined_object', `index "${name}" for table "${table.name}" does not exist`);
  if (index.kind !== 'index') throw wrongKind(name, 'index');
  if (index.table !== table.oid) throw wrongKind(name, `index for table "${table.name}"`);
  if (index.method) {
    throw new SqlError(
      'feature_not_supported',
      `cannot cluster on index "${name}" because access method does not support clustering`,
    );
  }
  if (index.predicate) throw new SqlError('feature_not_supported', `cannot cluster on partial index "${name}"`);
  if (index.state) throw new SqlError('feature_not_supported', `cannot cluster on invalid index "${name}"`);
  return index;
}

/** Without `chosen`, takes the mark away. */
export function* markClustered(change: SchemaChange, table: Oid, chosen?: Oid): Task<void> {
  if (change.table(table).partitionKey)
    throw new SqlError('feature_not_supported', 'cannot mark index clustered in partitioned table');
  for (const index of change.objects.indexesOf(table)) {
    const clustered = index.oid === chosen || undefined;
    if (clustered !== index.clustered) yield* change.put({ ...index, clustered });
  }
}
