/** Making logical slots, and taking one in order to decode. */
import type { Instant, ReplicationSlots, SavedSlot } from '@quintet/concurrency';
import { SqlError, type Task, unsupported, waitFor, type Xid } from '@quintet/runtime';
import { holderOf, slotsOf } from '../replication/replication-of.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import type { OutputPlugin } from './events.ts';
import { PgOutput } from './pgoutput.ts';
import type { PluginOptions } from './plugin-options.ts';
import { testDecoding } from './test-decoding.ts';

type PluginMaker = (options: PluginOptions, env: SessionEnvironment) => OutputPlugin;

export function pluginNamed(name: string): PluginMaker {
  if (name === 'test_decoding') return testDecoding;
  if (name === 'pgoutput') return (options, env) => new PgOutput(options, env);
  throw new SqlError('undefined_file', `could not access file "${name}": No such file or directory`, {
    hint: 'The output plugins are test_decoding and pgoutput.',
  });
}

function unready(message: string, detail?: string): SqlError {
  return new SqlError('object_not_in_prerequisite_state', message, { detail });
}

export function slotsForDecoding(env: SessionEnvironment): ReplicationSlots {
  const slots = slotsOf(env);
  if (env.settings.get('wal_level') !== 'logical') throw unready('logical decoding requires wal_level >= logical');
  if (!env.database) throw unready('logical decoding requires a database connection');
  if (!env.server.isInRecovery) return slots;
  throw new SqlError('feature_not_supported', 'logical decoding cannot be used while in recovery');
}

/** Runs `work` while the session holds the slot. */
export function* withLogicalSlot<T>(env: SessionEnvironment, name: string, work: (plugin: string) => Task<T>): Task<T> {
  const slots = slotsForDecoding(env);
  const { decoding, isLost } = slots.acquire(name, holderOf(env));
  try {
    if (!decoding) throw unready('cannot use physical replication slot for logical decoding');
    if (decoding.database !== env.database)
      throw unready(`replication slot "${name}" was not created in this database`);
    if (isLost) {
      const detail = 'It needed more of the log than max_slot_wal_keep_size allows.';
      throw unready(`can no longer get changes from replication slot "${name}"`, detail);
    }
    return yield* work(decoding.plugin);
  } finally {
    slots.release(name);
  }
}

export interface SlotRequest extends Pick<SavedSlot, 'name' | 'temporary'> {
  readonly plugin: string;
  readonly twoPhase: boolean;
  /** Is lent a snapshot that sees just those transactions that the slot will not give. */
  readonly useSnapshot?: (instant: Instant) => void;
}

/**
 * Gives the slot's consistent point. Transactions that are running already may have made changes without the notes that
 * a decoder needs, so that point comes after they have ended. Until then the slot is temporary, and no crash leaves it.
 */
export function* createLogicalSlot(env: SessionEnvironment, request: SlotRequest): Task<number> {
  const { name, plugin } = request;
  const { transaction, database } = env;
  const { manager } = transaction;
  const { wal } = manager.cluster;
  const slots = slotsForDecoding(env);
  const waitForAll = function* (xids: readonly Xid[]): Task<void> {
    for (const xid of xids) yield* transaction.waitForXid(xid);
  };
  if (request.twoPhase) throw unsupported('decoding a transaction when it is prepared');
  if (transaction.fullXid !== undefined) {
    const message = 'cannot create logical replication slot in transaction that has performed writes';
    throw new SqlError('active_sql_transaction', message);
  }
  pluginNamed(plugin);
  const decoding = { plugin, database, confirmedLsn: wal.insertLsn };
  yield* slots.create({ name, temporary: true, restartLsn: wal.insertLsn, horizon: 0, decoding }, holderOf(env));
  let instant: Instant | undefined;
  try {
    manager.logRunning();
    yield* waitForAll([...manager.running.keys()]);
    const confirmedLsn = wal.insertLsn;
    instant = manager.retainAsLogged();
    yield* waitForAll([...manager.running].flatMap(([xid, owner]) => (owner.isCommitting ? xid : [])));
    yield* waitFor(wal.flush(confirmedLsn), 'IO:WALSync');
    slots.update(name, { decoding: { ...decoding, confirmedLsn } });
    request.useSnapshot?.(instant);
    if (!request.temporary) slots.makeLasting(name);
    yield* slots.save();
    return confirmedLsn;
  } catch (error) {
    yield* slots.drop(name, holderOf(env));
    throw error;
  } finally {
    if (instant) manager.release(instant);
  }
}
