/**
 * Materialized views. REFRESH gives one new files, and so keeps readers out. REFRESH CONCURRENTLY instead deletes and
 * inserts the rows that differ, as any transaction might, so readers go on seeing the old rows until it commits.
 */
import { createHash } from 'node:crypto';
import {
  type AnalyzedStatement,
  loadTree,
  type Query,
  relationName,
  type SelectQuery,
  type Syntax,
} from '@quintet/analyzer';
import { packDatum, type Relation, type TableDefinition } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { Execution, RowStore, writerOf } from '@quintet/executor';
import type { Tid } from '@quintet/format';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { CommandContext, ReadyQuery } from '../../command-context.ts';
import { plannerSettingsOf } from '../../queries/planner-settings.ts';
import { storeExpression } from '../expressions.ts';
import type { SchemaChange } from '../schema-change.ts';
import { fillFromQuery } from '../tables/create-table-as.ts';
import { replaceFiles } from '../tables/table-files.ts';

function refusal(message: string): SqlError {
  return new SqlError('feature_not_supported', message);
}

export function materializedPart(
  change: SchemaChange,
  { query, parameterTypes }: AnalyzedStatement,
  { rel, skipData }: Syntax.IntoClause,
): TableDefinition['materialized'] {
  if (query.ctes.some((cte) => cte.query.kind !== 'select'))
    throw refusal('materialized views must not use data-modifying statements in WITH');
  if (parameterTypes.length > 0) throw refusal('materialized views may not be defined using bound parameters');
  if (rel!.relpersistence === 'u') throw refusal('materialized views cannot be unlogged');
  const stored = storeExpression(change, query as SelectQuery);
  if (
    stored.uses.some(({ oid }) => change.objects.find(oid)?.namespace === (change.catalog.path.temporarySchema ?? NaN))
  )
    throw refusal('materialized views must not use temporary tables or views');
  return { query: stored, populated: !skipData };
}

function prepareStored(context: CommandContext, { materialized }: TableDefinition): Task<ReadyQuery> {
  return context.prepareQuery(() => {
    let lastId = 0;
    const query: Query = loadTree<SelectQuery>(context.catalog, materialized!.query.tree, () => ++lastId);
    return { query, lastId, parameterTypes: [], timeBound: false };
  });
}

/** Two rows have the same digest just when they would be stored alike. */
function digestOf({ columns }: Relation, row: Row): string {
  const packed = row.map((value, slot) => (value === null ? null : packDatum(columns[slot]!.type, value)));
  return createHash('sha256').update(JSON.stringify(packed)).digest('binary');
}

function* applyDifference(context: CommandContext, oid: Oid, query: ReadyQuery): Task<void> {
  const { catalog, environment: env, transaction } = context;
  const writer = writerOf(catalog, oid);
  const { relation, heap } = writer;
  const room = { files: env.temporaryFiles, memory: plannerSettingsOf(env) };
  const snapshot = transaction.latestSnapshot();
  const execution = new Execution({
    ...room,
    env,
    catalog,
    snapshot,
    parameters: [],
    sink: () => undefined,
    checks: [],
  });
  const added = execution.own(
    new RowStore(
      room,
      relation.columns.map(({ type }) => type),
    ),
  );
  try {
    const unmatched = new Map<string, Tid[]>();
    yield* heap.forEach(snapshot, (row, tid) => {
      const digest = digestOf(relation, row);
      if (!unmatched.has(digest)) unmatched.set(digest, []);
      unmatched.get(digest)!.push(tid);
    });
    const seen = new Set<string>();
    yield* query.run({
      sink: (row) => {
        const digest = digestOf(relation, row);
        if (!row.includes(null) && seen.size === seen.add(digest).size) {
          const message = `new data for materialized view "${relation.name}" contains duplicate rows without any null columns`;
          throw new SqlError('cardinality_violation', message);
        }
        if (unmatched.get(digest)?.pop() === undefined) added.add(row);
        return undefined;
      },
    });
    transaction.useCommand();
    for (const tids of unmatched.values()) {
      for (const tid of tids) yield* writer.delete(execution, tid);
      if (execution.slice.expired) yield* execution.pause();
    }
    for (let reader = added.reader(), row; (row = reader.next());) {
      yield* writer.insert(execution, row);
      if (execution.slice.expired) yield* execution.pause();
    }
  } finally {
    execution.close();
    transaction.releaseSnapshot(snapshot);
  }
}

function checkMayRefreshConcurrently(
  { objects, catalog }: SchemaChange,
  view: TableDefinition,
  skipData: boolean | undefined,
): void {
  if (!view.materialized!.populated)
    throw refusal('CONCURRENTLY cannot be used when the materialized view is not populated');
  if (skipData) throw new SqlError('syntax_error', 'CONCURRENTLY and WITH NO DATA options cannot be used together');
  const hasKey = objects
    .indexesOf(view.oid)
    .some(
      ({ unique, state, predicate, columns }) =>
        unique && !state && !predicate && columns.every(({ attnum }) => attnum > 0),
    );
  if (hasKey) return;
  const message = `cannot refresh materialized view "${catalog.namespaceName(view.namespace)}.${view.name}" concurrently`;
  throw new SqlError('object_not_in_prerequisite_state', message, {
    hint: 'Create a unique index with no WHERE clause on one or more columns of the materialized view.',
  });
}

export function* refresh(
  { relation, concurrent, skipData }: Syntax.RefreshMatViewStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  const view = (yield* change.relation(
    relationName(relation!),
    concurrent ? LockMode.exclusive : LockMode.accessExclusive,
  ))!;
  if (view.kind !== 'table' || !view.materialized) throw refusal(`"${view.name}" is not a materialized view`);
  if (concurrent) checkMayRefreshConcurrently(change, view, skipData);
  change.checkNotInUse(view, 'REFRESH MATERIALIZED VIEW');
  return yield* change.env.identity.asOwnerOf(view.oid, refill(view, { concurrent, skipData }, change, context));
}

function* refill(
  view: TableDefinition,
  { concurrent, skipData }: Syntax.RefreshMatViewStmt,
  change: SchemaChange,
  context: CommandContext,
): Task<string> {
  const query = skipData ? undefined : yield* prepareStored(context, view);
  if (concurrent) yield* applyDifference(context, view.oid, query!);
  else {
    const old = change.catalog.heap(view.oid);
    yield* change.put({ ...view, materialized: { ...view.materialized!, populated: !skipData } });
    yield* replaceFiles(change, view.oid, old, function* (heap) {
      if (query) yield* fillFromQuery(change, heap, query);
    });
  }
  return 'REFRESH MATERIALIZED VIEW';
}
