/** The frontend's worker threads. One starts when a query first wants it, and ends after a minute without work. */
import type { Worker } from 'node:worker_threads';
import { type Clock, type Logger, SqlError, type Timer, type WorkerSource } from '@quintet/runtime';
import type { Order, Report } from './job.ts';
import { Morsel } from './morsel.ts';

const MORSELS_PER_WORKER = 4;
const IDLE_MS = 60_000;

export class QueryWorker {
  readonly morsels = Array.from({ length: MORSELS_PER_WORKER }, () => new Morsel());
  /** Set while it is free to be lent. */
  idleTimer: Timer | undefined;
  readonly #thread: Worker;
  #awaited: { resolve(report: Report): void; reject(error: Error): void } | undefined;
  #loss: SqlError | undefined;

  constructor(source: WorkerSource, onExit: (error: unknown) => void) {
    let cause: unknown;
    this.#thread = source.start(this.morsels.map(({ memory }) => memory));
    this.#thread.on('message', (report: Report) => this.#awaited?.resolve(report));
    this.#thread.on('error', (error) => (cause = error));
    this.#thread.on('exit', () => {
      this.#loss = new SqlError('object_not_in_prerequisite_state', 'lost connection to parallel worker');
      this.#awaited?.reject(this.#loss);
      onExit(cause);
    });
  }

  send(order: Order): void {
    this.#thread.postMessage(order);
  }

  nextReport(): Promise<Report> {
    return this.#loss
      ? Promise.reject(this.#loss)
      : new Promise((resolve, reject) => (this.#awaited = { resolve, reject }));
  }

  stop(): void {
    this.idleTimer?.cancel();
    this.idleTimer = undefined;
    void this.#thread.terminate();
  }
}

export class WorkerPool {
  readonly #workers = new Set<QueryWorker>();

  constructor(
    private readonly source: WorkerSource,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  /** Those that are free now. A query never waits for one to start, so it is a later query that gains by it. */
  borrow(wanted: number): QueryWorker[] {
    const lent = [...this.#workers].filter(({ idleTimer }) => idleTimer).slice(0, wanted);
    for (const worker of lent) {
      worker.idleTimer!.cancel();
      worker.idleTimer = undefined;
    }
    if (lent.length < wanted && this.#workers.size < this.source.limit) this.#start();
    return lent;
  }

  /** It must have sent its report. */
  giveBack(worker: QueryWorker): void {
    for (const morsel of worker.morsels) morsel.clear();
    if (this.#workers.has(worker)) worker.idleTimer = this.clock.after(IDLE_MS, () => worker.stop());
  }

  close(): void {
    for (const worker of this.#workers) worker.stop();
    this.#workers.clear();
  }

  #start(): void {
    const worker: QueryWorker = new QueryWorker(this.source, (error) => {
      worker.idleTimer?.cancel();
      this.#workers.delete(worker);
      if (error) this.logger.error({ err: error }, 'a parallel worker failed');
    });
    this.#workers.add(worker);
    worker.nextReport().then(
      () => this.giveBack(worker),
      () => undefined,
    );
  }
}
