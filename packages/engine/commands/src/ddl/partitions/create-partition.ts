/** The parts of CREATE TABLE ... PARTITION OF that differ from those of any other child. */
import { bodyOf, type Syntax } from '@quintet/analyzer';
import { liveColumns, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { SqlError, type Task } from '@quintet/runtime';
import { inheritedPart } from '../inheritance/inherited-columns.ts';
import type { SchemaChange } from '../schema-change.ts';
import { type ColumnPlan, planColumn } from '../tables/column-plan.ts';
import type { NewColumn } from '../tables/columns.ts';
import { checkSamePersistence, lockDefaultPartition } from './partition-parts.ts';

export function* lockPartitionedParent(
  change: SchemaChange,
  name: Syntax.RangeVar,
  temporary: boolean,
): Task<TableDefinition> {
  const parent = yield* change.existingTable(name, LockMode.accessExclusive);
  change.checkNotInUse(parent, 'CREATE TABLE .. PARTITION OF');
  checkSamePersistence(parent, temporary, 'create');
  if (!parent.partitionKey) throw new SqlError('invalid_object_definition', `"${parent.name}" is not partitioned`);
  yield* lockDefaultPartition(change, parent.oid);
  return parent;
}

/** For a table whose columns are given by another object. The statement may only add defaults and constraints to them. */
export function columnsWithOptions(
  change: SchemaChange,
  columns: readonly NewColumn[],
  { tableElts = [], relation }: Syntax.CreateStmt,
  kind: 'partitions' | 'typed tables',
): ColumnPlan[] {
  const plans = new Map<string, ColumnPlan>(columns.map((column) => [column.name, { column, constraints: [] }]));
  const written = tableElts.flatMap((element) => bodyOf(element, 'ColumnDef') ?? []);
  for (const syntax of written) {
    const name = syntax.colname!;
    const given = plans.get(name)?.column;
    if (written.find(({ colname }) => colname === name) !== syntax)
      throw new SqlError('duplicate_column', `column "${name}" specified more than once`);
    if (!given) throw new SqlError('undefined_column', `column "${name}" does not exist`);
    const plan = planColumn(change, syntax, relation!.relname!, given);
    const source = plan.column.identity ? 'identity' : plan.column.generated && 'generated';
    if (source) throw new SqlError('feature_not_supported', `${source} columns are not supported on ${kind}`);
    if (given.generated && plan.expression)
      throw new SqlError(
        'invalid_column_definition',
        `column "${name}" inherits from generated column but specifies default`,
      );
    plans.set(name, { ...plan, column: { ...given, notNull: given.notNull || plan.column.notNull } });
  }
  return [...plans.values()];
}

export function partitionColumns(
  change: SchemaChange,
  parent: TableDefinition,
  statement: Syntax.CreateStmt,
): ColumnPlan[] {
  return columnsWithOptions(change, liveColumns(parent).map(inheritedPart), statement, 'partitions');
}
