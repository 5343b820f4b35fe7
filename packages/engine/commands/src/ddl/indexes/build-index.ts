/** Fills an index from its table. */
import { type BuildReport, type BuildSource, TOAST_KEYS, visitRows } from '@quintet/access';
import { columnReference, freeColumns, loadTree } from '@quintet/analyzer';
import { indexKeyTexts } from '@quintet/builtins';
import { columnsReadBy, type IndexDefinition } from '@quintet/catalog';
import { compileKeys, compileRowTask, IndexWriter, keySource } from '@quintet/executor';
import type { Tid } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { SchemaChange } from '../schema-change.ts';

export function keyReader(
  { catalog, env }: SchemaChange,
  { columns, predicate }: IndexDefinition,
): ReturnType<typeof keySource> {
  const keys = columns.map((key) =>
    key.expression ? loadTree(catalog, key.expression.tree) : columnReference({ ...key, id: key.attnum }),
  );
  return keySource(compileKeys(catalog, keys, predicate && loadTree(catalog, predicate.tree)), env);
}

/** One that reads no column is a constant. As in a query, it is worked out whether or not there are any rows. */
export function* tryConstantPredicate(
  { catalog, env }: SchemaChange,
  predicate: IndexDefinition['predicate'],
): Task<void> {
  const tree = predicate && loadTree(catalog, predicate.tree);
  if (tree && freeColumns(tree).size === 0) yield* compileRowTask(catalog, [tree])([], env);
}

export function duplicateKey({ catalog, env }: SchemaChange, index: IndexDefinition, keys: Row): SqlError {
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

export function buildSourceOf(change: SchemaChange, oid: Oid): BuildSource {
  const index = change.objects.get(oid, 'index');
  return {
    columns: columnsReadBy(index, change.table(index.table)).map((attnum) => attnum - 1),
    ...keyReader(change, index),
    memoryBytes: change.env.settings.get('maintenance_work_mem') * 1024,
  };
}

/** Throws if the build met a duplicate. */
export function* recordBuild(change: SchemaChange, oid: Oid, built: BuildReport): Task<void> {
  const { catalog, transaction } = change;
  const index = change.objects.get(oid, 'index');
  if (built.duplicate) throw duplicateKey(change, index, built.duplicate);
  const pages = yield* catalog.heap(index.table).blocks();
  yield* catalog.updateStatistics(transaction, oid, { pages: built.blocks, tuples: built.indexTuples });
  if (pages > 0) yield* catalog.updateStatistics(transaction, index.table, { pages, tuples: built.heapTuples });
}

function* checkExclusion(change: SchemaChange, { oid, name, namespace, table: tableOid }: IndexDefinition): Task<void> {
  const { catalog, transaction, env } = change;
  const [table, heap] = [catalog.relation(tableOid), catalog.heap(tableOid)];
  const writer = new IndexWriter(
    catalog,
    table,
    table.indexes.find((index) => index.oid === oid)!,
  );
  function* check(keys: Row, root: Tid): Task<void> {
    const rival = yield* writer.exclusion!.findRival(transaction, heap, keys, root, true, env);
    if (!rival) return;
    throw new SqlError('exclusion_violation', `could not create exclusion constraint "${name}"`, {
      detail: `Key ${writer.describeKey(keys, catalog, env)} conflicts with key ${writer.describeKey(rival.keys, catalog, env)}.`,
      schema: catalog.namespaceName(namespace),
      table: table.name,
      constraint: name,
    });
  }
  yield* visitRows(heap, transaction, buildSourceOf(change, oid), (keys, root, exists) =>
    exists ? check(keys, root) : undefined,
  );
}

/** An index that is not valid gets only an empty file. */
export function buildIndex(change: SchemaChange, oid: Oid): Task<void> {
  return change.env.identity.asOwnerOf(oid, build(change, oid));
}

function* build(change: SchemaChange, oid: Oid): Task<void> {
  const { catalog, transaction } = change;
  const index = change.objects.get(oid, 'index');
  const heap = catalog.heap(index.table);
  if (index.state || (yield* heap.blocks()) === 0) {
    // Its size is left unknown: the planner must not take a table that is about to be loaded for an empty one.
    if (change.objects.statisticsOf(oid)) yield* change.changes.putStatistics(oid, undefined);
    return yield* catalog.index(oid).create(transaction);
  }
  yield* recordBuild(change, oid, yield* catalog.index(oid).build(transaction, heap, buildSourceOf(change, oid)));
  if (index.exclusions) yield* checkExclusion(change, index);
}

/** One that is not valid stays so, since the rows may not meet its demands. */
export function* rebuildIndex(
  change: SchemaChange,
  index: IndexDefinition,
  moved?: Pick<IndexDefinition, 'tablespace'>,
): Task<void> {
  yield* change.catalog.handles.index(index).drop(change.transaction);
  const { unlogged, partitionKey } = change.table(index.table);
  const state = partitionKey ? index.state : index.state && 'unbuilt';
  yield* change.put({ ...index, ...moved, unlogged, file: yield* change.newOid(), state });
  yield* buildIndex(change, index.oid);
}

export function* rebuildToastIndex(change: SchemaChange, oid: Oid): Task<void> {
  const { catalog, transaction, env } = change;
  const table = change.table(oid);
  if (!table.toast) return;
  yield* catalog.heap(oid).toast!.index.drop(transaction);
  yield* change.put({ ...table, toast: { ...table.toast, indexFile: yield* change.newOid() } });
  const { heap, index } = catalog.heap(oid).toast!;
  const memoryBytes = env.settings.get('maintenance_work_mem') * 1024;
  yield* index.build(transaction, heap, { ...TOAST_KEYS, memoryBytes });
}
