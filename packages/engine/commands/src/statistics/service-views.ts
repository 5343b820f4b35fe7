/** The views of what the other services have done. Each is asked as the view is read, and one that is away shows nulls. */
import type { Reading, SlruName } from '@quintet/concurrency';
import { SqlError, type Task, waitFor } from '@quintet/runtime';
import { NO_TYPMOD, numericType } from '@quintet/types';
import type { SessionState } from '../settings/session-state.ts';
import { milliseconds, type RowSources, timeOf } from '../system-views/rows.ts';

const SLRU_NAMES: readonly SlruName[] = ['MultiXactMember', 'MultiXactOffset', 'Xact'];

export function ask<T>(question: Promise<T>): Task<T> {
  return waitFor(question, 'IPC:Statistics');
}

function sinceReset<Counters extends Record<keyof Counters, number>>(
  { server }: SessionState,
  name: string,
  reading: Reading<Counters> | undefined,
): Partial<Reading<Counters>> {
  return reading ? server.statistics.baseline(name).since(reading) : {};
}

function reset({ server, clock }: SessionState, name: string, reading: Reading<unknown> | undefined): void {
  if (!reading) throw new SqlError('cannot_connect_now', 'the service that keeps those statistics is not running');
  server.statistics.baseline(name).reset(reading, clock.wallMs());
}

function archiverReading({ transaction, server }: SessionState): Reading<{ archived: number; failed: number }> {
  const { archivedCount = 0, failedCount = 0, sinceMs } = transaction.manager.cluster.replication?.archiver ?? {};
  return { startedMs: sinceMs ?? server.startedAtMs, counters: { archived: archivedCount, failed: failedCount } };
}

export function* resetShared(env: SessionState, target: string): Task<void> {
  const { counters } = env.inspector;
  if (target === 'archiver') return reset(env, target, archiverReading(env));
  if (target === 'wal') return reset(env, target, yield* ask(counters.ofWal()));
  // Replay does read ahead, but no view shows it.
  if (target === 'recovery_prefetch') return;
  if (target !== 'bgwriter') {
    const hint = 'Target must be "archiver", "bgwriter", "recovery_prefetch", or "wal".';
    throw new SqlError('invalid_parameter_value', `unrecognized reset target: "${target}"`, { hint });
  }
  reset(env, target, yield* ask(counters.ofBufferPool()));
  reset(env, 'checkpoints', counters.checkpoints);
}

/** As in PostgreSQL, a name that is not in the view is no error. */
export function* resetSlru(env: SessionState, only: string | null): Task<void> {
  const readings = yield* ask(env.inspector.counters.ofSlrus());
  for (const name of SLRU_NAMES) if (name === (only ?? name)) reset(env, name, readings?.[name]);
}

export const SERVICE_STATISTICS: RowSources = {
  pg_stat_wal: {
    *gather(env) {
      const { counters, startedMs } = sinceReset(env, 'wal', yield* ask(env.inspector.counters.ofWal()));
      if (!counters) return [{}];
      return [
        {
          wal_records: counters.records,
          wal_fpi: counters.pageImages,
          wal_bytes: numericType.parse(String(counters.bytes), NO_TYPMOD, env),
          wal_buffers_full: 0,
          wal_write: counters.writes,
          wal_sync: counters.syncs,
          wal_write_time: milliseconds(counters.writeMs),
          wal_sync_time: milliseconds(counters.syncMs),
          stats_reset: timeOf(startedMs),
        },
      ];
    },
  },
  pg_stat_bgwriter: {
    *gather(env) {
      const pool = sinceReset(env, 'bgwriter', yield* ask(env.inspector.counters.ofBufferPool()));
      const checkpoints = env.server.statistics.baseline('checkpoints').since(env.inspector.counters.checkpoints);
      return [
        {
          checkpoints_timed: checkpoints.counters.timed,
          checkpoints_req: checkpoints.counters.requested,
          checkpoint_write_time: milliseconds(checkpoints.counters.writeMs),
          checkpoint_sync_time: milliseconds(checkpoints.counters.syncMs),
          buffers_checkpoint: pool.counters?.writtenByCheckpoints,
          buffers_clean: pool.counters?.writtenByBgwriter,
          maxwritten_clean: pool.counters?.bgwriterStops,
          buffers_backend: pool.counters?.writtenByReplay,
          buffers_backend_fsync: 0,
          buffers_alloc: pool.counters?.allocations,
          stats_reset: timeOf(Math.max(pool.startedMs ?? 0, checkpoints.startedMs)),
        },
      ];
    },
  },
  pg_stat_slru: {
    *gather(env) {
      const readings = yield* ask(env.inspector.counters.ofSlrus());
      return SLRU_NAMES.map((name) => {
        const { counters, startedMs } = sinceReset(env, name, readings?.[name]);
        if (!counters) return { name };
        return {
          name,
          blks_zeroed: counters.newPages,
          blks_hit: counters.hits,
          blks_read: counters.reads - counters.newPages,
          blks_written: counters.writes,
          blks_exists: 0,
          flushes: counters.flushes,
          truncates: counters.truncations,
          stats_reset: timeOf(startedMs),
        };
      });
    },
  },
  // Wal sends these to the writer as they change.
  pg_stat_archiver(env) {
    const { archiver } = env.transaction.manager.cluster.replication ?? {};
    const { counters, startedMs } = env.server.statistics.baseline('archiver').since(archiverReading(env));
    return [
      {
        archived_count: counters.archived,
        failed_count: counters.failed,
        ...(counters.archived > 0 && {
          last_archived_wal: archiver!.lastArchived,
          last_archived_time: timeOf(archiver!.lastArchivedMs),
        }),
        ...(counters.failed > 0 && {
          last_failed_wal: archiver!.lastFailed,
          last_failed_time: timeOf(archiver!.lastFailedMs),
        }),
        stats_reset: timeOf(startedMs),
      },
    ];
  },
};
