/**
 * What DDL needs to know of a table's parents and children.
 *
 * A child's columns and checks are matched with its parents' by name. So how many parents a column comes from is
 * counted when it is wanted, and all that is stored is whether the child would have it without them.
 */
import { loadTree, replace, sameExpression, tableoidExpression } from '@quintet/analyzer';
import {
  attnumMap,
  type CheckDefinition,
  type ObjectSet,
  type RowDefinition,
  type StoredExpression,
  type TableDefinition,
} from '@quintet/catalog';
import type { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import { storeExpression } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';

export function parentsOf(objects: ObjectSet, relation: RowDefinition): TableDefinition[] {
  return relation.kind === 'table' ? (relation.parents ?? []).map((oid) => objects.get(oid, 'table')) : [];
}

export function parentsWithColumn(objects: ObjectSet, relation: RowDefinition, name: string): TableDefinition[] {
  return parentsOf(objects, relation).filter(({ columns }) =>
    columns.some((each) => each.name === name && !each.dropped),
  );
}

export function parentsWithCheck(objects: ObjectSet, table: TableDefinition, name: string): TableDefinition[] {
  return parentsOf(objects, table).filter(({ checks }) => checks.some((each) => each.name === name && !each.noInherit));
}

/** All tables below it, each once, level by level. */
export function descendantsOf(objects: ObjectSet, root: Oid): TableDefinition[] {
  const found = new Set([root]);
  for (const oid of found) for (const child of objects.childrenOf(oid)) found.add(child.oid);
  return [...found].slice(1).map((oid) => objects.get(oid, 'table'));
}

/** The root must be locked already. While it waits for one, others may add or drop more, so it then looks again. */
export function* lockDescendants(
  { objects, transaction }: SchemaChange,
  root: Oid,
  mode: LockMode,
  isWanted: (table: TableDefinition) => boolean = () => true,
): Task<TableDefinition[]> {
  for (;;) {
    const all = descendantsOf(objects, root).filter(isWanted);
    const busy = all.find(({ oid }) => !transaction.tryLock(oid, mode));
    if (!busy) return all;
    yield* transaction.lock(busy.oid, mode);
  }
}

/** An expression over the columns of `from`, as one over the same columns of `to`. */
export function translated(
  change: SchemaChange,
  { tree }: StoredExpression,
  from: RowDefinition,
  to: TableDefinition,
): StoredExpression {
  const translate = attnumMap(from, to);
  const moved = replace(loadTree(change.catalog, tree), (node) => {
    if (node.kind === 'keyword' && node.spelling === 'tableoid') return tableoidExpression(to.oid);
    if (node.kind === 'row' && node.type === from.rowType)
      throw new SqlError('feature_not_supported', 'cannot convert whole-row table reference');
    return node.kind === 'column' ? { ...node, id: translate(node.id) } : undefined;
  });
  return storeExpression(change, moved, to.oid);
}

export function sameStored(
  { catalog }: SchemaChange,
  a: StoredExpression | undefined,
  b: StoredExpression | undefined,
): boolean {
  return a && b ? sameExpression(loadTree(catalog, a.tree), loadTree(catalog, b.tree)) : !a && !b;
}

export function updateCheck(change: SchemaChange, oid: Oid, name: string, patch: Partial<CheckDefinition>): Task<void> {
  const table = change.table(oid);
  return change.put({
    ...table,
    checks: table.checks.map((each) => (each.name === name ? { ...each, ...patch } : each)),
  });
}

export function invalidDefinition(message: string, hint?: string): SqlError {
  return new SqlError('invalid_table_definition', message, { hint });
}

/** For ONLY, where the children would be left behind. */
export function refuseIfParent({ objects }: SchemaChange, oid: Oid, message: string): void {
  if (objects.childrenOf(oid).length > 0) throw invalidDefinition(message);
}

/** All partitions have just what their parent has, so nothing can be taken from it alone. */
export function refuseIfPartitioned({ objects }: SchemaChange, table: RowDefinition, action: string): void {
  if (table.kind !== 'table' || !table.partitionKey || objects.childrenOf(table.oid).length === 0) return;
  const message = `cannot ${action} from only the partitioned table when partitions exist`;
  throw invalidDefinition(message, 'Do not specify the ONLY keyword.');
}
