import type { Storage } from '@quintet/access';
import { BUILTINS } from '@quintet/builtins';
import { CatalogStore, DATABASE_OID } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import { type Clock, ServerSettings, type Task, TaskRunner } from '@quintet/runtime';
import { Neighbourhood } from '../activity/session-activity.ts';
import { SessionState } from '../settings/session-state.ts';
import { SYSTEM_RELATIONS } from '../system-views/system-relations.ts';
import { dropObjects } from './objects/drop.ts';
import { SchemaChange } from './schema-change.ts';

/** Temporary schemas that are still there belong to sessions that a crash ended. */
function* dropLeftovers(store: CatalogStore, clock: Clock, slice: TaskRunner): Task<void> {
  const leftovers = store.committed.all('schema').filter(({ temporary }) => temporary);
  if (leftovers.length === 0) return;
  const env: SessionState = new SessionState({
    store,
    clock,
    slice,
    pid: 0,
    serverSettings: new ServerSettings(),
    startupParameters: new Map(),
    client: { notice: () => {}, notification: () => undefined, parameterStatus: () => {} },
    neighbourhood: new Neighbourhood(),
    transaction: () => transaction,
  });
  const transaction: Transaction = store.storage.transactions.begin(env);
  yield* dropObjects(new SchemaChange(env, transaction), leftovers, 'quiet');
  yield* transaction.commit();
}

function* load(store: CatalogStore, slice: TaskRunner): Task<void> {
  const backend = {
    pid: 0,
    database: DATABASE_OID,
    slice,
    deadlockTimeoutMs: 1000,
    lockTimeoutMs: 0,
    synchronousCommit: true,
  };
  const transaction = store.storage.transactions.begin(backend);
  yield* store.load(transaction);
  yield* transaction.commit();
}

/** Reads the catalog, or makes it if the folder is new. */
export async function openCatalog(storage: Storage, clock: Clock): Promise<CatalogStore> {
  const store = new CatalogStore(storage, BUILTINS, SYSTEM_RELATIONS);
  const runner = new TaskRunner(clock);
  await runner.run(load(store, runner));
  await runner.run(dropLeftovers(store, clock, runner));
  return store;
}
