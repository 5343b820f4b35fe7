/** Work that the server does for itself, in a session without a client. */
import type { CatalogStore } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import { AssertionFailure, ServerSettings, type Task, TaskRunner, unsupported } from '@quintet/runtime';
import type { Client } from '../engine-api.ts';
import type { Surroundings } from '../session/session-context.ts';
import { SessionState } from '../settings/session-state.ts';

const ignore = (): undefined => undefined;

export const NO_CLIENT: Client = {
  beginRows: ignore,
  row: ignore,
  complete: ignore,
  emptyQuery: ignore,
  notice: ignore,
  notification: ignore,
  parameterStatus: ignore,
  beginCopyIn() {
    throw new AssertionFailure('there is no client to copy from');
  },
  beginCopyOut: ignore,
  copyData: ignore,
  endCopyOut: ignore,
};

/** Runs `work` in one transaction, with default settings. It starts at once, and goes on until its first wait. */
export async function inBackground<T>(
  { clock, neighbourhood, inspector, logger }: Surroundings,
  store: CatalogStore,
  work: (env: SessionState) => Task<T>,
): Promise<T> {
  const runner = new TaskRunner(clock);
  const env: SessionState = new SessionState({
    store,
    clock,
    neighbourhood,
    inspector,
    logger,
    slice: runner,
    pid: 0,
    serverSettings: new ServerSettings(),
    startupParameters: new Map(),
    client: NO_CLIENT,
    transaction: () => transaction,
    session() {
      throw unsupported('a utility command or a cursor in background work');
    },
  });
  const transaction: Transaction = store.storage.transactions.begin(env);
  function* workAndCommit(): Task<T> {
    try {
      const result = yield* work(env);
      yield* transaction.commit();
      return result;
    } finally {
      transaction.abort();
    }
  }
  return runner.run(workAndCommit());
}
