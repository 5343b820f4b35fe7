/** A typed table takes its columns from a composite type, and changes only when that does. */
import { bodyOf, resolveTypeName, type Syntax } from '@quintet/analyzer';
import {
  type CompositeDefinition,
  liveColumns,
  type ObjectSet,
  Privilege,
  type RelationDefinition,
  type TableDefinition,
} from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Alterations } from '../alter-table/alteration.ts';
import type { SchemaChange } from '../schema-change.ts';

export function* compositeNamed(change: SchemaChange, name: Syntax.TypeName): Task<CompositeDefinition> {
  const { type } = resolveTypeName(change.catalog, name);
  const owner = change.objects.ownerOf(type.oid);
  if (owner?.kind !== 'composite type' || owner.rowType !== type.oid)
    throw new SqlError('wrong_object_type', `type ${type.displayName()} is not a composite type`);
  change.catalog.rights.require(owner, Privilege.USAGE);
  yield* change.transaction.lock(owner.oid, LockMode.accessShare);
  return change.objects.get(owner.oid, 'composite type');
}

/** The tables that must follow a change to `relation`, which they do only under CASCADE. */
export function typedTablesOf(
  objects: ObjectSet,
  relation: RelationDefinition,
  behavior: Syntax.DropBehavior | undefined,
): TableDefinition[] {
  if (relation.kind !== 'composite type') return [];
  const tables = objects.all('table').filter(({ ofType }) => ofType === relation.rowType);
  if (tables.length === 0 || behavior === 'DROP_CASCADE') return tables;
  throw new SqlError(
    'dependent_objects_still_exist',
    `cannot alter type "${relation.name}" because it is the type of a typed table`,
    {
      hint: 'Use ALTER ... CASCADE to alter the typed tables too.',
    },
  );
}

/** `action` is such as `add column to`. */
export function checkIsNotTyped(relation: RelationDefinition, action: string): void {
  if (relation.kind === 'table' && relation.ofType)
    throw new SqlError('wrong_object_type', `cannot ${action} typed table`);
}

function* setType({ def }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const type = yield* compositeNamed(change, bodyOf(def, 'TypeName')!);
  const table = change.table(oid);
  if (table.parents?.length) throw new SqlError('wrong_object_type', 'typed tables cannot inherit');
  const mismatch = (message: string): SqlError => new SqlError('datatype_mismatch', message);
  const own = liveColumns(table);
  for (const wanted of liveColumns(type)) {
    const column = own.shift();
    if (!column) throw mismatch(`table is missing column "${wanted.name}"`);
    if (column.name !== wanted.name)
      throw mismatch(`table has column "${column.name}" where type requires "${wanted.name}"`);
    if (column.type !== wanted.type || column.typmod !== wanted.typmod || column.collation !== wanted.collation)
      throw mismatch(`table "${table.name}" has different type for column "${column.name}"`);
  }
  if (own[0]) throw mismatch(`table has extra column "${own[0].name}"`);
  yield* change.put({ ...table, ofType: type.rowType });
}

function dropType(_command: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  const table = change.table(oid);
  if (!table.ofType) throw new SqlError('wrong_object_type', `"${table.name}" is not a typed table`);
  return change.put({ ...table, ofType: undefined });
}

export const TYPED_TABLE_ALTERATIONS: Alterations = {
  AT_AddOf: { spelling: 'OF', pass: 'other', kinds: ['table'], run: setType },
  AT_DropOf: { spelling: 'NOT OF', pass: 'other', kinds: ['table'], run: dropType },
};
