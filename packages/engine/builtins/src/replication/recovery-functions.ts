/** Watching recovery, and steering it: PostgreSQL's functions, and Quintet's own for stepping through the log. */
import type { RecoveryControl, RecoveryStep } from '@quintet/concurrency';
import { xidPrecedes } from '@quintet/format';
import { sleep, SqlError, type Task, waitFor, type Xid } from '@quintet/runtime';
import { type Int8, lsnType, NO_TYPMOD, xid8Type } from '@quintet/types';
import { timestampFromUnixMs, unixMsOf } from '../datetime/clock.ts';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { replicationOf, requireOwnLog } from './replication-of.ts';

const SUSPENDS = { suspends: true };

function controlOf(env: SessionEnvironment): RecoveryControl {
  const { recovery } = requireOwnLog(env, 'steering replay');
  if (recovery) return recovery;
  throw new SqlError('object_not_in_prerequisite_state', 'recovery is not in progress', {
    hint: 'Recovery control functions can only be executed during recovery.',
  });
}

function order(give: (control: RecoveryControl) => Promise<void>): (env: SessionEnvironment) => Task<string> {
  return function* (env) {
    yield* waitFor(give(controlOf(env)), 'IPC:RecoveryPause');
    return '';
  };
}

function stepTo(step: RecoveryStep, env: SessionEnvironment): Task<string> {
  return order((control) => control.step(step))(env);
}

function alreadyPassed(what: string): SqlError {
  return new SqlError('invalid_parameter_value', `recovery has already passed ${what}`, {
    hint: 'It cannot go back. Restore the backup again to stop earlier.',
  });
}

function stepToTransaction(id: Int8, env: SessionEnvironment): Task<string> {
  controlOf(env);
  const { manager } = env.transaction;
  const xid = Number(BigInt.asUintN(32, BigInt(id))) as Xid;
  if (xidPrecedes(xid, (manager.nextXid >>> 0) as Xid) && !manager.ownerOf(xid))
    throw alreadyPassed(`the end of transaction ${xid}`);
  return stepTo({ kind: 'transaction', xid }, env);
}

function stepToLocation(lsn: Int8, env: SessionEnvironment): Task<string> {
  controlOf(env);
  if (lsn < replicationOf(env).progress!.replayedLsn) throw alreadyPassed(lsnType.format(lsn, env));
  return stepTo({ kind: 'location', lsn: Number(lsn) }, env);
}

function* promote(waits: boolean, seconds: number, env: SessionEnvironment): Task<boolean> {
  const replication = replicationOf(env);
  if (seconds <= 0) throw new SqlError('numeric_value_out_of_range', '"wait_seconds" must not be negative or zero');
  const promotion = replication.isReader ? replication.takeOver() : controlOf(env).end('at the end of the log');
  if (!waits) return true;
  const isDone = Promise.race([
    promotion.then(() => true),
    sleep(env.clock, Math.min(seconds * 1000, 2 ** 31 - 1)).then(() => false),
  ]);
  if (yield* waitFor(isDone, 'IPC:Promote')) return true;
  env.notice({ severity: 'WARNING', message: `server did not promote within ${seconds} seconds` });
  return false;
}

function lastTransaction(env: SessionEnvironment): { xid: Xid; wallMs: number; lsn: number } | undefined {
  return replicationOf(env).progress?.lastTransaction;
}

export const RECOVERY_FUNCTIONS: Family = [
  fn('pg_is_in_recovery()', ({ server }: SessionEnvironment) => server.isInRecovery),
  fn('pg_promote(bool, int4)', promote, SUSPENDS),
  fn(
    ['pg_wal_replay_pause()', 'pg_xlog_replay_pause()', 'pg_recovery_pause()'],
    order((control) => control.pause()),
    SUSPENDS,
  ),
  fn(
    ['pg_wal_replay_resume()', 'pg_xlog_replay_resume()'],
    order((control) => control.resume()),
    SUSPENDS,
  ),
  fn(
    'pg_recovery_continue()',
    order((control) => control.proceed()),
    SUSPENDS,
  ),
  fn(
    'pg_recovery_stop()',
    order((control) => control.end('here')),
    SUSPENDS,
  ),
  fn(['pg_is_wal_replay_paused()', 'pg_is_xlog_replay_paused()'], (env: SessionEnvironment) => controlOf(env).isPaused),
  fn('pg_get_wal_replay_pause_state()', (env: SessionEnvironment) =>
    controlOf(env).isPaused ? 'paused' : 'not paused',
  ),

  fn(
    ['pg_recovery_pause_xid(xid)', 'pg_recovery_pause_xid(xid8)', 'pg_recovery_pause_xid(int8)'],
    stepToTransaction,
    SUSPENDS,
  ),
  // A quoted literal could be any of those, and is taken for text.
  fn(
    'pg_recovery_pause_xid(text)',
    (id: string, env: SessionEnvironment) => stepToTransaction(xid8Type.parse(id, NO_TYPMOD, env), env),
    SUSPENDS,
  ),
  fn('pg_recovery_pause_location(pg_lsn)', stepToLocation, SUSPENDS),
  fn(
    'pg_recovery_pause_location(text)',
    (lsn: string, env: SessionEnvironment) => stepToLocation(lsnType.parse(lsn, NO_TYPMOD, env), env),
    SUSPENDS,
  ),
  fn(
    'pg_recovery_pause_timestamp(timestamptz)',
    (time: Int8, env: SessionEnvironment) => stepTo({ kind: 'time', wallMs: unixMsOf(time) }, env),
    SUSPENDS,
  ),
  fn(
    'pg_recovery_advance(int4)',
    (count: number, env: SessionEnvironment) => {
      if (count < 1) throw new SqlError('invalid_parameter_value', 'the number of records must be at least 1');
      return stepTo({ kind: 'records', count }, env);
    },
    SUSPENDS,
  ),
  fn('pg_recovery_max_standby_delay(int4)', (seconds: number, env: SessionEnvironment) => {
    if (seconds < -1)
      throw new SqlError('invalid_parameter_value', 'the delay must be -1 for no limit, or a number of seconds');
    controlOf(env).maxStandbyDelayMs = seconds * 1000;
    return '';
  }),

  fn('pg_current_recovery_target()', (env: SessionEnvironment) => replicationOf(env).recovery?.target ?? null),
  fn(
    ['pg_last_wal_replay_lsn()', 'pg_last_xlog_replay_location()', 'pg_last_recovered_xlog_location()'],
    (env: SessionEnvironment) => replicationOf(env).progress?.replayedLsn ?? null,
  ),
  fn(
    ['pg_last_wal_receive_lsn()', 'pg_last_xlog_receive_location()'],
    (env: SessionEnvironment) => replicationOf(env).progress?.receivedLsn ?? null,
  ),
  fn('pg_last_recovered_xid()', (env: SessionEnvironment) => lastTransaction(env)?.xid ?? null),
  fn(['pg_last_xact_replay_timestamp()', 'pg_last_recovered_xact_timestamp()'], (env: SessionEnvironment) => {
    const last = lastTransaction(env);
    return last ? timestampFromUnixMs(last.wallMs) : null;
  }),
];
