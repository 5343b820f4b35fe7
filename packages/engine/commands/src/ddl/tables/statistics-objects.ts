/**
 * CREATE STATISTICS. It tells a planner which columns go together, and changes no answer. Here it is a hint that is
 * checked, kept and dumped, while estimates go by each column alone.
 */
import {
  bodiesOf,
  bodyOf,
  type Expression,
  formatName,
  isSortable,
  qualifiedName,
  relationName,
  sameExpression,
  stringsOf,
  type Syntax,
} from '@quintet/analyzer';
import {
  type QualifiedName,
  STATISTICS_KINDS,
  type StatisticsDefinition,
  type TableDefinition,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { analyzeOver, storeExpression } from '../expressions.ts';
import { firstFreeName, joinName } from '../generated-names.ts';
import type { SchemaChange } from '../schema-change.ts';
import { isSystemColumn } from './columns.ts';

const MAX_DIMENSIONS = 8;
const MAX_TARGET = 10_000;
const mode = LockMode.shareUpdateExclusive;

type Contents = Pick<StatisticsDefinition, 'attnums' | 'expressions' | 'kinds'>;

function refusal(message: string): SqlError {
  return new SqlError('feature_not_supported', message);
}

function readItem(change: SchemaChange, table: TableDefinition, { name, expr }: Syntax.StatsElem): Expression {
  if (name && isSystemColumn(name)) throw refusal('statistics creation on system columns is not supported');
  return analyzeOver(
    change,
    expr ?? { ColumnRef: { fields: [{ String: { sval: name } }] } },
    'statistics expressions',
    table,
  );
}

function readContents(change: SchemaChange, table: TableDefinition, statement: Syntax.CreateStatsStmt): Contents {
  const items = bodiesOf(statement.exprs, 'StatsElem').map((element) => readItem(change, table, element));
  if (items.length > MAX_DIMENSIONS)
    throw new SqlError('too_many_columns', `cannot have more than ${MAX_DIMENSIONS} columns in statistics`);
  const attnums = items.flatMap((item) => (item.kind === 'column' ? item.id : [])).sort((a, b) => a - b);
  const unordered = items.map(({ type }) => change.catalog.type(type)).find((type) => !isSortable(type));
  if (unordered && (items.length > 1 || attnums.length > 0))
    throw refusal(
      `type ${unordered.displayName()} cannot be used in statistics, since it has no default btree operator class`,
    );

  const asked = stringsOf(statement.stat_types);
  if (items.length === 1 && attnums.length === 0 && asked.length > 0)
    throw refusal('when building statistics on a single expression, statistics kinds may not be specified');
  const stranger = asked.find((kind) => !Object.hasOwn(STATISTICS_KINDS, kind));
  if (stranger) throw new SqlError('syntax_error', `unrecognized statistics kind "${stranger}"`);
  if (items.length === 1 && attnums.length === 1)
    throw new SqlError('invalid_object_definition', 'extended statistics require at least 2 columns');
  if (items.some((item, index) => items.slice(0, index).some((earlier) => sameExpression(earlier, item))))
    throw new SqlError('duplicate_column', 'duplicate column or expression in statistics definition');

  const all = items.length > 1 ? (Object.keys(STATISTICS_KINDS) as Contents['kinds']) : [];
  return {
    attnums,
    expressions: items.flatMap((item) => (item.kind === 'column' ? [] : storeExpression(change, item, table.oid))),
    kinds: all.filter((kind) => asked.length === 0 || asked.includes(kind)),
  };
}

/** Without a name, it gets one from its table and its columns. */
export function* addStatistics(
  change: SchemaChange,
  table: TableDefinition,
  contents: Contents & Partial<Pick<StatisticsDefinition, 'name' | 'namespace' | 'comment'>>,
): Task<void> {
  const { attnums, expressions, namespace = table.namespace } = contents;
  const parts = [...attnums.map((attnum) => table.columns[attnum - 1]!.name), ...expressions.map(() => 'expr')];
  const name =
    contents.name ??
    firstFreeName(
      (suffix) => joinName(table.name, parts.join('_'), `stat${suffix}`),
      (candidate) => change.objects.named('statistics object', namespace, candidate) !== undefined,
    );
  const oid: Oid = yield* change.newOid();
  yield* change.put({ ...contents, kind: 'statistics object', oid, name, namespace, relation: table.oid });
}

export function* createStatistics(statement: Syntax.CreateStatsStmt, change: SchemaChange): Task<string> {
  const [source, another] = statement.relations!;
  const written = another ? undefined : bodyOf(source, 'RangeVar');
  if (!written) throw refusal('only a single relation is allowed in CREATE STATISTICS');
  const table = (yield* change.relation(relationName(written), mode))!;
  if (table.kind !== 'table')
    throw new SqlError('wrong_object_type', `cannot define statistics for relation "${table.name}"`);
  const name = statement.defnames && qualifiedName(statement.defnames);
  const namespace = name ? (yield* change.schemaFor(name)).oid : table.namespace;
  if (!name || change.isNameFree('statistics object', namespace, name.name, statement.if_not_exists))
    yield* addStatistics(change, table, { ...readContents(change, table, statement), name: name?.name, namespace });
  return 'CREATE STATISTICS';
}

export function* findStatistics(
  change: SchemaChange,
  name: QualifiedName,
  lockMode: LockMode,
  missingOk?: boolean,
): Task<StatisticsDefinition | undefined> {
  if (change.isSchemaMissing(name, missingOk)) return undefined;
  const found = yield* change.locked(() => change.catalog.path.find('statistics object', name), lockMode);
  const missing = new SqlError('undefined_object', `statistics object "${formatName(name)}" does not exist`);
  return (found as StatisticsDefinition | undefined) ?? change.skipOrThrow(missingOk, missing);
}

export function* alterStatistics(statement: Syntax.AlterStatsStmt, change: SchemaChange): Task<string> {
  let target = statement.stxstattarget ? (bodyOf(statement.stxstattarget, 'Integer')!.ival ?? 0) : -1;
  if (target < -1) throw new SqlError('invalid_parameter_value', `statistics target ${target} is too low`);
  if (target > MAX_TARGET) {
    const message = `lowering statistics target to ${(target = MAX_TARGET)}`;
    change.env.notice({ severity: 'WARNING', condition: 'invalid_parameter_value', message });
  }
  const found = yield* findStatistics(change, qualifiedName(statement.defnames), mode, statement.missing_ok);
  if (found) yield* change.put({ ...found, target });
  return 'ALTER STATISTICS';
}
