import type { SavedSlot } from '@quintet/concurrency';
import { formatLsn } from '@quintet/format';
import { SqlError, type Task } from '@quintet/runtime';
import type { RecordValue, Row } from '@quintet/types';
import { Decoder } from '../decoding/decoder.ts';
import { withLogicalSlot } from '../decoding/logical-slots.ts';
import { type Body, type Family, fn, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { holderOf, requireOwnLog, slotsOf } from './replication-of.ts';

const SUSPENDS = { suspends: true };

/** For a function whose result is one record. */
export function returningRecord<Args extends unknown[]>(body: (...args: Args) => Task<Row>): Body {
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

function* skipChanges(name: string, lsn: number, env: SessionEnvironment): Task<void> {
  const decoder = new Decoder(env, name);
  try {
    decoder.confirm(yield* decoder.readUpTo(lsn));
  } finally {
    decoder.close();
  }
}

function* advance(name: string, wantedLsn: number, env: SessionEnvironment): Task<Row> {
  const slots = slotsOf(env);
  const slot = slots.acquire(name, holderOf(env));
  try {
    const { restartLsn, decoding } = reserving(slot, 'advanced');
    const leastLsn = decoding?.confirmedLsn ?? restartLsn;
    const lsn = Math.min(Number(wantedLsn), env.transaction.manager.cluster.wal.durableLsn);
    if (lsn < leastLsn) {
      const message = `cannot advance replication slot to ${formatLsn(lsn)}, minimum is ${formatLsn(leastLsn)}`;
      throw new SqlError('object_not_in_prerequisite_state', message);
    }
    if (decoding) yield* withLogicalSlot(env, name, () => skipChanges(name, lsn, env));
    else slots.update(name, { restartLsn: lsn });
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
