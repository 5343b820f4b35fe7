/** Making the sources of rows, and the ranges by which names reach them. */
import type { Relation } from '@quintet/catalog';
import { SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { stringsOf } from '../syntax/names.ts';
import type { Syntax } from '../syntax/parse.ts';
import { columnReference, plainType, rowOf, typeOf } from '../trees/build.ts';
import type { Expression, NamedType, Typed } from '../trees/expression.ts';
import { type RelationSource, type RowSource, type SourceColumn, SYSTEM_COLUMN, WHOLE_ROW } from '../trees/query.ts';
import type { Range, Scope } from './scope.ts';

export const SYSTEM_COLUMN_TYPES = {
  ctid: TypeOid.tid,
  xmin: TypeOid.xid,
  cmin: TypeOid.cid,
  xmax: TypeOid.xid,
  cmax: TypeOid.cid,
  tableoid: TypeOid.oid,
};

function newColumn(scope: Scope, name: string, typed: Typed, attnum: number): SourceColumn {
  const id = scope.analysis.newId();
  scope.analysis.owners.set(id, scope);
  return { name, ...typeOf(typed), id, attnum };
}

/** Gives `columns` the names that `alias` lists. */
export function renamed<T extends { name: string }>(columns: readonly T[], alias: Syntax.Alias | undefined): T[] {
  const names = stringsOf(alias?.colnames);
  if (names.length > columns.length) {
    throw new SqlError(
      'invalid_column_reference',
      `table "${alias!.aliasname}" has ${columns.length} columns available but ${names.length} columns specified`,
    );
  }
  return columns.map((column, index) => ({ ...column, name: names[index] ?? column.name }));
}

export function newColumns(scope: Scope, columns: readonly NamedType[], alias?: Syntax.Alias): SourceColumn[] {
  return renamed(columns, alias).map((column, index) => newColumn(scope, column.name, column, index + 1));
}

export function rangeOver(source: RowSource): Range {
  const columns = source.columns.map((column) => ({ name: column.name, expression: columnReference(column) }));
  return { name: source.alias, columns, source };
}

export function liveColumns(relation: Relation): (NamedType & { attnum: number })[] {
  return relation.columns
    .filter(({ dropped }) => !dropped)
    .map(({ name, type, typmod, collation, attnum }) => ({ name, type: type.oid, typmod, collation, attnum }));
}

export type RelationRange = Range & { readonly source: RelationSource; readonly relation: Relation };

export function relationRange(scope: Scope, relation: Relation, alias?: Syntax.Alias, only = false): RelationRange {
  const source: RelationSource = {
    kind: 'relation',
    relation: relation.oid,
    ...(only && { only }),
    ...(alias && { renames: stringsOf(alias.colnames) }),
    alias: alias?.aliasname ?? relation.name,
    columns: renamed(liveColumns(relation), alias).map((live) => newColumn(scope, live.name, live, live.attnum)),
  };
  const columns = source.columns.map((column) => ({
    name: column.name,
    expression: columnReference(column),
    origin: { table: relation.oid, attnum: column.attnum },
  }));
  return { name: source.alias, columns, source, relation };
}

function extraColumn(scope: Scope, source: RowSource, name: string, typed: Typed, attnum: number): SourceColumn {
  let column = source.columns.find((known) => known.attnum === attnum);
  if (!column) source.columns.push((column = newColumn(scope, name, typed, attnum)));
  return column;
}

/** `scope` is the level that the range belongs to. */
export function systemColumn(scope: Scope, { source, relation, stored }: Range, name: string): Expression | undefined {
  if (stored && Object.hasOwn(SYSTEM_COLUMN, name)) return stored.systemColumn(name);
  if (!source || !relation || !Object.hasOwn(SYSTEM_COLUMN, name)) return undefined;
  if (relation.kind === 'view' || ((relation.kind === 'system' || relation.external) && name !== 'tableoid'))
    return undefined;
  const key = name as keyof typeof SYSTEM_COLUMN;
  return columnReference(extraColumn(scope, source, name, plainType(SYSTEM_COLUMN_TYPES[key]), SYSTEM_COLUMN[key]));
}

/** A source's whole row is a column of its own, so that an outer join makes it null rather than a row of nulls. */
export function wholeRow(scope: Scope, range: Range): Expression {
  const { source, relation, columns } = range;
  const row = rowOf(columns);
  if (!source) return range.stored?.wholeRow(row) ?? row;
  let typed: Typed = relation?.rowType ? plainType(relation.rowType) : row;
  if (source.kind === 'functions' && source.calls.length === 1 && !source.ordinality) {
    const { expanded, expression } = source.calls[0]!;
    if (!expanded) return columns[0]!.expression;
    if (expression.type !== TypeOid.record) typed = plainType(expression.type);
  }
  return columnReference(extraColumn(scope, source, '*', typed, WHOLE_ROW));
}

export function checkDistinctNames(left: readonly Range[], right: readonly Range[]): void {
  for (const { name, relation } of right) {
    const clash = left.find((other) => name !== undefined && other.name === name);
    if (!clash) continue;
    // Two tables of one name in different schemas can be told apart by their schemas.
    if (relation?.name === name && clash.relation?.name === name && relation !== clash.relation) continue;
    throw new SqlError('duplicate_alias', `table name "${name}" specified more than once`);
  }
}
