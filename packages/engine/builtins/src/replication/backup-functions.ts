/** Backups that the client makes itself, by copying the folder between two calls, and the marks that recovery can stop at. */
import type { ObjectSet } from '@quintet/catalog';
import type { Backup } from '@quintet/concurrency';
import {
  type BackupPoint,
  formatBackupLabel,
  formatTablespaceMap,
  MAX_RESTORE_POINT_BYTES,
  restorePointRecord,
  type TablespaceLocation,
} from '@quintet/format';
import { SqlError, type Task, unsupported, waitFor } from '@quintet/runtime';
import type { RecordValue } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { requireOwnLog, requireWriter } from './replication-of.ts';

const SUSPENDS = { suspends: true };
const MAX_LABEL_BYTES = 1024;

export function externalTablespaces(objects: ObjectSet): TablespaceLocation[] {
  return objects.all('tablespace').filter(({ location }) => location !== '');
}

function requireLevel({ settings }: SessionEnvironment, purpose: string): void {
  if (settings.get('wal_level') !== 'minimal') return;
  throw new SqlError('object_not_in_prerequisite_state', `WAL level not sufficient for ${purpose}`, {
    hint: 'wal_level must be set to "replica" or "logical" at server start.',
  });
}

export function* startBackup(name: string, env: SessionEnvironment): Task<Backup> {
  requireLevel(env, 'making an online backup');
  if (Buffer.byteLength(name) > MAX_LABEL_BYTES) {
    throw new SqlError('invalid_parameter_value', `backup label too long (max ${MAX_LABEL_BYTES} bytes)`);
  }
  const starting = requireOwnLog(env, 'a backup').startBackup(name);
  try {
    return yield* waitFor(starting, 'IPC:CheckpointDone');
  } catch (error) {
    starting.then(
      (backup) => backup.abandon(),
      () => undefined,
    );
    throw error;
  }
}

export function* awaitArchive(backup: Backup, stop: BackupPoint, env: SessionEnvironment): Task<void> {
  if (backup.label.isOfStandby) return;
  const isArchiving = env.settings.get('archive_mode') === 'on';
  if (isArchiving) yield* waitFor(backup.archived(stop), 'IPC:BackupWaitWalArchive');
  const message = isArchiving
    ? 'all required WAL segments have been archived'
    : 'WAL archiving is not enabled; you must ensure that all required WAL segments are copied through other means to complete the backup';
  env.notice({ severity: 'NOTICE', message });
}

function* begin(name: string, env: SessionEnvironment): Task<number> {
  // Only BASE_BACKUP can write into the copy where it ends.
  if (env.server.isInRecovery) throw unsupported('pg_backup_start during recovery');
  if (env.backup)
    throw new SqlError('object_not_in_prerequisite_state', 'a backup is already in progress in this session');
  env.backup = yield* startBackup(name, env);
  return env.backup.label.start.lsn;
}

function* end(waits: boolean, env: SessionEnvironment): Task<[lsn: number, label: string, map: string]> {
  const { backup } = env;
  if (!backup) {
    throw new SqlError('object_not_in_prerequisite_state', 'backup is not in progress', {
      hint: 'Did you call pg_backup_start()?',
    });
  }
  env.backup = undefined;
  const stop = yield* waitFor(backup.finish(), 'IO:WALSync');
  if (waits) yield* awaitArchive(backup, stop, env);
  return [stop.lsn, formatBackupLabel(backup.label), formatTablespaceMap(externalTablespaces(env.catalog.objects))];
}

/** An exclusive backup wrote its label into the live folder, where it kept the server from starting after a crash. */
function refuseExclusive(exclusive: boolean): void {
  if (exclusive) throw unsupported('an exclusive backup');
}

export const BACKUP_FUNCTIONS: Family = [
  // Every checkpoint is as fast as it can be.
  fn(
    'pg_backup_start(text, bool)',
    (name: string, _fast: boolean, env: SessionEnvironment) => begin(name, env),
    SUSPENDS,
  ),
  fn(
    'pg_start_backup(text, bool, bool)',
    (name: string, _fast: boolean, exclusive: boolean, env: SessionEnvironment) => (
      refuseExclusive(exclusive),
      begin(name, env)
    ),
    SUSPENDS,
  ),
  fn(
    'pg_backup_stop(bool)',
    perCall(
      ({ resultFields: fields }) =>
        function* (waits: boolean, env: SessionEnvironment): Task<RecordValue> {
          return { fields: fields!, values: yield* end(waits, env) };
        },
    ),
    SUSPENDS,
  ),
  fn(
    'pg_stop_backup(bool, bool)',
    perCall(
      ({ resultFields: fields }) =>
        function* (exclusive: boolean, waits: boolean, env: SessionEnvironment): Task<RecordValue> {
          refuseExclusive(exclusive);
          return { fields: fields!, values: yield* end(waits, env) };
        },
    ),
    SUSPENDS,
  ),
  fn('pg_create_restore_point(text)', (name: string, env: SessionEnvironment) => {
    requireWriter(env);
    requireLevel(env, 'creating a restore point');
    if (Buffer.byteLength(name) > MAX_RESTORE_POINT_BYTES) {
      throw new SqlError(
        'invalid_parameter_value',
        `value too long for restore point (maximum ${MAX_RESTORE_POINT_BYTES} characters)`,
      );
    }
    const lsn = env.transaction.manager.cluster.wal.insert(restorePointRecord(name, env.clock.wallMs()));
    env.transaction.dependOn(lsn);
    return lsn;
  }),
];
