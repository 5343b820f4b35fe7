/** Finding a type that a statement names, and the columns that hold its values. */
import { formatName, qualifiedName, type Syntax } from '@quintet/analyzer';
import {
  type ColumnDefinition,
  definesType,
  liveColumns,
  type QualifiedName,
  type TableDefinition,
  type DefinitionOf,
  type TypeDefinition,
  typeOidOf,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import type { SchemaChange } from '../schema-change.ts';
import { typesWithin } from '../tables/columns.ts';

/** The place and the OIDs of a new enum or domain. */
export function* newType(
  change: SchemaChange,
  names: readonly Syntax.Node[] | undefined,
): Task<Pick<TypeDefinition, 'oid' | 'arrayType' | 'name' | 'namespace'>> {
  const name = qualifiedName(names);
  const { oid: namespace } = yield* change.schemaFor(name);
  change.isNameFree('type', namespace, name.name);
  return { name: name.name, namespace, arrayType: yield* change.newOid(), oid: yield* change.newOid() };
}

/** `refuse` makes the error for a type that is built in, or is an array of one that is not. */
export function* lockType(
  change: SchemaChange,
  name: QualifiedName,
  mode: LockMode,
  refuse: (type: DataType) => SqlError,
  missingOk?: boolean,
): Task<TypeDefinition | undefined> {
  if (change.isSchemaMissing(name, missingOk)) return undefined;
  const definition = yield* change.locked(() => {
    const type = change.catalog.findType(name);
    if (!type) return undefined;
    const owner = change.objects.ownerOf(type.oid);
    if (!owner || !definesType(owner) || typeOidOf(owner) !== type.oid) throw refuse(type);
    return owner;
  }, mode);
  return (
    definition ??
    change.skipOrThrow(missingOk, new SqlError('undefined_object', `type "${formatName(name)}" does not exist`))
  );
}

/** For ALTER TYPE and ALTER DOMAIN. The lock lets others go on using the type, but not altering it. */
export function* typeToAlter<Kind extends 'enum' | 'domain'>(
  change: SchemaChange,
  names: readonly Syntax.Node[] | undefined,
  kind: Kind,
): Task<DefinitionOf<Kind>> {
  const refuse = (type: DataType): SqlError =>
    new SqlError('wrong_object_type', `${type.displayName()} is not ${kind === 'enum' ? 'an' : 'a'} ${kind}`);
  const definition = (yield* lockType(change, qualifiedName(names), LockMode.exclusive, refuse))!;
  if (definition.kind !== kind) throw refuse(change.catalog.type(typeOidOf(definition)));
  return change.objects.get(definition.oid, kind);
}

export interface TableColumn {
  readonly table: TableDefinition;
  readonly column: ColumnDefinition;
}

/** The columns of tables whose values are of `type`, or contain some that are. */
export function columnsHolding({ objects, catalog }: SchemaChange, type: Oid): TableColumn[] {
  return objects.all('table').flatMap((table) =>
    liveColumns(table)
      .filter((column) => typesWithin(catalog.type(column.type)).some(({ oid }) => oid === type))
      .map((column) => ({ table, column })),
  );
}

export function storedInside(what: string, { table, column }: TableColumn, uses = 'it'): SqlError {
  return new SqlError(
    'feature_not_supported',
    `cannot alter ${what} because column "${table.name}.${column.name}" uses ${uses}`,
  );
}
