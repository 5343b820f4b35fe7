import type { ReplicationSlots, SavedSlot, SlotHolder } from '@quintet/concurrency';
import { formatLsn } from '@quintet/format';
import { SqlError, type Task } from '@quintet/runtime';
import type { RecordValue, Row } from '@quintet/types';
import { type Body, type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { requireOwnLog } from './replication-of.ts';

const SUSPENDS = { suspends: true };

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

/** For a function whose result is one record. */
function returningRecord<Args extends unknown[]>(body: (...args: Args) => Task<Row>): Body {
  return perCall(
    ({ resultFields: fields }) =>
      function* (...args: Args): Task<RecordValue> {
        return { fields: fields!, values: yield* body(...args) };
      },
  ) as Body;
}

function* create(name: string, reserves: boolean, temporary: boolean, env: SessionEnvironment): Task<Row> {
  const slots = slotsOf(env);
  const restartLsn = reserves ? requireOwnLog(env, 'a replication slot').oldestSafeLsn : 0;
  yield* slots.create({ name, temporary, restartLsn, horizon: 0 }, holderOf(env));
  return [name, restartLsn || null];
}

function reserving(slot: SavedSlot, verb: string): SavedSlot {
  if (slot.restartLsn > 0) return slot;
  throw new SqlError('object_not_in_prerequisite_state', `replication slot "${slot.name}" cannot be ${verb}`, {
    detail: 'This slot has never previously reserved WAL, or it has been invalidated.',
  });
}

function* copy(source: string, name: string, temporary: boolean | undefined, env: SessionEnvironment): Task<Row> {
  const slots = slotsOf(env);
  const slot = reserving(slots.get(source), 'copied');
  if (slot.decoding) {
    throw new SqlError(
      'feature_not_supported',
      `cannot copy logical replication slot "${source}" as a physical replication slot`,
    );
  }
  yield* slots.create({ ...slot, name, temporary: temporary ?? slot.temporary }, holderOf(env));
  return [name, null];
}

function* advance(name: string, wantedLsn: number, env: SessionEnvironment): Task<Row> {
  const slots = slotsOf(env);
  const slot = slots.acquire(name, holderOf(env));
  try {
    const { restartLsn } = reserving(slot, 'advanced');
    const lsn = Math.min(Number(wantedLsn), env.transaction.manager.cluster.wal.durableLsn);
    if (lsn < restartLsn) {
      const message = `cannot advance replication slot to ${formatLsn(lsn)}, minimum is ${formatLsn(restartLsn)}`;
      throw new SqlError('object_not_in_prerequisite_state', message);
    }
    slots.update(name, { restartLsn: lsn });
    yield* slots.save();
    return [name, lsn];
  } finally {
    slots.release(name);
  }
}

export const SLOT_FUNCTIONS: Family = [
  fn('pg_create_physical_replication_slot(name, bool, bool)', returningRecord(create), SUSPENDS),
  fn('pg_copy_physical_replication_slot(name, name, bool)', returningRecord(copy), SUSPENDS),
  fn(
    'pg_copy_physical_replication_slot(name, name)',
    returningRecord((source: string, name: string, env: SessionEnvironment) => copy(source, name, undefined, env)),
    SUSPENDS,
  ),
  fn('pg_replication_slot_advance(name, pg_lsn)', returningRecord(advance), SUSPENDS),
  fn(
    'pg_drop_replication_slot(name)',
    function* (name: string, env: SessionEnvironment): Task<string> {
      yield* slotsOf(env).drop(name, holderOf(env));
      return '';
    },
    SUSPENDS,
  ),
];
