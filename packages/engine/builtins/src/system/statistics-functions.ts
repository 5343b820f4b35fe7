/** The functions that reset statistics, and those that give one number of a view. */
import type { ActivityCounts } from '@quintet/access';
import { catalogOid } from '@quintet/catalog';
import { type Oid, type Task } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import { timestampFromUnixMs } from '../datetime/clock.ts';
import { type Family, fn } from '../registry/declare.ts';
import { replicationOf } from '../replication/replication-of.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { viewAsFunction } from './catalog-records.ts';

type Env = SessionEnvironment;
const SUSPENDS = { suspends: true };

/** An index counts its own scans and entries, in fields of its own. */
const OF_WORK = {
  numscans: (counts) => counts.sequentialScans + counts.indexScans,
  tuples_returned: (counts) => counts.sequentialRows + counts.indexEntries,
  tuples_fetched: (counts) => counts.indexRows,
  tuples_inserted: (counts) => counts.inserted,
  tuples_updated: (counts) => counts.updated,
  tuples_deleted: (counts) => counts.deleted,
  tuples_hot_updated: (counts) => counts.hotUpdated,
} satisfies Record<string, (counts: ActivityCounts) => number>;

const OF_RELATION: Readonly<Record<string, (counts: ActivityCounts) => number>> = {
  ...OF_WORK,
  live_tuples: (counts) => Math.max(0, counts.live),
  dead_tuples: (counts) => Math.max(0, counts.dead),
  mod_since_analyze: (counts) => counts.changedSinceAnalyze,
  ins_since_vacuum: (counts) => counts.insertedSinceVacuum,
  blocks_fetched: (counts) => counts.blocksRead + counts.blocksHit,
  blocks_hit: (counts) => counts.blocksHit,
  vacuum_count: (counts) => counts.vacuums,
  autovacuum_count: (counts) => counts.autovacuums,
  analyze_count: (counts) => counts.analyzes,
  autoanalyze_count: (counts) => counts.autoanalyzes,
};

const TIMES = {
  last_vacuum_time: 'lastVacuumMs',
  last_autovacuum_time: 'lastAutovacuumMs',
  last_analyze_time: 'lastAnalyzeMs',
  last_autoanalyze_time: 'lastAutoanalyzeMs',
} as const;

const RELATION_FUNCTIONS: Family = [
  Object.entries(OF_RELATION).map(([name, count]) =>
    fn(`pg_stat_get_${name}(oid)`, (oid: Oid, { catalog }: Env) => {
      const activity = catalog.store.ledger.find(oid)?.activity;
      return activity ? count(activity.counts) : 0;
    }),
  ),
  Object.entries(OF_WORK).map(([name, count]) =>
    fn(`pg_stat_get_xact_${name}(oid)`, (oid: Oid, { catalog, transaction }: Env) => {
      const activity = catalog.store.ledger.find(oid)?.activity;
      return activity ? count(activity.shareOf(transaction)) : 0;
    }),
  ),
  Object.entries(TIMES).map(([name, field]) =>
    fn(`pg_stat_get_${name}(oid)`, (oid: Oid, { catalog }: Env) => {
      const wallMs = catalog.store.ledger.find(oid)?.activity.counts[field];
      return wallMs ? timestampFromUnixMs(wallMs) : null;
    }),
  ),
];

/** Some columns of the row that has `key`, or of the only row. */
function* readView(
  env: Env,
  view: string,
  columns: string,
  key?: readonly [column: string, value: Value],
): Task<Value> {
  const relation = catalogOid(view)!;
  const names = env.catalog.objects.get(relation, 'system').columns.map(({ name }) => name);
  const rows = (yield* env.catalog.computedRows(relation, env))([]);
  const row = rows.find((each) => !key || each[names.indexOf(key[0])] === key[1]);
  const values = columns.split('+').map((column) => row?.[names.indexOf(column)] ?? null);
  return values.reduce((sum, value) => (sum === null ? null : Number(sum) + Number(value)));
}

/** `pairs` has each function's name after `prefix`, and its column if that is named otherwise. `a+b` is a sum. */
function columnFunctions(
  prefix: string,
  view: string,
  key: readonly [column: string, type: string] | undefined,
  pairs: string,
): Family {
  return pairs.match(/\S+/g)!.map((pair) => {
    const [name, columns = name!] = pair.split('=');
    const read = key
      ? (value: Value, env: Env) => readView(env, view, columns, [key[0], value])
      : (env: Env) => readView(env, view, columns);
    return fn(`pg_stat_get_${prefix}${name}(${key?.[1] ?? ''})`, read, SUSPENDS);
  });
}

const VIEW_FUNCTIONS: Family = [
  columnFunctions(
    'db_',
    'pg_stat_database',
    ['datid', 'oid'],
    `numbackends xact_commit xact_rollback blocks_fetched=blks_read+blks_hit blocks_hit=blks_hit tuples_returned=tup_returned
    tuples_fetched=tup_fetched tuples_inserted=tup_inserted tuples_updated=tup_updated tuples_deleted=tup_deleted
    conflict_all=conflicts temp_files temp_bytes deadlocks checksum_failures checksum_last_failure blk_read_time
    blk_write_time session_time active_time idle_in_transaction_time sessions sessions_abandoned sessions_fatal
    sessions_killed stat_reset_time=stats_reset`,
  ),
  columnFunctions(
    'db_conflict_',
    'pg_stat_database_conflicts',
    ['datid', 'oid'],
    `tablespace=confl_tablespace lock=confl_lock snapshot=confl_snapshot bufferpin=confl_bufferpin
    startup_deadlock=confl_deadlock`,
  ),
  columnFunctions(
    '',
    'pg_stat_bgwriter',
    undefined,
    `bgwriter_timed_checkpoints=checkpoints_timed bgwriter_requested_checkpoints=checkpoints_req checkpoint_write_time
    checkpoint_sync_time bgwriter_buf_written_checkpoints=buffers_checkpoint bgwriter_buf_written_clean=buffers_clean
    bgwriter_maxwritten_clean=maxwritten_clean buf_written_backend=buffers_backend buf_alloc=buffers_alloc
    buf_fsync_backend=buffers_backend_fsync bgwriter_stat_reset_time=stats_reset`,
  ),
  columnFunctions('function_', 'pg_stat_user_functions', ['funcid', 'oid'], 'calls total_time self_time'),
  columnFunctions('xact_function_', 'pg_stat_xact_user_functions', ['funcid', 'oid'], 'calls total_time self_time'),
  // A backend's id is its pid.
  fn('pg_stat_get_backend_idset()', ({ peers }: Env) => [...peers.keys()]),
  columnFunctions(
    'backend_',
    'pg_stat_activity',
    ['pid', 'int4'],
    `pid dbid=datid userid=usesysid activity=query activity_start=query_start xact_start start=backend_start client_addr
    client_port wait_event wait_event_type`,
  ),
  ['archiver', 'wal', 'slru'].map((name) => viewAsFunction(`pg_stat_get_${name}()`, `pg_stat_${name}`)),
];

function* done(work: Task<void>): Task<string> {
  yield* work;
  return '';
}

export const STATISTICS_FUNCTIONS: Family = [
  RELATION_FUNCTIONS,
  VIEW_FUNCTIONS,
  fn('pg_stat_reset()', ({ resets }: Env) => done(resets.database()), SUSPENDS),
  fn('pg_stat_reset_shared(text)', (target: string, { resets }: Env) => done(resets.shared(target)), SUSPENDS),
  fn('pg_stat_reset_slru(text)', (name: string | null, { resets }: Env) => done(resets.slru(name)), SUSPENDS),
  fn('pg_stat_reset_single_table_counters(oid)', (oid: Oid, { catalog }: Env) => (catalog.store.ledger.reset(oid), '')),
  fn('pg_stat_reset_single_function_counters(oid)', (oid: Oid, { resets }: Env) => (resets.routine(oid), '')),
  fn('pg_stat_reset_replication_slot(text)', (name: string | null, env: Env) => {
    replicationOf(env).slots.resetCounters(name, env.clock.wallMs());
    return '';
  }),
  // Counts are shared as they are made and each reading is fresh, so there is nothing to flush and no snapshot.
  fn(['pg_stat_force_next_flush()', 'pg_stat_clear_snapshot()'], () => ''),
  fn('pg_stat_get_snapshot_timestamp()', () => null),
];
