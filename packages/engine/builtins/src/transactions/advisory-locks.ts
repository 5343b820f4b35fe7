/** Locks whose meaning is the application's. They queue, time out and deadlock like any others. */
import { advisoryLockId, type LockId, LockMode, lockModeName } from '@quintet/concurrency';
import type { Task } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import { type Family, fn, type FunctionOptions } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

type Action = (id: LockId, mode: LockMode, env: SessionEnvironment) => boolean | Task<string>;

/** Four functions: exclusive or shared, for one key of 64 bits or two of 32. */
function advisory(name: string, act: Action, options?: FunctionOptions): Family {
  return Object.entries({ [name]: LockMode.exclusive, [`${name}_shared`]: LockMode.share }).map(([variant, mode]) => [
    fn(
      `${variant}(int8)`,
      (key: Int8, env: SessionEnvironment) =>
        act(advisoryLockId(Number(BigInt(key) >> 32n), Number(BigInt.asUintN(32, BigInt(key))), 1), mode, env),
      options,
    ),
    fn(
      `${variant}(int4, int4)`,
      (first: number, second: number, env: SessionEnvironment) => act(advisoryLockId(first, second, 2), mode, env),
      options,
    ),
  ]);
}

function* toVoid(task: Task<void>): Task<string> {
  yield* task;
  return '';
}

function unlock(id: LockId, mode: LockMode, env: SessionEnvironment): boolean {
  if (env.sessionLocks.unlock(id, mode)) return true;
  env.notice({ severity: 'WARNING', message: `you don't own a lock of type ${lockModeName(mode)}` });
  return false;
}

export const ADVISORY_LOCKS: Family = [
  advisory('pg_advisory_lock', (id, mode, env) => toVoid(env.sessionLocks.lock(id, mode)), { suspends: true }),
  advisory('pg_advisory_xact_lock', (id, mode, env) => toVoid(env.transaction.lockAdvisory(id, mode)), {
    suspends: true,
  }),
  advisory('pg_try_advisory_lock', (id, mode, env) => env.sessionLocks.tryLock(id, mode)),
  advisory('pg_try_advisory_xact_lock', (id, mode, env) => env.transaction.tryLockAdvisory(id, mode)),
  advisory('pg_advisory_unlock', unlock),
  fn('pg_advisory_unlock_all()', (env: SessionEnvironment) => (env.sessionLocks.unlockAll(), '')),
];
