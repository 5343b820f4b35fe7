import type { Replication, ReplicationSlots, SlotHolder } from '@quintet/concurrency';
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

/** For a role that may use them. */
export function slotsOf(env: SessionEnvironment): ReplicationSlots {
  const { rights } = env.catalog;
  if (!rights.isSuperuser && !rights.definition?.replication) {
    throw new SqlError('insufficient_privilege', 'must be superuser or replication role to use replication slots');
  }
  return requireOwnLog(env, 'a replication slot').slots;
}

export function holderOf({ pid, peers }: SessionEnvironment): SlotHolder {
  return { pid, terminate: (reason) => peers.get(pid)?.terminate(reason) };
}
