/** An engine either leads, as the one that writes the log, or follows that log. One that follows can come to lead. */
import { sleep } from '@quintet/runtime';
import { Launcher } from './autovacuum/launcher.ts';
import { type Database, Databases } from './databases/databases.ts';
import { removeOrphanFiles } from './databases/orphan-files.ts';
import { UnloggedRecovery } from './databases/unlogged-relations.ts';
import type { Client, Engine, Link, ReplayTarget, Session } from './engine-api.ts';
import { Replica } from './replica/replica.ts';
import { ReplicationSession } from './replication/replication-session.ts';
import { checkMayConnect, checkMayReplicate, connectingRole } from './security/admission.ts';
import { Logins } from './security/logins.ts';
import { ClientSession } from './session/client-session.ts';
import type { Surroundings } from './session/session-context.ts';
import { readStartup } from './settings/startup-parameters.ts';
import { databaseCounts } from './statistics/database-views.ts';

const EVICTION_PAUSE_MS = 5;
const PIDS_PER_FOLLOWER = 1_000_000;

export class RunningEngine implements Engine {
  readonly logins: Logins;
  replica: ReplayTarget | undefined;
  readonly #databases: Databases;
  #leading: { readonly unlogged: UnloggedRecovery; readonly autovacuum: Launcher } | undefined;
  /** Newcomers wait for it, so that no database is being opened while the others are taken over. */
  #promotion: Promise<void> | undefined;
  readonly #arrivals = new Set<Promise<unknown>>();
  #lastPid = 0;

  constructor(private readonly around: Surroundings) {
    this.#databases = new Databases(around);
    this.logins = new Logins(() => this.#databases.catalog.committed, around.clock);
  }

  get hasUnsentPages(): boolean {
    return this.around.storage.unsentFrames.length > 0;
  }

  get hasLostUnloggedPages(): boolean {
    return this.#leading?.unlogged.isUnfinished ?? false;
  }

  get nextXid(): number {
    return this.around.storage.transactions.nextXid;
  }

  async lead(crashed: boolean): Promise<void> {
    const { around } = this;
    const databases = this.#databases;
    let lostMeanwhile = false;
    around.cluster.pages.onUnloggedLoss = () => (lostMeanwhile = true);
    await databases.load(crashed);
    if (crashed) await removeOrphanFiles(around, databases.catalog);
    const unlogged = new UnloggedRecovery(around, databases.catalog);
    around.cluster.pages.onUnloggedLoss = () => unlogged.begin();
    if (lostMeanwhile) unlogged.begin();
    this.#leading = { unlogged, autovacuum: new Launcher(around, databases, () => ++this.#lastPid) };
  }

  follow(): void {
    const { around } = this;
    around.neighbourhood.isInRecovery = true;
    // A temporary schema is named after its session, and those of the writer's sessions are in this catalog too.
    this.#lastPid = PIDS_PER_FOLLOWER * (1 + (Math.floor(around.clock.wallMs()) % 1000));
    const replica = new Replica(around, this.#databases.catalog, (database) => this.#databases.forget(database));
    this.#databases.follower = replica.catalogs;
    this.replica = {
      get settling() {
        return replica.settling;
      },
      get horizon() {
        return replica.horizon;
      },
      apply: (record, endLsn) => replica.apply(record, endLsn),
      promote: (beginWriting) => (this.#promotion = this.#promote(replica, beginWriting)),
    };
  }

  async connect(parameters: ReadonlyMap<string, string>, client: Client, link: Link): Promise<Session> {
    if (this.replica) {
      await this.replica.settling;
      await this.#promotion;
    }
    const arrival = this.#admit(parameters, client, link);
    this.#arrivals.add(arrival);
    return arrival.finally(() => this.#arrivals.delete(arrival));
  }

  flushUnloggedPages(): Promise<void> {
    return this.around.storage.flushUnlogged();
  }

  logSequencesExactly(): void {
    this.around.storage.logSequencesExactly();
  }

  logRunningTransactions(): void {
    this.around.storage.transactions.logRunning();
  }

  countsByDatabase(): Map<string, Readonly<Record<string, number>>> {
    const [{ catalog }, { neighbourhood, clock }] = [this.#databases, this.around];
    const databases = catalog.committed.all('database');
    return new Map(
      databases.map(({ oid, name }) => [name, databaseCounts(catalog, neighbourhood, oid, clock.wallMs())]),
    );
  }

  async close(): Promise<void> {
    this.#databases.follower?.stop();
    if (!this.#leading) return;
    this.#leading.unlogged.stop();
    await this.#leading.autovacuum.stop();
    await this.#databases.saveLedgers();
    await this.around.storage.close();
  }

  async #admit(parameters: ReadonlyMap<string, string>, client: Client, link: Link): Promise<Session> {
    const { around } = this;
    const databases = this.#databases;
    const { user, database: name, replication } = readStartup(parameters);
    connectingRole(databases.catalog.committed, user);
    const enter = (database: Database): Session => {
      if (replication) checkMayReplicate(around.cluster.replication, around.settings);
      if (replication !== 'physical') checkMayConnect(database.store, user, around.neighbourhood);
      const Kind = replication ? ReplicationSession : ClientSession;
      return new Kind({ ...around, ...database, databases }, ++this.#lastPid, parameters, client, link);
    };
    return replication === 'physical' ? enter(databases.none()) : databases.admit(name, enter);
  }

  async #promote(replica: Replica, beginWriting: () => void): Promise<void> {
    const { cluster, clock, storage } = this.around;
    await Promise.allSettled(this.#arrivals);
    await replica.catalogs.refresh();
    const [range, inheritance] = await Promise.all([
      cluster.transactions.allocateXids(),
      cluster.transactions.recover(),
    ]);
    for (let conflict; (conflict = replica.conflictWith(inheritance)); await sleep(clock, EVICTION_PAUSE_MS))
      conflict.evict();
    beginWriting();
    storage.transactions.takeOver(range, inheritance);
    this.#databases.follower = undefined;
    await this.lead(true);
    this.replica = undefined;
  }

  openForWrites(): void {
    const { neighbourhood } = this.around;
    neighbourhood.isInRecovery = false;
    for (const { session } of neighbourhood.sessions.values()) session.environment.settings.refresh();
  }
}
