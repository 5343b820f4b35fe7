/** Checking the rows that a table already has against new rules, and converting them to a new shape. */
import type { Heap } from '@quintet/access';
import { type Expression, loadTree } from '@quintet/analyzer';
import { type CheckDefinition, type ColumnDefinition, liveColumns, type TableDefinition } from '@quintet/catalog';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { evaluator } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';
import { replaceFiles, scanRows } from './table-files.ts';

export interface Rules {
  readonly notNull?: readonly ColumnDefinition[];
  readonly checks?: readonly CheckDefinition[];
}

function rowChecker(
  change: SchemaChange,
  table: TableDefinition,
  { notNull = [], checks = [] }: Rules,
): (row: Row) => Task<void> {
  const evaluate = evaluator(
    change.env,
    checks.map(({ expression }) => loadTree(change.catalog, expression.tree)),
  );
  const place = { schema: change.catalog.namespaceName(table.namespace), table: table.name };
  return function* (row) {
    const column = notNull.find(({ attnum }) => row[attnum - 1] === null)?.name;
    if (column !== undefined) {
      const message = `column "${column}" of relation "${table.name}" contains null values`;
      throw new SqlError('not_null_violation', message, { ...place, column });
    }
    const constraint = checks[(yield* evaluate(row)).indexOf(false)]?.name;
    if (constraint !== undefined) {
      const message = `check constraint "${constraint}" of relation "${table.name}" is violated by some row`;
      throw new SqlError('check_violation', message, { ...place, constraint });
    }
  };
}

export function* verifyRows(change: SchemaChange, oid: Oid, rules: Rules): Task<void> {
  const heap = change.catalog.heap(oid);
  if ((yield* heap.blocks()) === 0) return;
  const check = rowChecker(change, change.table(oid), rules);
  yield* scanRows(change, heap, function* (rows) {
    for (const row of rows) yield* check(row);
  });
}

/**
 * Copies the rows of `old` into new files of the table, whose definition has changed meanwhile. `newValues` are by attnum,
 * and are computed from the old row.
 */
export function rewriteRows(
  change: SchemaChange,
  oid: Oid,
  old: Heap,
  newValues: ReadonlyMap<number, Expression>,
): Task<void> {
  const table = change.table(oid);
  const attnums = [...newValues.keys()];
  const evaluate = evaluator(change.env, [...newValues.values()]);
  const check = rowChecker(change, table, {
    notNull: liveColumns(table).filter(({ notNull }) => notNull),
    checks: table.checks.filter(({ validated }) => validated),
  });
  return replaceFiles(change, oid, old, (heap) =>
    scanRows(change, old, function* (rows) {
      for (const row of rows) {
        (yield* evaluate(row)).forEach((value, index) => (row[attnums[index]! - 1] = value));
        for (const { attnum, dropped } of table.columns) if (dropped) row[attnum - 1] = null;
        yield* check(row);
      }
      yield* heap.insertMany(change.transaction, rows);
    }),
  );
}
