/** CREATE TYPE AS (...). Its attributes are altered as a table's columns are. */
import { bodiesOf, type Syntax } from '@quintet/analyzer';
import type { RowDefinition } from '@quintet/catalog';
import type { Task } from '@quintet/runtime';
import type { SchemaChange } from '../schema-change.ts';
import { newRowOids, numberColumns, resolveColumnType } from '../tables/columns.ts';
import { columnsHolding, storedInside } from './user-types.ts';

export function* createComposite(
  { typevar, coldeflist }: Syntax.CompositeTypeStmt,
  change: SchemaChange,
): Task<string> {
  const name = typevar!.relname!;
  const { oid: namespace } = yield* change.schemaForRelation(typevar!);
  change.isNameFree('type', namespace, name);
  const attributes = bodiesOf(coldeflist, 'ColumnDef').map((syntax) => ({
    name: syntax.colname!,
    ...resolveColumnType(change, syntax),
  }));
  const columns = numberColumns(change, 'composite type', attributes);
  yield* change.put({ kind: 'composite type', ...(yield* newRowOids(change)), name, namespace, columns });
  return 'CREATE TYPE';
}

/** For a change that the stored values of a row type would have to follow, which nothing does for them. */
export function checkRowTypeIsNotStored(change: SchemaChange, { kind, name, rowType }: RowDefinition): void {
  const [holder] = columnsHolding(change, rowType);
  if (!holder) return;
  throw kind === 'composite type'
    ? storedInside(`type "${name}"`, holder)
    : storedInside(`table "${name}"`, holder, 'its row type');
}
