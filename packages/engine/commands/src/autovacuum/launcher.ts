/**
 * Autovacuum's rounds. Every `autovacuum_naptime` it lists the databases that have work, the most urgent first, and sends
 * a worker into each as one becomes free. A database whose worker is still busy gets another, which skips that table.
 * It makes its rounds with autovacuum off too, since only they prevent wraparound.
 */
import { Lifetime, type Oid, SerialQueue, TaskRunner, type Timer } from '@quintet/runtime';
import type { Databases } from '../databases/databases.ts';
import { advanceOldestIds } from '../maintenance/freezing.ts';
import type { Surroundings } from '../session/session-context.ts';
import { byUrgency, type Job, jobsIn } from './jobs.ts';
import { Worker } from './worker.ts';

/** While ids are running out, every transaction asks for a round. */
const URGENT_PAUSE_MS = 250;

export class Launcher {
  readonly #lifetime: Lifetime;
  readonly #workers = new Map<Worker, Promise<void>>();
  readonly #truncations = new SerialQueue();
  #waiting: { readonly database: Oid; readonly jobs: readonly Job[] }[] = [];
  #urgentRound: Timer | undefined;

  constructor(
    private readonly around: Surroundings,
    private readonly databases: Databases,
    private readonly newPid: () => number,
  ) {
    this.#lifetime = new Lifetime(around.clock);
    const naptimeMs = (): number => around.settings.get('autovacuum_naptime') * 1000;
    around.settings.every(this.#lifetime, naptimeMs, () => this.#round());
    around.storage.transactions.wraparound.watcher = {
      nameOf: (database) => databases.catalog.committed.find(database)?.name,
      urge: () => void (this.#urgentRound ??= this.#lifetime.after(URGENT_PAUSE_MS, () => this.#round())),
    };
  }

  /** Cancels whatever is under way. */
  async stop(): Promise<void> {
    this.#lifetime.end();
    for (const worker of this.#workers.keys()) worker.stop();
    await Promise.all(this.#workers.values());
    await this.#truncations.run(async () => {});
  }

  #round(): void {
    this.#urgentRound?.cancel();
    this.#urgentRound = undefined;
    this.#waiting = [];
    for (const [database, store] of this.databases.catalog.stores) {
      if (!this.databases.available(database)) continue;
      store.announceStatistics();
      store.tidyLedger();
      const jobs = jobsIn(store, this.around.settings);
      if (jobs.length > 0) this.#waiting.push({ database, jobs });
    }
    // A database that is kept waiting must not always come last.
    const lastVisit = (database: Oid): number => this.databases.available(database)!.lastAutovacuumMs ?? -Infinity;
    this.#waiting.sort(
      (a, b) => byUrgency(a.jobs[0]!, b.jobs[0]!) || lastVisit(a.database) - lastVisit(b.database) || 0,
    );
    this.#launch();
  }

  #launch(): void {
    const { around, databases } = this;
    if (this.#lifetime.ended) return;
    // The oldest table may have been frozen, or dropped.
    void this.#truncations
      .run(async () => new TaskRunner(around.clock).run(advanceOldestIds(databases.catalog)))
      .catch((error: unknown) => around.logger.error({ err: error }, 'could not advance the oldest ids'));

    while (this.#waiting.length > 0 && this.#workers.size < around.settings.get('autovacuum_max_workers')) {
      const { database: oid, jobs } = this.#waiting.shift()!;
      const database = databases.available(oid);
      if (!database) continue;
      database.lastAutovacuumMs = around.clock.monotonicMs();
      const worker = new Worker({ ...around, ...database, databases }, this.newPid(), this.#workers);
      const done = worker.run(jobs).then(() => {
        this.#workers.delete(worker);
        this.#launch();
      });
      this.#workers.set(worker, done);
    }
  }
}
