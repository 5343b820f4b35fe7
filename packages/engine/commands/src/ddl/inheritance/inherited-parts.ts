/** Dropping, renaming and retyping what children inherit: which of them follow, and when the change is refused. */
import type { CheckDefinition, ColumnDefinition, Reference, RowDefinition, TableDefinition } from '@quintet/catalog';
import type { Oid, Task } from '@quintet/runtime';
import type { SchemaChange } from '../schema-change.ts';
import { findColumn, updateColumn } from '../tables/columns.ts';
import {
  descendantsOf,
  invalidDefinition,
  parentsWithCheck,
  parentsWithColumn,
  refuseIfParent,
  refuseIfPartitioned,
  updateCheck,
} from './family.ts';

/** A column or a check constraint, by its name in any table of a family. */
interface Part<T extends ColumnDefinition | CheckDefinition> {
  find(table: TableDefinition): T;
  parentsOf(table: TableDefinition): TableDefinition[];
  makeOwn(table: TableDefinition): Task<void>;
}

function columnPart(change: SchemaChange, name: string): Part<ColumnDefinition> {
  const find = (table: TableDefinition): ColumnDefinition => findColumn(table, name)!;
  return {
    find,
    parentsOf: (table) => parentsWithColumn(change.objects, table, name),
    makeOwn: (table) => updateColumn(change, table.oid, find(table).attnum, { inheritedOnly: undefined }),
  };
}

function checkPart(change: SchemaChange, name: string): Part<CheckDefinition> {
  return {
    find: (table) => table.checks.find((check) => check.name === name)!,
    parentsOf: (table) => parentsWithCheck(change.objects, table, name),
    makeOwn: (table) => updateCheck(change, table.oid, name, { inheritedOnly: undefined }),
  };
}

/** The tables that lose a part when `root` does: those that have it from none but such tables. Under ONLY, the children keep it. */
function* losers<T extends ColumnDefinition | CheckDefinition>(
  change: SchemaChange,
  root: TableDefinition,
  part: Part<T>,
  only: boolean,
): Task<TableDefinition[]> {
  const losing = new Set([root.oid]);
  for (const oid of losing) {
    for (const child of change.objects.childrenOf(oid)) {
      if (only) yield* part.makeOwn(child);
      else if (part.find(child).inheritedOnly && part.parentsOf(child).every((parent) => losing.has(parent.oid)))
        losing.add(child.oid);
    }
  }
  return [...losing].map((oid) => change.table(oid));
}

/** `verb` is what the statement would do to the column. */
function checkIsNotPartitionKey(table: TableDefinition, name: string, verb: string): void {
  const { attnum } = findColumn(table, name)!;
  const reads = (table.partitionKey?.columns ?? []).flatMap(
    (key) => key.expression?.uses ?? { oid: table.oid, attnum: key.attnum },
  );
  if (!reads.some((used) => used.oid === table.oid && used.attnum === attnum)) return;
  throw invalidDefinition(
    `cannot ${verb} column "${name}" because it is part of the partition key of relation "${table.name}"`,
  );
}

export function* columnsToDrop(
  change: SchemaChange,
  table: TableDefinition,
  name: string,
  only: boolean,
): Task<Reference[]> {
  const part = columnPart(change, name);
  if (part.parentsOf(table).length > 0) throw invalidDefinition(`cannot drop inherited column "${name}"`);
  checkIsNotPartitionKey(table, name, 'drop');
  if (only) refuseIfPartitioned(change, table, 'drop column');
  return (yield* losers(change, table, part, only)).map((each) => {
    checkIsNotPartitionKey(each, name, 'drop');
    return { oid: each.oid, attnum: part.find(each).attnum };
  });
}

export function cannotDropInherited(table: TableDefinition, name: string): Error {
  return invalidDefinition(`cannot drop inherited constraint "${name}" of relation "${table.name}"`);
}

export function* checksToDrop(
  change: SchemaChange,
  table: TableDefinition,
  check: CheckDefinition,
  only: boolean,
): Task<Reference[]> {
  if (check.noInherit) return [{ oid: check.oid }];
  const part = checkPart(change, check.name);
  if (part.parentsOf(table).length > 0) throw cannotDropInherited(table, check.name);
  if (only) refuseIfPartitioned(change, table, 'remove constraint');
  return (yield* losers(change, table, part, only)).map((each) => ({ oid: part.find(each).oid }));
}

/** The relation and its descendants, which must all change alike. None may have the part from a table that does not. */
function wholeFamily(
  change: SchemaChange,
  root: RowDefinition,
  parentsOf: (table: TableDefinition) => TableDefinition[],
  complaint: (table: TableDefinition) => string,
): Oid[] {
  if (root.kind !== 'table') return [root.oid];
  const family = [root, ...descendantsOf(change.objects, root.oid)];
  const oids = new Set(family.map(({ oid }) => oid));
  const torn = family.find((table) => parentsOf(table).some(({ oid }) => !oids.has(oid)));
  if (torn) throw invalidDefinition(complaint(torn));
  return [...oids];
}

export function tablesToRename(
  change: SchemaChange,
  root: RowDefinition,
  noun: 'column' | 'constraint',
  name: string,
  only: boolean,
): Oid[] {
  if (only) refuseIfParent(change, root.oid, `inherited ${noun} "${name}" must be renamed in child tables too`);
  const { parentsOf } = noun === 'column' ? columnPart(change, name) : checkPart(change, name);
  return wholeFamily(change, root, parentsOf, () => `cannot rename inherited ${noun} "${name}"`);
}

export function tablesToRetype(change: SchemaChange, root: RowDefinition, name: string, only: boolean): Oid[] {
  const complaint = (table: TableDefinition): string =>
    `cannot alter inherited column "${name}"${table.oid === root.oid ? '' : ` of relation "${table.name}"`}`;
  const family = wholeFamily(change, root, columnPart(change, name).parentsOf, complaint);
  if (root.kind === 'table') for (const oid of family) checkIsNotPartitionKey(change.table(oid), name, 'alter');
  if (only) refuseIfParent(change, root.oid, `type of inherited column "${name}" must be changed in child tables too`);
  return family;
}
