/** The databases of one frontend: opening their catalogs, and who may connect to them when. */
import { CatalogStore, ClusterCatalog, type DatabaseDefinition, type Origin } from '@quintet/catalog';
import { serverBackend, type Transaction } from '@quintet/concurrency';
import { DEFAULT_TABLESPACE_OID } from '@quintet/format';
import { INVALID_OID, type Oid, SqlError, type Task, TaskRunner, waitFor, waitUninterruptibly } from '@quintet/runtime';
import { dropObjects } from '../ddl/objects/drop.ts';
import { SchemaChange } from '../ddl/schema-change.ts';
import { StatementCache } from '../queries/statement-cache.ts';
import type { CatalogFollower } from '../replica/catalog-follower.ts';
import type { Surroundings } from '../session/session-context.ts';
import type { SessionState } from '../settings/session-state.ts';
import { LANGUAGES } from '../routines/languages.ts';
import { SYSTEM_RELATIONS } from '../system-views/system-relations.ts';
import { inBackground } from './background.ts';
import { resetUnloggedRelations } from './unlogged-relations.ts';

export interface Database {
  readonly store: CatalogStore;
  readonly statements: StatementCache;
  /** When autovacuum last sent a worker, by the monotonic clock. */
  lastAutovacuumMs?: number;
}

export function noSuchDatabase(name: string): SqlError {
  return new SqlError('invalid_catalog_name', `database "${name}" does not exist`);
}

/** Temporary schemas that are there already belong to sessions that a crash ended, or came with the template. */
function* dropTemporarySchemas(env: SessionState): Task<void> {
  const leftovers = env.catalog.objects.all('schema').filter(({ temporary }) => temporary);
  if (leftovers.length > 0) yield* dropObjects(new SchemaChange(env, env.transaction), leftovers, 'quiet');
}

export class Databases {
  readonly catalog: ClusterCatalog;
  readonly #open = new Map<Oid, Database>();
  /** While a database is being opened, copied, renamed or dropped, newcomers wait. */
  readonly #busy = new Map<Oid, Promise<void>>();

  /** Present while the catalogs follow another's log. */
  follower: CatalogFollower | undefined;

  constructor(private readonly around: Surroundings) {
    this.catalog = new ClusterCatalog(around.storage, around.extensions.builtins, SYSTEM_RELATIONS, LANGUAGES);
  }

  /** For the writer: reads every catalog that is not in memory. After a crash it also empties the unlogged relations. */
  async load(crashed: boolean): Promise<void> {
    const { around, catalog } = this;
    const slice = new TaskRunner(around.clock);
    const transaction = around.storage.transactions.begin(serverBackend(slice, INVALID_OID));
    await slice.run(catalog.load(transaction, crashed));
    await slice.run(transaction.commit());
    for (const definition of catalog.committed.all('database')) {
      if (definition.hasCatalog || this.#open.has(definition.oid))
        await this.#load(definition, crashed ? 'crashed' : 'stopped');
    }
  }

  /** For a session that belongs to no database. It sees what all databases share. */
  none(): Database {
    const nowhere = { oid: INVALID_OID, tablespace: DEFAULT_TABLESPACE_OID };
    return { store: new CatalogStore(this.catalog, nowhere), statements: new StatementCache() };
  }

  /** Calls `enter` at a moment when the database is open, and nobody is keeping connections out. */
  async admit<T>(name: string, enter: (database: Database) => T): Promise<T> {
    for (;;) {
      const definition = this.catalog.committed.named('database', INVALID_OID, name) as DatabaseDefinition | undefined;
      if (!definition) throw noSuchDatabase(name);
      if (!definition.allowsConnections) {
        throw new SqlError(
          'object_not_in_prerequisite_state',
          `database "${name}" is not currently accepting connections`,
        );
      }
      const [busy, database] = [this.#busy.get(definition.oid), this.#open.get(definition.oid)];
      if (database && !busy) return enter(database);
      const open = (): Promise<void> =>
        this.follower ? this.#follow(definition, this.follower) : this.#load(definition, 'stopped');
      await (busy ?? open().finally(this.#markBusy(definition.oid)));
    }
  }

  /** For the server's own work, which may enter a database that takes no connections, but waits for nobody. */
  available(oid: Oid): Database | undefined {
    return this.catalog.committed.find(oid) && !this.#busy.has(oid) ? this.#open.get(oid) : undefined;
  }

  /** For a clean stop. */
  async saveLedgers(): Promise<void> {
    const runner = new TaskRunner(this.around.clock);
    for (const store of this.catalog.stores.values()) {
      store.tidyLedger();
      await runner.run(store.ledger.saveAll());
    }
    await runner.run(this.catalog.definitions.ledger.saveAll());
  }

  /** Keeps new connections out until the transaction ends. The database may have gone by the time that it returns. */
  *keepOut(database: Oid, transaction: Transaction): Task<void> {
    for (let busy; (busy = this.#busy.get(database));) yield* waitFor(busy, 'Lock:object');
    transaction.onEnd(this.#markBusy(database));
  }

  /** Reads the catalog of a database that has just been copied. Nobody else can see it before the copy commits. */
  adopt(definition: DatabaseDefinition): Task<void> {
    return waitUninterruptibly(this.#load(definition, 'copied'), 'IO:DataFileRead');
  }

  /** For a database that has been dropped. */
  forget(database: Oid): void {
    for (const store of this.follower?.stores ?? [])
      if (store.home.database === database) this.follower!.stores.delete(store);
    this.#open.delete(database);
    this.catalog.stores.delete(database);
    this.around.storage.forgetDatabase(database);
    this.around.neighbourhood.statistics.forget(database);
  }

  #markBusy(database: Oid): () => void {
    let done!: () => void;
    this.#busy.set(database, new Promise((resolve) => (done = resolve)));
    return () => {
      this.#busy.delete(database);
      done();
    };
  }

  async #follow(definition: DatabaseDefinition, follower: CatalogFollower): Promise<void> {
    const store = new CatalogStore(this.catalog, definition);
    follower.stores.add(store);
    await follower.refresh();
    if (follower.stores.has(store)) this.#enter(store);
  }

  async #load(definition: DatabaseDefinition, origin: Origin): Promise<void> {
    const followed = this.#open.get(definition.oid)?.store;
    const store = followed ?? new CatalogStore(this.catalog, definition);
    await inBackground(this.around, store, function* (env) {
      if (!definition.hasCatalog) return yield* store.create(env.transaction);
      yield* followed ? store.takeOver(env.transaction, origin) : store.load(env.transaction, origin);
      if (origin === 'crashed') yield* resetUnloggedRelations(env);
      yield* store.loadSequences(origin === 'crashed');
      yield* dropTemporarySchemas(env);
    });
    store.invalidate();
    if (!followed) this.#enter(store);
  }

  #enter(store: CatalogStore): void {
    this.catalog.stores.set(store.home.database, store);
    this.#open.set(store.home.database, { store, statements: new StatementCache() });
  }
}
