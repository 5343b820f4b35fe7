/**
 * A session without a client that does the jobs of one database, each in a transaction of its own. It never waits for a
 * table's lock, and lets go of one as soon as somebody else does, unless it is preventing wraparound.
 */
import { heapsOfCatalog, heapsOfTable, type KeptHeap, tableOf } from '@quintet/catalog';
import { LockMode } from '@quintet/concurrency';
import { SqlError, type Task } from '@quintet/runtime';
import { SessionActivity } from '../activity/session-activity.ts';
import { NO_CLIENT } from '../databases/background.ts';
import { analyzeTable } from '../maintenance/analyze-table.ts';
import { numericParameterOf, parameterOf } from '../maintenance/freezing.ts';
import { type Automation, openHeap, qualifiedNameOf, vacuumHeap } from '../maintenance/vacuum-heap.ts';
import { SessionContext, type Shared } from '../session/session-context.ts';
import { type Job, jobFor } from './jobs.ts';

export class Worker {
  readonly #context: SessionContext;
  readonly #activity: SessionActivity;
  #stopped = false;

  /** `crew` are all the workers, this one too, among whom the cost limit is divided. */
  constructor(
    private readonly shared: Shared,
    private readonly pid: number,
    private readonly crew: { readonly size: number },
  ) {
    this.#context = new SessionContext(shared, pid, new Map(), NO_CLIENT, () => {});
    this.#context.environment.awaitsStandbys = false;
    this.#activity = new SessionActivity(this.#context, { terminate: () => this.stop() }, 'autovacuum worker');
  }

  stop(): void {
    this.#stopped = true;
    this.#cancel();
  }

  /** Never rejects. */
  async run(jobs: readonly Job[]): Promise<void> {
    const { neighbourhood, store, clock, logger } = this.shared;
    const { runner, block, environment } = this.#context;
    neighbourhood.sessions.set(this.pid, this.#activity);
    this.#activity.begin('');
    for (const { heap } of jobs) {
      await clock.nextTurn();
      if (this.#stopped) break;
      try {
        environment.startStatement();
        await runner.run(this.#see(heap));
      } catch (error) {
        const cancelled = error instanceof SqlError && error.condition === 'query_canceled';
        if (cancelled) logger.info({ table: heap.name }, 'canceling autovacuum task');
        else logger.error({ err: error, table: heap.name }, 'autovacuum failed');
      }
      block.rollBack();
    }
    neighbourhood.sessions.delete(this.pid);
    store.announceStatistics();
  }

  #cancel(): void {
    this.#context.runner.interrupt(new SqlError('query_canceled', 'canceling autovacuum task'));
  }

  /** The job as it is once the table is locked. Somebody may have dropped the table, or done the job. */
  #claim(listed: KeptHeap): Job | undefined {
    const { store, settings } = this.shared;
    const oid = tableOf(listed)?.oid;
    const table =
      oid && this.#context.transaction.tryLock(oid, LockMode.shareUpdateExclusive) && store.committed.find(oid);
    const heaps = table && table.kind === 'table' ? heapsOfTable(store, table) : heapsOfCatalog(store);
    const heap = heaps.find(({ entry }) => entry === listed.entry);
    return heap && jobFor(heap, store, settings);
  }

  *#see(listed: KeptHeap): Task<void> {
    const context = this.#context;
    const { environment, catalog } = context;
    const job = this.#claim(listed);
    if (!job) return;
    const { heap, vacuum, analyze, preventsWraparound } = job;
    const verbs = [vacuum && 'VACUUM', analyze && 'ANALYZE'].filter(Boolean).join(' ');
    const name = qualifiedNameOf(heap, context);
    this.#activity.begin(`autovacuum: ${verbs} ${name}${preventsWraparound ? ' (to prevent wraparound)' : ''}`);
    // A weaker lock waits only for a truncation, which cuts itself short.
    environment.giveWay = (wanted) => {
      if (wanted >= LockMode.shareUpdateExclusive && !preventsWraparound) this.#cancel();
    };

    const { counts } = heap.entry.activity;
    // Statistics would tell the planner that a table which is about to be loaded is empty.
    if (counts.inDoubt && (yield* openHeap(heap, context).heap.blocks()) === 0) {
      counts.inDoubt = 0;
      if (!preventsWraparound) return;
    }
    const automation = this.#automationFor(heap);
    if (vacuum) {
      const title = `automatic vacuum${preventsWraparound ? ' to prevent wraparound' : ''}`;
      yield* this.#logged(heap, title, vacuumHeap(heap, {}, context, automation));
    }
    if (analyze) {
      catalog.changesIn(context.transaction).announcesStatistics = false;
      const table = catalog.relation(heap.entry.oid);
      yield* this.#logged(heap, 'automatic analyze', analyzeTable(table, undefined, context, automation));
    }
    yield* context.restartTransaction();
  }

  *#logged(heap: KeptHeap, title: string, work: Task<string | undefined>): Task<void> {
    const { clock, settings, logger } = this.shared;
    const startMs = clock.monotonicMs();
    const account = yield* work;
    const durationMs = Math.round(clock.monotonicMs() - startMs);
    const leastMs = Number(
      parameterOf(heap, 'log_autovacuum_min_duration') ?? settings.get('log_autovacuum_min_duration'),
    );
    if (account && leastMs >= 0 && durationMs >= leastMs) logger.log({ durationMs }, `${title} of table ${account}`);
  }

  #automationFor(heap: KeptHeap): Automation {
    const { settings } = this.shared;
    const { crew } = this;
    const [delayMs, limit, memoryKb] = [
      settings.get('autovacuum_vacuum_cost_delay'),
      settings.get('autovacuum_vacuum_cost_limit'),
      settings.get('autovacuum_work_mem'),
    ];
    const ownLimit = numericParameterOf(heap, 'autovacuum_vacuum_cost_limit');
    const ownDelayMs = numericParameterOf(heap, 'autovacuum_vacuum_cost_delay');
    const sharedLimit = limit > 0 ? limit : settings.get('vacuum_cost_limit');
    return {
      memoryKb: memoryKb < 0 ? settings.get('maintenance_work_mem') : Math.max(memoryKb, 1024),
      budget: {
        delayMs: ownDelayMs ?? (delayMs < 0 ? settings.get('vacuum_cost_delay') : delayMs),
        get limit() {
          return ownLimit ?? sharedLimit / (ownDelayMs === undefined ? crew.size : 1);
        },
      },
    };
  }
}
