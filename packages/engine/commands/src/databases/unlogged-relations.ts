/**
 * Emptying unlogged relations. No log can repair them, and a table that had lost some pages would disagree with its
 * indexes. So after any crash that may have cost a page, each goes back to its init fork.
 */
import { type CatalogStore, type ClusterCatalog, type Definition, storedFilesOf } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Surroundings } from '../session/session-context.ts';
import type { SessionState } from '../settings/session-state.ts';
import { inBackground } from './background.ts';

function unloggedAmong<T extends Definition>(definitions: readonly T[]): T[] {
  return definitions.filter((definition) => 'unlogged' in definition && definition.unlogged);
}

function* reset({ catalog: { store }, slice }: SessionState, relations: readonly Definition[]): Task<void> {
  for (const stored of relations.flatMap(storedFilesOf)) yield* store.storage.file(store.filesOf(stored)).reset(slice);
}

/** For a start after a crash, when nobody is connected. */
export function resetUnloggedRelations(env: SessionState): Task<void> {
  return reset(env, unloggedAmong(env.catalog.store.storedRelations()));
}

function* resetTable(env: SessionState, oid: Oid): Task<void> {
  yield* env.transaction.lock(oid, LockMode.accessExclusive);
  const { objects, store } = env.catalog;
  store.ledger.entry(oid).activity.noteEmpty();
  yield* reset(env, unloggedAmong([objects.find(oid) ?? [], objects.indexesOf(oid)].flat()));
}

/** Answers the loss of the buffer pool's cache, while clients stay connected. */
export class UnloggedRecovery {
  #unfinished = 0;
  #stopped = false;

  constructor(
    private readonly around: Surroundings,
    private readonly catalog: ClusterCatalog,
  ) {}

  /** Whether some table may have lost pages, and has not been emptied since. */
  get isUnfinished(): boolean {
    return this.#unfinished > 0;
  }

  /** A later loss is left to the next start. */
  stop(): void {
    this.#stopped = true;
  }

  /** By the time it returns, every table's lock has been asked for, so no statement can come upon what is left of one. */
  begin(): void {
    if (this.#stopped) return void this.#unfinished++;
    this.around.logger.warn({}, 'the buffer pool has restarted, so the unlogged tables are emptied');
    for (const store of this.catalog.stores.values()) this.#recover(store);
  }

  #recover(store: CatalogStore): void {
    const { neighbourhood, storage, logger } = this.around;
    const { database } = store.home;
    const sessions = [...neighbourhood.sessions.values()].filter(
      ({ session }) => session.environment.database === database,
    );
    const views = [store.committed, ...sessions.map(({ session }) => session.environment.catalog.objects)];
    const tables = new Set(
      [...new Set(views)].flatMap((objects) => unloggedAmong(objects.all('table')).map(({ oid }) => oid)),
    );
    // A sequence's counter is in memory, so only its page needs putting right.
    for (const sequence of unloggedAmong(store.committed.all('sequence')))
      storage.sequence(store.filesOf(sequence)).rewrite();

    const reason = new SqlError('crash_shutdown', 'terminating connection because its unlogged tables have been lost');
    for (const oid of tables) {
      const lock = storage.transactions.locks.find('relation', oid, database);
      // Whoever waits for the lock already would get it before the table has been emptied.
      const users = new Set([...(lock?.holders.keys() ?? []), ...(lock?.queue.map(({ backend }) => backend) ?? [])]);
      for (const peer of sessions) if (users.has(peer.session.environment)) peer.terminate(reason);
      this.#unfinished++;
      inBackground(this.around, store, (env) => resetTable(env, oid)).then(
        () => this.#unfinished--,
        (error: unknown) => logger.error({ err: error, table: oid }, 'could not empty an unlogged table'),
      );
    }
  }
}
