/** Functions by which one session reaches others. */
import { RoleOid } from '@quintet/catalog';
import { SqlError, type Task } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { Peer, SessionEnvironment } from '../session-environment.ts';
import { pause } from '../system/session-functions.ts';

const POLL_MS = 10;

export function checkMaySignal(peer: Peer, env: SessionEnvironment): void {
  const { rights } = env.catalog;
  if (rights.of(peer.role).isSuperuser && !rights.isSuperuser)
    throw new SqlError('insufficient_privilege', 'must be a superuser to signal a superuser process');
  if (rights.hasPrivilegesOf(peer.role) || rights.hasPrivilegesOf(RoleOid.pg_signal_backend)) return;
  throw new SqlError(
    'insufficient_privilege',
    'must be a member of the role whose process is being signalled or member of pg_signal_backend',
  );
}

function peerOf(pid: number, env: SessionEnvironment): Peer | undefined {
  const peer = env.peers.get(pid);
  if (!peer) env.notice({ severity: 'WARNING', message: `PID ${pid} is not a PostgreSQL backend process` });
  if (peer) checkMaySignal(peer, env);
  return peer;
}

/** A session that signals itself learns of it at its next wait, so both functions make one. */
function* cancel(pid: number, env: SessionEnvironment): Task<boolean> {
  const peer = peerOf(pid, env);
  peer?.cancel();
  yield* env.transaction.backend.slice.pause();
  return peer !== undefined;
}

function* terminate(pid: number, timeoutMs: Int8, env: SessionEnvironment): Task<boolean> {
  if (timeoutMs < 0) throw new SqlError('numeric_value_out_of_range', '"timeout" must not be negative');
  // Only after a wait does the caller's own connection know that a statement is running.
  yield* env.transaction.backend.slice.pause();
  const peer = peerOf(pid, env);
  if (!peer) return false;
  peer.terminate(new SqlError('admin_shutdown', 'terminating connection due to administrator command'));
  yield* env.transaction.backend.slice.pause();
  for (let leftMs = Number(timeoutMs); leftMs > 0 && env.peers.has(pid); leftMs -= POLL_MS)
    yield* pause(POLL_MS / 1000, env);
  if (timeoutMs === 0 || !env.peers.has(pid)) return true;
  env.notice({
    severity: 'WARNING',
    message: `backend with PID ${pid} did not terminate within ${timeoutMs} milliseconds`,
  });
  return false;
}

function notify(channel: string | null, payload: string | null, env: SessionEnvironment): string {
  if (env.server.isInRecovery) throw new SqlError('read_only_sql_transaction', 'cannot execute NOTIFY during recovery');
  env.notifications.notify(env.transaction, channel ?? '', payload ?? '');
  return '';
}

export const SIGNALS: Family = [
  fn('pg_cancel_backend(int4)', cancel, { suspends: true }),
  fn('pg_terminate_backend(int4, int8)', terminate, { suspends: true }),
  fn('pg_notify(text, text)', notify),
  fn('pg_listening_channels()', ({ notifications }: SessionEnvironment) => [...notifications.channels]),
  fn('pg_notification_queue_usage()', ({ notifications }: SessionEnvironment) => notifications.queueUsage),
];
