/** A table that exists becomes a child, or stops being one: INHERIT and NO INHERIT, and the core of ATTACH and DETACH. */
import { bodyOf, type Syntax } from '@quintet/analyzer';
import { type ColumnDefinition, liveColumns, type PartitionBound, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Alterations } from '../alter-table/alteration.ts';
import type { SchemaChange } from '../schema-change.ts';
import { findColumn } from '../tables/columns.ts';
import { descendantsOf, parentsWithCheck, parentsWithColumn, sameStored, translated } from './family.ts';
import { checkMayInheritFrom, inheritedTwice } from './inherited-columns.ts';
import { checkMayBeChild } from '../triggers/trigger-copies.ts';

function mismatch(message: string): SqlError {
  return new SqlError('datatype_mismatch', message);
}

export function checkSameType(child: TableDefinition, own: ColumnDefinition, wanted: ColumnDefinition): void {
  const differs = (what: string): string =>
    `child table "${child.name}" has different ${what} for column "${own.name}"`;
  if (own.type !== wanted.type || own.typmod !== wanted.typmod) throw mismatch(differs('type'));
  if (own.collation !== wanted.collation) throw new SqlError('collation_mismatch', differs('collation'));
}

function checkResembles(change: SchemaChange, child: TableDefinition, parent: TableDefinition): void {
  checkMayBeChild(change, child);
  for (const wanted of liveColumns(parent)) {
    const own = findColumn(child, wanted.name);
    if (!own) throw mismatch(`child table is missing column "${wanted.name}"`);
    checkSameType(child, own, wanted);
    const subject = `column "${own.name}" in child table`;
    if (wanted.notNull && !own.notNull) throw mismatch(`${subject} must be marked NOT NULL`);
    if (!wanted.generated) continue;
    if (!own.generated) throw mismatch(`${subject} must be a generated column`);
    if (!sameStored(change, own.default, translated(change, wanted.default!, parent, child)))
      throw mismatch(`${subject} has a conflicting generation expression`);
  }
  for (const { name, expression, validated } of parent.checks.filter(({ noInherit }) => !noInherit)) {
    const own = child.checks.find((check) => check.name === name);
    if (!own) throw mismatch(`child table is missing constraint "${name}"`);
    if (!sameStored(change, own.expression, translated(change, expression, parent, child)))
      throw mismatch(`child table "${child.name}" has different definition for check constraint "${name}"`);
    const obstacle = own.noInherit ? 'non-inherited' : validated && !own.validated ? 'NOT VALID' : undefined;
    if (!obstacle) continue;
    const message = `constraint "${name}" conflicts with ${obstacle} constraint on child table "${child.name}"`;
    throw new SqlError('invalid_object_definition', message);
  }
}

/** With a `bound` it becomes a partition, which has nothing that its parent has as its own. */
export function adopt(
  change: SchemaChange,
  child: TableDefinition,
  parent: TableDefinition,
  bound?: PartitionBound,
): Task<void> {
  if (child.oid === parent.oid || descendantsOf(change.objects, child.oid).some(({ oid }) => oid === parent.oid)) {
    throw new SqlError('duplicate_table', 'circular inheritance not allowed', {
      detail: `"${parent.name}" is already a child of "${child.name}".`,
    });
  }
  checkResembles(change, child, parent);
  const adopted = { ...child, parents: [...(child.parents ?? []), parent.oid], bound };
  if (!bound) return change.put(adopted);
  return change.put({
    ...adopted,
    columns: child.columns.map((column) => (column.dropped ? column : { ...column, inheritedOnly: true })),
    checks: child.checks.map((check) => ({
      ...check,
      inheritedOnly: parent.checks.some(({ name }) => name === check.name),
    })),
  });
}

/** It keeps all that it has inherited. */
export function disown(change: SchemaChange, oid: Oid, parent: Oid): Task<void> {
  const { objects } = change;
  const old = change.table(oid);
  const child = {
    ...old,
    parents: old.parents!.filter((each) => each !== parent),
    bound: undefined,
    detaching: undefined,
  };
  return change.put({
    ...child,
    columns: child.columns.map((column) =>
      parentsWithColumn(objects, child, column.name).length > 0 ? column : { ...column, inheritedOnly: undefined },
    ),
    checks: child.checks.map((check) =>
      parentsWithCheck(objects, child, check.name).length > 0 ? check : { ...check, inheritedOnly: undefined },
    ),
  });
}

function checkIsNoPartition(table: TableDefinition): void {
  if (table.bound) throw new SqlError('wrong_object_type', 'cannot change inheritance of a partition');
}

function* inherit({ def }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  checkIsNoPartition(change.table(oid));
  if (change.table(oid).partitionKey)
    throw new SqlError('wrong_object_type', 'cannot change inheritance of partitioned table');
  const parent = yield* change.existingTable(bodyOf(def, 'RangeVar')!, LockMode.shareUpdateExclusive);
  const child = change.table(oid);
  checkMayInheritFrom(parent, child.temporary);
  if (child.parents?.includes(parent.oid)) throw inheritedTwice(parent);
  yield* adopt(change, child, parent);
}

function* stopInheriting({ def }: Syntax.AlterTableCmd, change: SchemaChange, oid: Oid): Task<void> {
  checkIsNoPartition(change.table(oid));
  const parent = yield* change.needing('nothing', change.existingTable(bodyOf(def, 'RangeVar')!, LockMode.accessShare));
  const { name, parents } = change.table(oid);
  if (!parents?.includes(parent.oid))
    throw new SqlError('undefined_table', `relation "${parent.name}" is not a parent of relation "${name}"`);
  yield* disown(change, oid, parent.oid);
}

export const INHERITANCE_ALTERATIONS: Alterations = {
  AT_AddInherit: { spelling: 'INHERIT', pass: 'other', kinds: ['table'], run: inherit },
  AT_DropInherit: { spelling: 'NO INHERIT', pass: 'other', kinds: ['table'], run: stopInheriting },
};
