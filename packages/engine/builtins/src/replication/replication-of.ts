import type { Replication } from '@quintet/concurrency';
import { SqlError, unsupported } from '@quintet/runtime';
import type { SessionEnvironment } from '../session-environment.ts';

export function replicationOf({ catalog }: SessionEnvironment): Replication {
  const { replication } = catalog.store.storage.transactions.cluster;
  if (!replication) throw unsupported('replication without the other services');
  return replication;
}

export function requireWriter({ server }: SessionEnvironment): void {
  if (!server.isInRecovery) return;
  throw new SqlError('object_not_in_prerequisite_state', 'recovery is in progress', {
    hint: 'WAL control functions cannot be executed during recovery.',
  });
}

/** Wal keeps one set of slots, for the frontend that holds the term. */
export function requireOwnLog(env: SessionEnvironment, what: string): Replication {
  const replication = replicationOf(env);
  if (!replication.isReader) return replication;
  throw new SqlError('feature_not_supported', `${what} on a reader is not supported`, {
    hint: 'Connect to the writer.',
  });
}
