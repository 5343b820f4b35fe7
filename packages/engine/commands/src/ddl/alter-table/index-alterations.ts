/** The actions of ALTER TABLE and ALTER INDEX that concern one index. */
import { bodyOf, type Syntax } from '@quintet/analyzer';
import type { IndexDefinition, TableDefinition } from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { type SchemaChange, wrongKind } from '../schema-change.ts';

/** The sample's size for the statistics of an expression, which is named by its place in the index. */
export function setIndexStatistics(
  { name, num = 0 }: Syntax.AlterTableCmd,
  change: SchemaChange,
  index: IndexDefinition,
  statisticsTarget: number | undefined,
): Task<void> {
  const position = name === undefined ? num - 1 : index.columns.findIndex((key) => key.name === name);
  const key = index.columns[position];
  if (!key) {
    const column = name === undefined ? `number ${num}` : `"${name}"`;
    throw new SqlError('undefined_column', `column ${column} of relation "${index.name}" does not exist`);
  }
  if (!key.expression) {
    const kind = position < index.keyCount ? 'non-expression' : 'included';
    throw new SqlError(
      'feature_not_supported',
      `cannot alter statistics on ${kind} column "${key.name}" of index "${index.name}"`,
    );
  }
  return change.put({ ...index, columns: index.columns.with(position, { ...key, statisticsTarget }) });
}

function identifyingIndex({ objects }: SchemaChange, table: TableDefinition, name: string): Oid {
  const index = objects.named('relation', table.namespace, name);
  if (!index) throw new SqlError('undefined_object', `index "${name}" for table "${table.name}" does not exist`);
  if (index.kind !== 'index') throw wrongKind(name, 'index');
  if (index.table !== table.oid) throw wrongKind(name, `index for table "${table.name}"`);
  if (!index.unique)
    throw new SqlError('wrong_object_type', `cannot use non-unique index "${name}" as replica identity`);
  const keys = index.columns.slice(0, index.keyCount);
  const flaw =
    (index.constraint?.deferral && 'non-immediate') ||
    (keys.some(({ expression }) => expression) && 'expression') ||
    (index.predicate && 'partial');
  if (flaw) throw new SqlError('feature_not_supported', `cannot use ${flaw} index "${name}" as replica identity`);
  const nullable = keys.map(({ attnum }) => table.columns[attnum - 1]!).find(({ notNull }) => !notNull);
  if (!nullable) return index.oid;
  throw new SqlError(
    'wrong_object_type',
    `index "${name}" cannot be used as replica identity because column "${nullable.name}" is nullable`,
  );
}

export function setReplicaIdentity({ def }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const { identity_type: kind, name } = bodyOf(def, 'ReplicaIdentityStmt')!;
  const table = change.table(oid);
  const named = kind === 'f' || kind === 'n' ? kind : undefined;
  return change.put({ ...table, replicaIdentity: kind === 'i' ? identifyingIndex(change, table, name!) : named });
}
