/** Fills an index from its table. */
import { columnReference, loadTree, relationName, type Syntax } from '@quintet/analyzer';
import { indexKeyTexts } from '@quintet/builtins';
import { columnsReadBy, type IndexDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task, unsupported } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import { immutableEvaluator } from '../expressions.ts';
import { optionsByName } from '../options.ts';
import { type SchemaChange, wrongKind } from '../schema-change.ts';

function keyReader(
  { catalog, env }: SchemaChange,
  { columns, predicate }: IndexDefinition,
): (row: Row) => Row | undefined {
  const keysOf = immutableEvaluator(
    env,
    columns.map((key) =>
      key.expression ? loadTree(catalog, key.expression.tree) : columnReference({ ...key, id: key.attnum }),
    ),
  );
  if (!predicate) return keysOf;
  const test = immutableEvaluator(env, [loadTree(catalog, predicate.tree)]);
  return (row) => (test(row)[0] === true ? keysOf(row) : undefined);
}

function duplicateKey({ catalog, env }: SchemaChange, index: IndexDefinition, keys: Row): SqlError {
  const values = index.columns
    .slice(0, index.keyCount)
    .map(({ type }, position) => (keys[position] === null ? 'null' : catalog.type(type).format(keys[position]!, env)));
  return new SqlError('unique_violation', `could not create unique index "${index.name}"`, {
    detail: `Key (${indexKeyTexts(index, env).slice(0, index.keyCount).join(', ')})=(${values.join(', ')}) is duplicated.`,
    schema: catalog.namespaceName(index.namespace),
    table: catalog.relation(index.table).name,
    constraint: index.name,
  });
}

export function* buildIndex(change: SchemaChange, oid: Oid): Task<void> {
  const { catalog, transaction } = change;
  const index = change.objects.get(oid, 'index');
  const heap = catalog.heap(index.table);
  const pages = yield* heap.blocks();
  if (pages === 0) {
    // Its size is left unknown: the planner must not take a table that is about to be loaded for an empty one.
    if (change.objects.statisticsOf(oid)) yield* change.changes.putStatistics(oid, undefined);
    return yield* catalog.btree(oid).create(transaction);
  }
  const built = yield* catalog.btree(oid).build(transaction, heap, {
    columns: columnsReadBy(index, change.table(index.table)).map((attnum) => attnum - 1),
    keysOf: keyReader(change, index),
    memoryBytes: change.env.settings.get('maintenance_work_mem') * 1024,
  });
  if (built.duplicate) throw duplicateKey(change, index, built.duplicate);
  yield* catalog.updateStatistics(transaction, oid, { pages: built.blocks, tuples: built.indexTuples });
  yield* catalog.updateStatistics(transaction, index.table, { pages, tuples: built.heapTuples });
}

export function* rebuildIndex(
  change: SchemaChange,
  index: IndexDefinition,
  moved?: Pick<IndexDefinition, 'tablespace'>,
): Task<void> {
  yield* change.catalog.handles.btree(index).drop(change.transaction);
  yield* change.put({ ...index, ...moved, unlogged: change.table(index.table).unlogged, file: yield* change.newOid() });
  yield* buildIndex(change, index.oid);
}

export function* reindex({ kind, relation: name, params }: Syntax.ReindexStmt, change: SchemaChange): Task<string> {
  if (!name) throw unsupported('REINDEX of a schema or a database');
  const [option] = optionsByName(params).keys();
  if (option) throw unsupported(`REINDEX ${option.toUpperCase()}`);
  const wanted = kind === 'REINDEX_OBJECT_INDEX' ? 'index' : 'table';
  const relation = (yield* change.relation(relationName(name), LockMode.accessExclusive))!;
  if (relation.kind !== wanted) throw wrongKind(relation.name, wanted);
  // Queries lock tables, not indexes, and none may be reading the old file when it goes.
  const table = relation.kind === 'index' ? relation.table : relation.oid;
  yield* change.transaction.lock(table, LockMode.accessExclusive);
  for (const index of change.objects.indexesOf(table)) {
    if (wanted === 'table' || index.oid === relation.oid) yield* rebuildIndex(change, index);
  }
  return 'REINDEX';
}
