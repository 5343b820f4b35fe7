/** The views of how tables, indexes and sequences have been used. Most system catalogs are computed, and have no counts. */
import type { ActivityCounts, RelationActivity } from '@quintet/access';
import { type Definition, storedFilesOf, type SystemRow } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { type RowSources, timeOf } from '../system-views/rows.ts';

interface Counted {
  readonly oid: Oid;
  readonly name: string;
  readonly activity: RelationActivity;
}

interface Subject extends Counted {
  readonly namespace: Oid;
  readonly indexes: readonly Counted[];
  readonly toast?: Subject | undefined;
}

/** A table and its TOAST table, or a sequence. */
function subjectsOf(definition: Definition, { catalog }: SessionState): Subject[] {
  const { ledger } = catalog.store;
  const [own, toastHeap, toastIndex] = storedFilesOf(definition).map(({ oid, name, namespace }) => {
    return { oid, name, namespace, activity: ledger.entry(oid, definition.oid).activity };
  });
  const toast = toastHeap && { ...toastHeap, indexes: [toastIndex!] };
  const indexes = catalog.objects
    .indexesOf(definition.oid)
    .map(({ oid, name }) => ({ oid, name, activity: ledger.entry(oid).activity }));
  return own ? [{ ...own, indexes, toast }, ...(toast ? [toast] : [])] : [];
}

/** Null if there are none to add up. */
function sum(relations: readonly Counted[] = [], count: (activity: RelationActivity) => number): number | null {
  return relations.length === 0 ? null : relations.reduce((total, { activity }) => total + count(activity), 0);
}

type Work = Pick<
  ActivityCounts,
  'sequentialScans' | 'sequentialRows' | 'indexScans' | 'indexRows' | 'inserted' | 'updated' | 'deleted' | 'hotUpdated'
>;

function workColumns({ activity, indexes }: Subject, countsOf: (activity: RelationActivity) => Work): SystemRow {
  const counts = countsOf(activity);
  const fetched = sum(indexes, (index) => countsOf(index).indexRows);
  return {
    seq_scan: counts.sequentialScans,
    seq_tup_read: counts.sequentialRows,
    idx_scan: sum(indexes, (index) => countsOf(index).indexScans),
    // What a bitmap finds is no one index's doing, so the table counts it.
    idx_tup_fetch: fetched === null ? null : fetched + counts.indexRows,
    n_tup_ins: counts.inserted,
    n_tup_upd: counts.updated,
    n_tup_del: counts.deleted,
    n_tup_hot_upd: counts.hotUpdated,
  };
}

function tableColumns(table: Subject): SystemRow {
  const { counts } = table.activity;
  return {
    ...workColumns(table, (activity) => activity.counts),
    n_live_tup: Math.max(0, counts.live),
    n_dead_tup: Math.max(0, counts.dead),
    n_mod_since_analyze: counts.changedSinceAnalyze,
    n_ins_since_vacuum: counts.insertedSinceVacuum,
    last_vacuum: timeOf(counts.lastVacuumMs),
    last_autovacuum: timeOf(counts.lastAutovacuumMs),
    last_analyze: timeOf(counts.lastAnalyzeMs),
    last_autoanalyze: timeOf(counts.lastAutoanalyzeMs),
    vacuum_count: counts.vacuums,
    autovacuum_count: counts.autovacuums,
    analyze_count: counts.analyzes,
    autoanalyze_count: counts.autoanalyzes,
  };
}

function blockColumns(prefix: string, relations: readonly Counted[] | undefined): SystemRow {
  return {
    [`${prefix}blks_read`]: sum(relations, ({ counts }) => counts.blocksRead),
    [`${prefix}blks_hit`]: sum(relations, ({ counts }) => counts.blocksHit),
  };
}

function tableBlockColumns(table: Subject): SystemRow {
  const { indexes, toast } = table;
  return {
    ...blockColumns('heap_', [table]),
    ...blockColumns('idx_', indexes),
    ...blockColumns('toast_', toast && [toast]),
    ...blockColumns('tidx_', toast?.indexes),
  };
}

/** These serve both views of indexes, each of which takes the columns that it has. */
function indexRows({ indexes }: Subject): SystemRow[] {
  return indexes.map((index) => {
    const { indexScans, indexEntries, indexRows: fetched } = index.activity.counts;
    const use = { idx_scan: indexScans, idx_tup_read: indexEntries, idx_tup_fetch: fetched };
    return { indexrelid: index.oid, indexrelname: index.name, ...use, ...blockColumns('idx_', [index]) };
  });
}

/** A view with `_all_` in its name, and its two halves. */
function family(
  name: string,
  kind: 'table' | 'sequence',
  rowsOf: (subject: Subject, env: SessionState) => SystemRow | SystemRow[],
): RowSources {
  function* rows(env: SessionState, system?: boolean): Iterable<SystemRow> {
    for (const subject of env.catalog.objects.all(kind).flatMap((each) => subjectsOf(each, env))) {
      const { oid, namespace } = subject;
      const isSystem = namespace === NamespaceOid.pg_toast || namespace === NamespaceOid.pg_catalog;
      if (isSystem !== (system ?? isSystem)) continue;
      const names = { relid: oid, schemaname: env.catalog.namespaceName(namespace), relname: subject.name };
      for (const row of [rowsOf(subject, env)].flat()) yield { ...names, ...row };
    }
  }
  return {
    [name]: (env) => rows(env),
    [name.replace('_all_', '_user_')]: (env) => rows(env, false),
    [name.replace('_all_', '_sys_')]: (env) => rows(env, true),
  };
}

export const RELATION_STATISTICS: RowSources = {
  ...family('pg_stat_all_tables', 'table', tableColumns),
  ...family('pg_stat_xact_all_tables', 'table', (table, { transaction }) =>
    workColumns(table, (activity) => activity.shareOf(transaction)),
  ),
  ...family('pg_stat_all_indexes', 'table', indexRows),
  ...family('pg_statio_all_tables', 'table', tableBlockColumns),
  ...family('pg_statio_all_indexes', 'table', indexRows),
  ...family('pg_statio_all_sequences', 'sequence', (sequence) => blockColumns('', [sequence])),
};
