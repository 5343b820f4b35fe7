/** CREATE INDEX, and the indexes behind constraints. */
import { BTREE, type IndexMethod } from '@quintet/access';
import { bodiesOf, columnNameOf, relationName, type Syntax } from '@quintet/analyzer';
import type { IndexColumnDefinition, IndexDefinition, TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import { CollationOid } from '@quintet/types';
import type { CommandContext } from '../../command-context.ts';
import { indexExpression, indexPredicate, systemColumnInIndex } from '../expressions.ts';
import { firstFreeName, generatedName } from '../generated-names.ts';
import { chooseTablespace } from '../cluster/tablespaces.ts';
import { readParameters } from '../options.ts';
import { spreadIndex } from '../partitions/partitioned-indexes.ts';
import type { SchemaChange } from '../schema-change.ts';
import { findColumn, isSystemColumn, collationFor } from '../tables/columns.ts';
import { buildIndex, tryConstantPredicate } from './build-index.ts';
import { ConcurrentWork, checkOutsideBlock } from './concurrently.ts';
import { chooseOperatorClass, findIndexMethod, requireCapability } from './operator-classes.ts';

const MAX_INDEX_COLUMNS = 32;

/** An index before it has an OID and a file, and perhaps before it has a name. */
export interface IndexShape extends Pick<
  IndexDefinition,
  | 'method'
  | 'exclusions'
  | 'columns'
  | 'keyCount'
  | 'unique'
  | 'nullsNotDistinct'
  | 'predicate'
  | 'options'
  | 'comment'
  | 'state'
> {
  readonly tablespaceName?: string;
  readonly name?: string;
  /** The partitions get no part of it. */
  readonly only?: boolean;
  /** The kind of constraint that it enforces. */
  readonly role?: 'primary' | 'unique' | 'exclusion';
  readonly deferral?: NonNullable<IndexDefinition['constraint']>['deferral'];
}

export function checkColumnCounts(method: IndexMethod, keys: number, included: number): void {
  if (included > 0) requireCapability(method, 'include', 'included columns');
  if (keys > 1) requireCapability(method, 'many columns', 'multicolumn indexes');
}

function valueOf(
  change: SchemaChange,
  table: TableDefinition,
  { name, expr }: Syntax.IndexElem,
): IndexColumnDefinition {
  if (expr) return { name: columnNameOf(expr, 'expr'), ...indexExpression(change, expr, table) };
  const column = findColumn(table, name!);
  if (!column)
    throw isSystemColumn(name!)
      ? systemColumnInIndex()
      : new SqlError('undefined_column', `column "${name}" does not exist`);
  return {
    name: column.name,
    attnum: column.attnum,
    type: column.type,
    typmod: column.typmod,
    collation: column.collation,
  };
}

export function indexColumn(
  change: SchemaChange,
  table: TableDefinition,
  element: Syntax.IndexElem,
  isKey: boolean,
  method: IndexMethod = BTREE,
): IndexColumnDefinition {
  const { ordering = 'SORTBY_DEFAULT', nulls_ordering: nulls = 'SORTBY_NULLS_DEFAULT' } = element;
  if (!isKey) {
    if (element.expr) throw new SqlError('feature_not_supported', 'expressions are not supported in included columns');
    if (element.collation || element.opclass || ordering !== 'SORTBY_DEFAULT' || nulls !== 'SORTBY_NULLS_DEFAULT') {
      throw new SqlError(
        'invalid_object_definition',
        'including column does not support a collation, an operator class or an order',
      );
    }
    return valueOf(change, table, element);
  }
  const value = valueOf(change, table, element);
  const type = change.catalog.type(value.type);
  let collation = element.collation ? collationFor(change, element.collation, type) : value.collation;
  if (collation === INVALID_OID && type.collation !== INVALID_OID) {
    throw new SqlError('indeterminate_collation', 'could not determine which collation to use for index expression');
  }
  const choice = chooseOperatorClass(change.catalog, method, element, type);
  // These order by code point, whatever the collation.
  if (choice.operatorClass?.endsWith('_pattern_ops') && change.catalog.collation(collation).locale)
    collation = CollationOid.C;
  if (ordering !== 'SORTBY_DEFAULT') requireCapability(method, 'order', 'ASC/DESC options');
  if (nulls !== 'SORTBY_NULLS_DEFAULT') requireCapability(method, 'order', 'NULLS FIRST/LAST options');
  const descending = ordering === 'SORTBY_DESC';
  const nullsFirst = nulls === 'SORTBY_NULLS_DEFAULT' ? descending : nulls === 'SORTBY_NULLS_FIRST';
  return { ...value, collation, descending, nullsFirst, ...choice };
}

export function* addIndex(
  change: SchemaChange,
  tableOid: Oid,
  { name, role, deferral, tablespaceName, only, ...shape }: IndexShape,
): Task<Oid> {
  if (shape.columns.length > MAX_INDEX_COLUMNS) {
    throw new SqlError('too_many_columns', `cannot use more than ${MAX_INDEX_COLUMNS} columns in an index`);
  }
  const names: string[] = [];
  for (const column of shape.columns)
    names.push(
      firstFreeName(
        (suffix) => column.name + suffix,
        (each) => names.includes(each),
      ),
    );
  const oid = yield* change.newOid();
  const constraint = role && { oid: yield* change.newOid(), primary: role === 'primary', deferral };
  const table = change.table(tableOid);
  const label = role === 'primary' ? 'pkey' : role === 'exclusion' ? 'excl' : role ? 'key' : 'idx';
  yield* change.transaction.lock(oid, LockMode.accessExclusive);
  yield* change.put({
    kind: 'index',
    oid,
    name:
      name ?? generatedName(change.objects, table, role === 'primary' ? [] : names, label, role ? 'both' : 'relation'),
    namespace: table.namespace,
    table: table.oid,
    file: oid,
    tablespace: chooseTablespace(change, tablespaceName, table.temporary),
    temporary: table.temporary,
    unlogged: table.unlogged,
    ...shape,
    columns: shape.columns.map((column, index) => ({ ...column, name: names[index]! })),
    constraint,
  });
  yield* buildIndex(change, oid);
  if (table.partitionKey) yield* spreadIndex(change, oid, only);
  return oid;
}

export function* createIndex(statement: Syntax.IndexStmt, change: SchemaChange, context: CommandContext): Task<string> {
  const { idxname: name, accessMethod, whereClause } = statement;
  if (statement.concurrent) checkOutsideBlock(context, 'CREATE INDEX CONCURRENTLY');
  const mode = statement.concurrent ? LockMode.shareUpdateExclusive : LockMode.share;
  const table = (yield* change.relation(relationName(statement.relation!), mode))!;
  change.checkMayCreateIn(table.namespace);
  if (table.kind !== 'table')
    throw new SqlError('wrong_object_type', `cannot create index on relation "${table.name}"`);
  change.checkNotInUse(table, 'CREATE INDEX');
  if (statement.concurrent && table.partitionKey)
    throw new SqlError(
      'feature_not_supported',
      `cannot create index on partitioned table "${table.name}" concurrently`,
    );
  const method = findIndexMethod(change.catalog, accessMethod);
  if (statement.unique) requireCapability(method, 'unique', 'unique indexes');

  const keys = bodiesOf(statement.indexParams, 'IndexElem');
  const elements = [...keys, ...bodiesOf(statement.indexIncludingParams, 'IndexElem')];
  checkColumnCounts(method, keys.length, elements.length - keys.length);
  const shape = {
    name,
    method: method === BTREE ? undefined : method.name,
    only: !statement.relation!.inh,
    tablespaceName: statement.tableSpace,
    predicate: whereClause && indexPredicate(change, whereClause, table),
    columns: elements.map((element, position) => indexColumn(change, table, element, position < keys.length, method)),
    keyCount: keys.length,
    unique: statement.unique ?? false,
    nullsNotDistinct: statement.nulls_not_distinct,
    options: readParameters(method.parameters, statement.options),
  };
  if (name !== undefined && !change.isNameFree('relation', table.namespace, name, statement.if_not_exists))
    return 'CREATE INDEX';
  yield* tryConstantPredicate(change, shape.predicate);
  const work = new ConcurrentWork(context, table.oid);
  function* buildConcurrently(): Task<void> {
    const oid = yield* addIndex(change, table.oid, { ...shape, state: 'unbuilt' });
    yield* work.build(oid);
    yield* work.setState(oid, undefined);
  }
  // Nobody else can write to a temporary table, so there the two kinds of build are the same.
  if (statement.concurrent && !table.temporary) yield* work.guarding(buildConcurrently());
  else yield* addIndex(change, table.oid, shape);
  return 'CREATE INDEX';
}
