/** CREATE TABLE. The table is made bare, and then given its defaults and constraints just as ALTER TABLE would. */
import { bodyOf, type Syntax } from '@quintet/analyzer';
import type { TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { chooseTablespace } from '../cluster/tablespaces.ts';
import { checkTableAccessMethod, readStorageOptions } from '../options.ts';
import type { Placement, SchemaChange } from '../schema-change.ts';
import { addValueSource, type ColumnPlan, planColumn } from './column-plan.ts';
import { type NewColumn, newRowOids, numberColumns } from './columns.ts';
import { addConstraints } from './constraints.ts';
import { LikeClause } from './like.ts';
import { installTable } from './table-files.ts';

/** What CREATE TABLE and CREATE TABLE AS say alike. */
export type TableClauses = Pick<Syntax.CreateStmt, 'options' | 'oncommit' | 'tablespacename' | 'accessMethod'>;

const ON_COMMIT: Partial<Record<Syntax.OnCommitAction, TableDefinition['onCommit']>> = {
  ONCOMMIT_DELETE_ROWS: 'delete rows',
  ONCOMMIT_DROP: 'drop',
};

export function* addTable(
  change: SchemaChange,
  place: Placement,
  newColumns: readonly NewColumn[],
  { options, oncommit = 'ONCOMMIT_NOOP', tablespacename, accessMethod }: TableClauses,
): Task<Oid> {
  const { temporary = false } = change.objects.get(place.namespace, 'schema');
  if (oncommit !== 'ONCOMMIT_NOOP' && !temporary) {
    throw new SqlError('invalid_table_definition', 'ON COMMIT can only be used on temporary tables');
  }
  checkTableAccessMethod(accessMethod);
  const table = {
    ...place,
    tablespace: chooseTablespace(change, tablespacename, temporary),
    options: readStorageOptions('table', options),
    columns: numberColumns(change, 'table', newColumns),
    ...(yield* newRowOids(change)),
  };
  yield* change.transaction.lock(table.oid, LockMode.accessExclusive);
  const onCommit = ON_COMMIT[oncommit];
  if (onCommit) change.env.tablesWithCommitAction.add(table.oid);
  yield* installTable(change, { kind: 'table', ...table, file: table.oid, temporary, checks: [], onCommit });
  return table.oid;
}

export function* createTable(statement: Syntax.CreateStmt, change: SchemaChange): Task<string> {
  if (statement.partspec || statement.partbound) throw unsupported('partitioning');
  if (statement.inhRelations) throw unsupported('INHERITS');
  if (statement.ofTypename) throw unsupported('CREATE TABLE OF');
  const place = yield* change.placeFor(statement.relation!);
  if (statement.if_not_exists && !change.isNameFree('relation', place.namespace, place.name, true))
    return 'CREATE TABLE';

  const plans: ColumnPlan[] = [];
  const constraints: Syntax.Constraint[] = [];
  const likes: LikeClause[] = [];
  for (const element of statement.tableElts ?? []) {
    if ('ColumnDef' in element) {
      plans.push(planColumn(change, element.ColumnDef, place.name));
      constraints.push(...plans.at(-1)!.constraints);
    } else if ('TableLikeClause' in element) {
      likes.push(yield* LikeClause.read(change, element.TableLikeClause, plans.length));
      plans.push(...likes.at(-1)!.columnPlans());
    } else constraints.push(bodyOf(element, 'Constraint')!);
  }
  if (constraints.some(({ indexname }) => indexname)) {
    throw new SqlError('feature_not_supported', 'cannot use an existing index in CREATE TABLE');
  }

  const oid = yield* addTable(
    change,
    place,
    plans.map(({ column }) => column),
    statement,
  );
  for (const [index, plan] of plans.entries()) yield* addValueSource(change, oid, index + 1, plan);
  // An empty table breaks no constraint, so NOT VALID means nothing here.
  yield* addConstraints(
    change,
    oid,
    constraints.map((constraint) => ({ ...constraint, skip_validation: false })),
  );
  for (const like of likes) yield* like.copyRestTo(oid);
  return 'CREATE TABLE';
}
