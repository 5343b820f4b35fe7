/** `pg_stat_all_tables` and its two halves. Most system catalogs are computed, and have no counts to show. */
import { timestampFromUnixMs } from '@quintet/builtins';
import { heapsOfTable, type SystemRow } from '@quintet/catalog';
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

export const TABLE_STATISTICS: RowSources = {
  pg_stat_all_tables: (env) => tableRows(env),
  pg_stat_user_tables: (env) => tableRows(env, false),
  pg_stat_sys_tables: (env) => tableRows(env, true),
};
