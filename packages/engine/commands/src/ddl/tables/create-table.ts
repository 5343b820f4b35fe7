/** CREATE TABLE. The table is made bare, and then given its defaults and constraints just as ALTER TABLE would. */
import { bodiesOf, bodyOf, type Syntax } from '@quintet/analyzer';
import { liveColumns, type ExternalPlace, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import { chooseTablespace } from '../cluster/tablespaces.ts';
import { inheritExpressions, lockParents, mergeColumns } from '../inheritance/inherited-columns.ts';
import { checkHasNoStorageOptions, readStorageOptions } from '../options.ts';
import { columnsWithOptions, lockPartitionedParent, partitionColumns } from '../partitions/create-partition.ts';
import { readBound } from '../partitions/partition-bound.ts';
import { setPartitionKey, strategyOf } from '../partitions/partition-key.ts';
import { joinParent } from '../partitions/partition-parts.ts';
import { tableMethodNamed } from '../foreign/external-tables.ts';
import type { Placement, SchemaChange } from '../schema-change.ts';
import { addValueSource, type ColumnPlan, planColumn } from './column-plan.ts';
import { type NewColumn, newRowOids, numberColumns } from './columns.ts';
import { addConstraints } from './constraints.ts';
import { LikeClause } from './like.ts';
import { installTable } from './table-files.ts';
import { compositeNamed } from './typed-tables.ts';

/** What CREATE TABLE and CREATE TABLE AS say alike. */
export type TableClauses = Pick<
  Syntax.CreateStmt,
  'options' | 'oncommit' | 'tablespacename' | 'accessMethod' | 'partspec'
>;

const ON_COMMIT: Partial<Record<Syntax.OnCommitAction, TableDefinition['onCommit']>> = {
  ONCOMMIT_DELETE_ROWS: 'delete rows',
  ONCOMMIT_DROP: 'drop',
};

export function* addTable(
  change: SchemaChange,
  place: Placement,
  newColumns: readonly NewColumn[],
  { options, oncommit = 'ONCOMMIT_NOOP', tablespacename, accessMethod, partspec }: TableClauses,
  external = tableMethodNamed(change, accessMethod),
): Task<Oid> {
  const { temporary = false } = change.objects.get(place.namespace, 'schema');
  if (oncommit !== 'ONCOMMIT_NOOP' && !temporary) {
    throw new SqlError('invalid_table_definition', 'ON COMMIT can only be used on temporary tables');
  }
  if (partspec && accessMethod) throw unsupported('a table access method on a partitioned table');
  const table = {
    ...place,
    tablespace: chooseTablespace(change, tablespacename, temporary),
    options: readStorageOptions('table', options),
    columns: numberColumns(change, 'table', newColumns),
    ...(yield* newRowOids(change)),
  };
  yield* change.transaction.lock(table.oid, LockMode.accessExclusive);
  if (external && oncommit === 'ONCOMMIT_DELETE_ROWS')
    throw unsupported('ON COMMIT DELETE ROWS for a table method other than heap');
  const onCommit = ON_COMMIT[oncommit];
  if (onCommit) change.env.tablesWithCommitAction.add(table.oid);
  // The keys may be expressions over the columns, so they come later.
  const partitionKey = partspec && { strategy: strategyOf(partspec), columns: [] };
  yield* installTable(change, {
    kind: 'table',
    ...table,
    file: table.oid,
    temporary,
    checks: [],
    onCommit,
    partitionKey,
    external,
  });
  return table.oid;
}

export function* createTable(
  statement: Syntax.CreateStmt,
  change: SchemaChange,
  external?: ExternalPlace,
): Task<string> {
  const { partspec, partbound } = statement;
  const place = yield* change.placeFor(statement.relation!);
  if (statement.if_not_exists && !change.isNameFree('relation', place.namespace, place.name, true))
    return 'CREATE TABLE';

  const { temporary = false } = change.objects.get(place.namespace, 'schema');
  const parentNames = bodiesOf(statement.inhRelations, 'RangeVar');
  if (partspec && !partbound && parentNames.length > 0)
    throw new SqlError('invalid_object_definition', 'cannot create partitioned table as inheritance child');
  if (partspec) checkHasNoStorageOptions(statement.options);
  const partitioned = partbound && (yield* lockPartitionedParent(change, parentNames[0]!, temporary));
  const parents = partitioned ? [partitioned] : yield* lockParents(change, parentNames, temporary);

  let plans: ColumnPlan[] = partitioned ? partitionColumns(change, partitioned, statement) : [];
  const type = statement.ofTypename && (yield* compositeNamed(change, statement.ofTypename));
  if (type)
    plans = columnsWithOptions(
      change,
      liveColumns(type).map((column) => ({ ...column, comment: undefined })),
      statement,
      'typed tables',
    );
  const constraints = plans.flatMap((plan) => plan.constraints);
  const likes: LikeClause[] = [];
  for (const element of statement.tableElts ?? []) {
    if ('ColumnDef' in element) {
      if (!element.ColumnDef.typeName) continue;
      plans.push(planColumn(change, element.ColumnDef, place.name));
      constraints.push(...plans.at(-1)!.constraints);
    } else if ('TableLikeClause' in element) {
      likes.push(yield* LikeClause.read(change, element.TableLikeClause));
      plans.push(...likes.at(-1)!.columnPlans());
    } else constraints.push(bodyOf(element, 'Constraint')!);
  }
  if (constraints.some(({ indexname }) => indexname)) {
    throw new SqlError('feature_not_supported', 'cannot use an existing index in CREATE TABLE');
  }
  if (!partitioned && parents.length > 0) plans = mergeColumns(change, parents, plans);

  change.isNameFree('relation', place.namespace, place.name);
  const bound = partitioned && (yield* readBound(change, partitioned, place.name, partbound));
  const tablespacename =
    statement.tablespacename ?? (partitioned?.tablespace && change.objects.find(partitioned.tablespace)!.name);
  const oid = yield* addTable(
    change,
    place,
    plans.map(({ column }) => column),
    { ...statement, tablespacename: tablespacename || undefined },
    external,
  );
  for (const [index, plan] of plans.entries()) yield* addValueSource(change, oid, index + 1, plan);
  if (type) yield* change.put({ ...change.table(oid), ofType: type.rowType });
  if (partspec) yield* setPartitionKey(change, oid, partspec);
  if (parents.length > 0) {
    yield* change.put({ ...change.table(oid), parents: parents.map((parent) => parent.oid), bound });
    yield* inheritExpressions(change, oid, parents, plans);
  }
  if (partitioned) yield* joinParent(change, oid, partitioned);
  // An empty table breaks no constraint, so NOT VALID means nothing here.
  yield* addConstraints(
    change,
    oid,
    constraints.map((constraint) => ({ ...constraint, skip_validation: false })),
    { creating: true },
  );
  for (const like of likes) yield* like.copyRestTo(oid);
  return 'CREATE TABLE';
}
