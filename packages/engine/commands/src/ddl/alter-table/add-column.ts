/**
 * ADD COLUMN. If every existing row gets the same value, the value goes into the catalog and no row is touched: a tuple
 * that is too short for a column reads as having it. Otherwise the table is rewritten.
 */
import { bodyOf, constant, type Expression, loadTree, plainType, type Syntax, volatilityOf } from '@quintet/analyzer';
import { type ColumnDefinition, packDatum } from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { assignable, evaluator } from '../expressions.ts';
import { checkSameType } from '../inheritance/adoption.ts';
import { refuseIfParent, translated } from '../inheritance/family.ts';
import { inheritedPart } from '../inheritance/inherited-columns.ts';
import type { SchemaChange } from '../schema-change.ts';
import { addValueSource, planColumn, setDefault } from '../tables/column-plan.ts';
import {
  checkColumnCount,
  checkColumnName,
  checkColumnType,
  findColumn,
  rowDefinition,
  updateColumn,
} from '../tables/columns.ts';
import { rewriteRows, verifyRows } from '../tables/existing-rows.ts';
import { addToastIfNeeded } from '../tables/table-files.ts';
import { checkRowTypeIsNotStored } from '../types/composites.ts';

/** A domain may refuse even a null, so that goes through a cast. */
function initialValue(change: SchemaChange, column: ColumnDefinition): Expression | undefined {
  const { domain } = change.catalog.type(column.type);
  const stored = column.default?.tree ?? domain?.default;
  if (stored === undefined && !domain) return undefined;
  const value = stored === undefined ? constant(plainType(TypeOid.unknown), null) : loadTree(change.catalog, stored);
  return assignable(change, value, column);
}

function* fillColumn(change: SchemaChange, oid: Oid, attnum: number): Task<void> {
  const table = change.table(oid);
  const column = table.columns[attnum - 1]!;
  if (table.partitionKey) return;
  const heap = change.catalog.heap(oid);
  const value = initialValue(change, column);
  const type = change.catalog.type(column.type);
  if (column.default) checkRowTypeIsNotStored(change, table);
  if (value && (column.generated || type.domain || volatilityOf(change.catalog, value) === 'volatile')) {
    return yield* rewriteRows(change, oid, heap, new Map([[attnum, value]]));
  }
  const [datum = null] = value ? yield* evaluator(change.env, [value])([]) : [];
  if (datum !== null) yield* updateColumn(change, oid, attnum, { missingValue: packDatum(type, datum) });
  else if (column.notNull) yield* verifyRows(change, oid, { notNull: [column] });
  yield* addToastIfNeeded(change, oid);
}

/** A child that has a column of that name already keeps it, and so do that child's own children. */
function* passDown(change: SchemaChange, oid: Oid, attnum: number): Task<void> {
  const parent = change.table(oid);
  const column = parent.columns[attnum - 1]!;
  for (const { oid: childOid } of change.objects.childrenOf(oid)) {
    const child = change.table(childOid);
    const own = findColumn(child, column.name);
    if (own) {
      checkSameType(child, own, column);
      change.notice(`merging definition of column "${column.name}" for child "${child.name}"`);
      continue;
    }
    const added = { ...inheritedPart(column), attnum: child.columns.length + 1 };
    checkColumnCount(added.attnum);
    yield* change.put({ ...child, columns: [...child.columns, added] });
    if (column.default)
      yield* setDefault(change, childOid, added.attnum, translated(change, column.default, parent, child));
    yield* fillColumn(change, childOid, added.attnum);
    yield* passDown(change, childOid, added.attnum);
  }
}

/** Returns the column's constraints, which wait until all of the statement's columns are there. */
export function* addColumn(
  command: Syntax.AlterTableCmd,
  change: SchemaChange,
  oid: Oid,
  only: boolean,
): Task<readonly Syntax.Constraint[]> {
  const relation = rowDefinition(change, oid);
  const syntax = bodyOf(command.def, 'ColumnDef')!;
  if (relation.kind === 'table' && relation.bound)
    throw new SqlError('wrong_object_type', 'cannot add column to a partition');
  if (findColumn(relation, syntax.colname!)) {
    const message = `column "${syntax.colname}" of relation "${relation.name}" already exists`;
    return change.skipOrThrow(command.missing_ok, new SqlError('duplicate_column', message)) ?? [];
  }
  const plan = planColumn(change, syntax, relation.name);
  if (only) refuseIfParent(change, oid, 'column must be added to child tables too');
  if (plan.column.identity)
    refuseIfParent(change, oid, 'cannot recursively add identity column to table that has child tables');
  const attnum = relation.columns.length + 1;
  checkColumnCount(attnum);
  checkColumnName(relation.kind, plan.column.name);
  checkColumnType(change, plan.column, relation.rowType);
  yield* change.put({ ...relation, columns: [...relation.columns, { ...plan.column, attnum }] });
  yield* addValueSource(change, oid, attnum, plan);
  if (relation.kind !== 'table') return [];
  yield* fillColumn(change, oid, attnum);
  yield* passDown(change, oid, attnum);
  return plan.constraints;
}
