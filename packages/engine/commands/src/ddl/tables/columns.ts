/** Finding, checking and changing the columns of a table, a view or a composite type. */
import {
  type Query,
  resolveCollation,
  resolveTypeName,
  SYSTEM_COLUMN,
  type Syntax,
  visibleTargets,
} from '@quintet/analyzer';
import { type ColumnDefinition, liveColumns, type RowDefinition } from '@quintet/catalog';
import { INVALID_OID, type Oid, SqlError, type Task } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import type { SchemaChange } from '../schema-change.ts';

const MAX_COLUMNS = 1600;

export type ColumnType = Pick<ColumnDefinition, 'type' | 'typmod' | 'collation' | 'dimensions'>;
/** A column before it has a place. */
export type NewColumn = Omit<ColumnDefinition, 'attnum'>;

export function isSystemColumn(name: string): boolean {
  return Object.hasOwn(SYSTEM_COLUMN, name);
}

export function findColumn(relation: RowDefinition, name: string): ColumnDefinition | undefined {
  return liveColumns(relation).find((column) => column.name === name);
}

export function noSuchColumn(relation: RowDefinition, name: string): SqlError {
  return new SqlError('undefined_column', `column "${name}" of relation "${relation.name}" does not exist`);
}

/** `verb` is what the statement would do to it. */
export function columnNamed(relation: RowDefinition, name: string, verb = 'alter'): ColumnDefinition {
  const column = findColumn(relation, name);
  if (column) return column;
  if (relation.kind === 'table' && isSystemColumn(name)) {
    throw new SqlError('feature_not_supported', `cannot ${verb} system column "${name}"`);
  }
  throw noSuchColumn(relation, name);
}

export function rowDefinition({ objects }: SchemaChange, oid: Oid): RowDefinition {
  return objects.get(oid, 'table', 'view', 'composite type');
}

export function updateColumn(
  change: SchemaChange,
  oid: Oid,
  attnum: number,
  patch: Partial<ColumnDefinition>,
): Task<void> {
  const relation = rowDefinition(change, oid);
  return change.put({
    ...relation,
    columns: relation.columns.with(attnum - 1, { ...relation.columns[attnum - 1]!, ...patch }),
  });
}

export function collationFor(change: SchemaChange, names: readonly Syntax.Node[], type: DataType): Oid {
  const collation = resolveCollation(change, names);
  if (type.collation !== INVALID_OID) return collation;
  throw new SqlError('datatype_mismatch', `collations are not supported by type ${type.displayName()}`);
}

export function resolveColumnType(
  change: SchemaChange,
  { typeName, collClause, colname }: Pick<Syntax.ColumnDef, 'typeName' | 'collClause' | 'colname'>,
): ColumnType {
  if (typeName!.setof) throw new SqlError('invalid_table_definition', `column "${colname}" cannot be declared SETOF`);
  const { type, typmod } = resolveTypeName(change.catalog, typeName!);
  return {
    type: type.oid,
    typmod,
    dimensions: typeName!.arrayBounds?.length,
    collation: collClause ? collationFor(change, collClause.collname!, type) : type.collation,
  };
}

/** The type itself, and every type that its values contain. */
export function typesWithin(type: DataType): DataType[] {
  const inner =
    type.fields?.map((field) => field.type) ?? [type.domain?.base ?? type.element ?? type.ranges?.subtype ?? []].flat();
  return [type, ...inner.flatMap(typesWithin)];
}

/** `rowType` is that of the column's relation, if that exists already. */
export function checkColumnType({ catalog }: SchemaChange, { name, type, collation }: NewColumn, rowType?: Oid): void {
  const outer = catalog.type(type);
  for (const inner of typesWithin(outer)) {
    if (inner.kind === 'pseudo') {
      throw new SqlError('invalid_table_definition', `column "${name}" has pseudo-type ${inner.displayName()}`);
    }
    if (inner.oid === rowType) {
      throw new SqlError(
        'invalid_table_definition',
        `composite type ${inner.displayName()} cannot be made a member of itself`,
      );
    }
  }
  if (collation === INVALID_OID && outer.collation !== INVALID_OID) {
    const message = `no collation was derived for column "${name}" with collatable type ${outer.displayName()}`;
    throw new SqlError('indeterminate_collation', message, {
      hint: 'Use the COLLATE clause to set the collation explicitly.',
    });
  }
}

export function checkColumnName(kind: RowDefinition['kind'], name: string): void {
  if (kind !== 'table' || !isSystemColumn(name)) return;
  throw new SqlError('duplicate_column', `column name "${name}" conflicts with a system column name`);
}

export function checkColumnCount(count: number): void {
  if (count > MAX_COLUMNS) throw new SqlError('too_many_columns', `tables can have at most ${MAX_COLUMNS} columns`);
}

/** Checks and numbers the columns of a new relation. */
export function numberColumns(
  change: SchemaChange,
  kind: RowDefinition['kind'],
  columns: readonly NewColumn[],
): ColumnDefinition[] {
  checkColumnCount(columns.length);
  const names = new Set<string>();
  return columns.map((column, index) => {
    if (names.has(column.name))
      throw new SqlError('duplicate_column', `column "${column.name}" specified more than once`);
    names.add(column.name);
    checkColumnName(kind, column.name);
    checkColumnType(change, column);
    return { ...column, attnum: index + 1 };
  });
}

/** The OIDs of a new relation and of its two types. */
export function* newRowOids(change: SchemaChange): Task<Pick<RowDefinition, 'oid' | 'rowType' | 'arrayType'>> {
  return { oid: yield* change.newOid(), arrayType: yield* change.newOid(), rowType: yield* change.newOid() };
}

/** The columns of a query's result, of which the first may have other names. */
export function columnsOfQuery(query: Query, names: readonly string[], tooManyNames: string): NewColumn[] {
  const targets = visibleTargets(query);
  if (names.length > targets.length) throw new SqlError('syntax_error', tooManyNames);
  return targets.map(({ name, expression: { type, typmod, collation } }, index) => ({
    name: names[index] ?? name,
    type,
    typmod,
    collation,
  }));
}
