/** xid_wraparound: spends ids without using them, so that wraparound can be watched in seconds. */
import { SqlError, type Task, waitUninterruptibly } from '@quintet/runtime';
import type { Int8 } from '@quintet/types';
import type { SessionEnvironment } from '../session-environment.ts';
import type { ExtensionModule } from './interface/module.ts';

function checked(count: Int8): number {
  if (count < 0) throw new SqlError('invalid_parameter_value', `invalid number of ids: ${count}`);
  return Number(count);
}

/** Nothing in the log may say that the ids are spent, and replay can follow no more than one such leap. */
function* settle({ transaction }: SessionEnvironment): Task<void> {
  const { cluster, wraparound } = transaction.manager;
  // Until then, the caller's own snapshot keeps VACUUM from freezing.
  transaction.onEnd(() => wraparound.watcher?.urge());
  yield* waitUninterruptibly(cluster.checkpoint(), 'IPC:CheckpointDone');
}

function* consumeXids(count: Int8, env: SessionEnvironment): Task<number> {
  const { manager } = env.transaction;
  yield* manager.skipXids(checked(count));
  yield* settle(env);
  return manager.nextXid;
}

function* consumeMultiXacts(count: Int8, env: SessionEnvironment): Task<number> {
  const { multiXacts } = env.transaction.manager;
  multiXacts.skip(checked(count));
  yield* settle(env);
  return multiXacts.nextId;
}

export const XID_WRAPAROUND: ExtensionModule = {
  name: 'xid_wraparound',
  version: '1.0',
  comment: 'spend transaction ids and multixact ids',
  functions: [
    { signature: 'consume_xids(nxids int8)', returns: 'xid8', body: consumeXids },
    { signature: 'consume_multixids(nmultis int8)', returns: 'xid', body: consumeMultiXacts },
  ],
};
