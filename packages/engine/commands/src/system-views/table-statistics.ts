/** `pg_stat_all_tables` and its two halves. Most system catalogs are computed, and have no counts to show. */
import { timestampFromUnixMs } from '@quintet/builtins';
import { heapsOfTable, type SystemRow } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { NamespaceOid } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import type { RowSources } from './rows.ts';

function* tableRows({ catalog }: SessionState, system?: boolean): Iterable<SystemRow> {
  const time = (wallMs: number): number | null => (wallMs === 0 ? null : timestampFromUnixMs(wallMs));
  for (const table of catalog.objects.all('table')) {
    for (const { name, namespace, isToast, entry } of heapsOfTable(catalog.store, table)) {
      const isSystem = isToast || namespace === NamespaceOid.pg_catalog;
      if (isSystem !== (system ?? isSystem)) continue;
      const { counts } = entry.activity;
      const hasIndex = isToast || catalog.objects.indexesOf(table.oid).length > 0;
      yield {
        relid: entry.oid,
        schemaname: catalog.namespaceName(namespace!),
        relname: name,
        seq_scan: counts.sequentialScans,
        seq_tup_read: counts.sequentialRows,
        idx_scan: hasIndex ? counts.indexScans : null,
        idx_tup_fetch: hasIndex ? counts.indexRows : null,
        n_tup_ins: counts.inserted,
        n_tup_upd: counts.updated,
        n_tup_del: counts.deleted,
        n_tup_hot_upd: counts.hotUpdated,
        n_live_tup: Math.max(0, counts.live),
        n_dead_tup: Math.max(0, counts.dead),
        n_mod_since_analyze: counts.changedSinceAnalyze,
        n_ins_since_vacuum: counts.insertedSinceVacuum,
        last_vacuum: time(counts.lastVacuumMs),
        last_autovacuum: time(counts.lastAutovacuumMs),
        last_analyze: time(counts.lastAnalyzeMs),
        last_autoanalyze: time(counts.lastAutoanalyzeMs),
        vacuum_count: counts.vacuums,
        autovacuum_count: counts.autovacuums,
        analyze_count: counts.analyzes,
        autoanalyze_count: counts.autoanalyzes,
      };
    }
  }
}

function* indexRows(env: SessionState, system?: boolean): Iterable<SystemRow> {
  for (const { relid, schemaname, relname } of tableRows(env, system)) {
    for (const { oid, name } of env.catalog.objects.indexesOf(relid as Oid))
      yield { relid, schemaname, relname, indexrelid: oid, indexrelname: name };
  }
}

function withHalves(name: string, rows: typeof tableRows): RowSources {
  return {
    [name]: (env) => rows(env),
    [name.replace('_all_', '_user_')]: (env) => rows(env, false),
    [name.replace('_all_', '_sys_')]: (env) => rows(env, true),
  };
}

export const TABLE_STATISTICS: RowSources = {
  ...withHalves('pg_stat_all_tables', tableRows),
  // Frameworks list tables and indexes by these. What they would count is not counted, and shows as null.
  ...withHalves('pg_statio_all_tables', tableRows),
  ...withHalves('pg_stat_all_indexes', indexRows),
  ...withHalves('pg_statio_all_indexes', indexRows),
};
