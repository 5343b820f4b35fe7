/** The views of what has been done in each database, and by each function. */
import type { ClusterCatalog, SystemRow } from '@quintet/catalog';
import type { ChecksumFailures, Reading } from '@quintet/concurrency';
import { INVALID_OID, type Oid, type Task } from '@quintet/runtime';
import type { Neighbourhood } from '../activity/session-activity.ts';
import type { SessionState } from '../settings/session-state.ts';
import { each, milliseconds, type RowSources, schemaOf, timeOf } from '../system-views/rows.ts';
import { ask } from './service-views.ts';
import { DatabaseCounters, type FunctionCounters } from './statistics.ts';

/** The columns of `pg_stat_database` that the frontend counts, by their names there. */
export function databaseCounts(
  catalog: ClusterCatalog,
  server: Neighbourhood,
  database: Oid,
  nowMs: number,
): Readonly<Record<string, number>> {
  const counters = server.statistics.of(database);
  const ledger = database === INVALID_OID ? catalog.definitions.ledger : catalog.stores.get(database)?.ledger;
  const use = ledger?.totals();
  const sessions = [...server.sessions.values()].filter(({ session }) => session.environment.database === database);
  const openMs = sessions.reduce((sum, session) => sum + session.countedMs(nowMs), 0);
  return {
    numbackends: sessions.length,
    xact_commit: counters.commits,
    xact_rollback: counters.rollbacks,
    blks_read: use?.blocksRead ?? 0,
    blks_hit: use?.blocksHit ?? 0,
    tup_returned: use ? use.sequentialRows + use.indexEntries : 0,
    tup_fetched: use?.indexRows ?? 0,
    tup_inserted: use?.inserted ?? 0,
    tup_updated: use?.updated ?? 0,
    tup_deleted: use?.deleted ?? 0,
    conflicts: counters.lockConflicts + counters.snapshotConflicts,
    temp_files: counters.temporaryFiles,
    temp_bytes: counters.temporaryBytes,
    deadlocks: counters.deadlocks,
    session_time: milliseconds(counters.sessionMs + openMs),
    active_time: milliseconds(counters.activeMs),
    idle_in_transaction_time: milliseconds(counters.idleInTransactionMs),
    sessions: counters.sessions,
    sessions_abandoned: counters.endings.abandoned,
    sessions_fatal: counters.endings.fatal,
    sessions_killed: counters.endings.killed,
  };
}

type Failures = Reading<Readonly<Record<number, ChecksumFailures>>>;

function failuresIn({ startedMs, counters }: Failures, database: Oid): Reading<{ count: number }> {
  return { startedMs, counters: { count: counters[database]?.count ?? 0 } };
}

function checksumColumns({ server }: SessionState, failures: Failures, database: Oid): SystemRow {
  const { count } = server.statistics.baseline(`checksums ${database}`).since(failuresIn(failures, database)).counters;
  return {
    checksum_failures: count,
    checksum_last_failure: count > 0 ? timeOf(failures.counters[database]!.lastMs) : null,
  };
}

export function* resetDatabase({ catalog, server, database, clock, inspector }: SessionState): Task<void> {
  const failures = yield* ask(inspector.counters.ofChecksums());
  if (failures)
    server.statistics.baseline(`checksums ${database}`).reset(failuresIn(failures, database), clock.wallMs());
  Object.assign(server.statistics.of(database), new DatabaseCounters(clock.wallMs()));
  catalog.store.ledger.resetAll();
}

function functionRows(env: SessionState, functions: ReadonlyMap<Oid, FunctionCounters>): SystemRow[] {
  return [...functions].flatMap(([funcid, { calls, totalMs, selfMs }]) => {
    const definition = env.catalog.objects.find(funcid);
    if (!definition) return [];
    const times = { total_time: milliseconds(totalMs), self_time: milliseconds(selfMs) };
    return { funcid, schemaname: schemaOf(env, definition), funcname: definition.name, calls, ...times };
  });
}

export const DATABASE_STATISTICS: RowSources = {
  pg_stat_database: {
    *gather(env) {
      const { catalog, server, clock } = env;
      const failures = yield* ask(env.inspector.counters.ofChecksums());
      // The first row is for what all databases share.
      return [{ oid: INVALID_OID, name: null }, ...catalog.objects.all('database')].map(({ oid, name }) => ({
        datid: oid,
        datname: name,
        ...databaseCounts(catalog.store.cluster, server, oid, clock.wallMs()),
        ...(failures && checksumColumns(env, failures, oid)),
        ...each('blk_read_time blk_write_time', 0),
        stats_reset: timeOf(server.statistics.of(oid).sinceMs),
      }));
    },
  },
  pg_stat_database_conflicts: ({ catalog, server }) =>
    catalog.objects.all('database').map(({ oid, name }) => ({
      datid: oid,
      datname: name,
      confl_lock: server.statistics.of(oid).lockConflicts,
      confl_snapshot: server.statistics.of(oid).snapshotConflicts,
      // Replay never waits for a pin or a lock, and so is in no deadlock.
      ...each('confl_tablespace confl_bufferpin confl_deadlock', 0),
    })),
  pg_stat_user_functions: (env) => functionRows(env, env.counters.functions),
  pg_stat_xact_user_functions: (env) => functionRows(env, env.functionTimer.ofTransaction),
};
