import { type ChildProcess, fork } from 'node:child_process';
import type { ServiceName } from '@quintet/rpc';
import { type Configuration, type Logger, systemClock, type Timer } from '@quintet/runtime';
import { ProcessFaults } from '../faults/process-faults.ts';
import type { Reading } from '../monitoring/readings.ts';
import { type Order, type Report, SUPERVISED_VARIABLE } from './messages.ts';
import { environmentFor, nodeFlagsFor, prioritize } from './process-tuning.ts';

const MAX_RESTART_DELAY_MS = 5000;
/** A service that lives this long is not in a crash loop. */
const STABLE_MS = 10_000;
/** A signal to the whole process group reaches the supervisor within this time, and the supervisor's order then holds. */
const SIGNAL_GRACE_MS = 200;
const READING_PATIENCE_MS = 2000;

export interface Overseer {
  argumentsFor(service: SupervisedService): string[];
  /** The service can take orders, has become ready, or has died. */
  changed(): void;
  failed(name: ServiceName, reason: string): void;
  takingOver(reader: SupervisedService): void;
  finished(reason: string): void;
  reloaded(latest: Configuration): void;
  /** What a service is to start with. */
  readonly configuration: Order;
  /** Whether a shutdown is under way, which has an order of its own. */
  readonly stopping: boolean;
}

/** Keeps one service running in a child process. */
export class SupervisedService {
  readonly faults = new ProcessFaults();
  address: string | undefined;
  /** The frontend's port, once it has had one. */
  port: number | undefined;
  #child: ChildProcess | undefined;
  #grpcPort = '0';
  #failures = 0;
  #restart: Timer | undefined;
  #retired = false;
  readonly #awaitingReading = new Set<(reading: Reading) => void>();

  constructor(
    readonly name: ServiceName,
    private readonly overseer: Overseer,
    private readonly logger: Logger,
  ) {}

  get pid(): number | undefined {
    return this.#child?.pid;
  }

  start(): void {
    const startMs = systemClock.monotonicMs();
    const child = fork(process.argv[1]!, this.overseer.argumentsFor(this), {
      execArgv: [...nodeFlagsFor(this.name), ...process.execArgv],
      env: { ...environmentFor(this.name), [SUPERVISED_VARIABLE]: this.#grpcPort },
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    this.#child = child;
    this.faults.adopt(child);
    child.on('message', (report: Report) => this.#hear(report));
    child.on('error', (error) => this.overseer.failed(this.name, error.message));
    child.on('close', (code, signal) => {
      this.#child = this.address = undefined;
      if (!this.#retired) this.#startAgain(code, signal, systemClock.monotonicMs() - startMs);
      this.overseer.changed();
    });
  }

  order(order: Order): void {
    // A child that has just died cannot hear, and its exit is handled anyway.
    this.#child?.send(order, () => undefined);
  }

  /** One that is down, or does not answer in time, gives a reading with no figures. */
  takeReading(): Promise<Reading> {
    const blank = { service: this.name, port: this.port };
    if (this.address === undefined) return Promise.resolve(blank);
    this.order({ kind: 'take reading' });
    return new Promise((resolve) => {
      const hear = (reading: Reading): void => {
        this.#awaitingReading.delete(hear);
        timer.cancel();
        resolve(reading);
      };
      const timer = systemClock.after(READING_PATIENCE_MS, () => hear(blank));
      this.#awaitingReading.add(hear);
    });
  }

  /** Resolves once its clients have left, or it has died. */
  async drain(): Promise<void> {
    const child = this.#child;
    if (!child || this.address === undefined) return;
    this.order({ kind: 'drain' });
    await new Promise<void>((resolve) => {
      child.on('close', () => resolve()).on('message', ({ kind }: Report) => kind === 'drained' && resolve());
    });
  }

  /** Asks a service that is ready to stop, and kills one that is not. Resolves with whether it stopped cleanly. */
  async retire(how: 'cleanly' | 'at once'): Promise<boolean> {
    this.#retired = true;
    this.#restart?.cancel();
    const child = this.#child;
    if (!child) return false;
    const closed = new Promise((resolve) => child.on('close', resolve));
    if (how === 'cleanly' && this.address !== undefined) this.order({ kind: 'stop' });
    else child.kill('SIGKILL');
    return (await closed) === 0;
  }

  /** Being killed says nothing about the next attempt. Exiting by itself, soon after starting, does. */
  #startAgain(code: number | null, signal: string | null, lifeMs: number): void {
    if (code !== 0 && signal !== 'SIGKILL' && !this.overseer.stopping) {
      this.overseer.failed(this.name, `the ${this.name} service ended with ${signal ?? `code ${code}`}`);
    }
    this.#failures = signal === 'SIGKILL' || code === 0 || lifeMs > STABLE_MS ? 0 : this.#failures + 1;
    const delayMs = Math.min(MAX_RESTART_DELAY_MS, 50 * (2 ** this.#failures - 1));
    if (this.#retired) return;
    this.logger.warn({ service: this.name, code, signal, delayMs }, 'restarting a service');
    this.#restart = systemClock.after(delayMs, () =>
      this.faults.whenAllowed(() => {
        if (this.#retired) return;
        this.start();
        this.overseer.changed();
      }),
    );
  }

  #hear(report: Report): void {
    if (report.kind === 'failed') return this.overseer.failed(this.name, report.reason);
    if (report.kind === 'finished') return this.overseer.finished(report.reason);
    if (report.kind === 'reloaded') return this.overseer.reloaded(report.latest);
    if (report.kind === 'loaded') this.order(this.overseer.configuration);
    if (report.kind === 'reading') return this.#awaitingReading.forEach((hear) => hear(report.reading));
    if (report.kind === 'taking over') this.overseer.takingOver(this);
    if (report.kind === 'confirmed' || report.kind === 'struck') return;
    if (report.kind === 'signalled') {
      const child = this.#child;
      systemClock.after(SIGNAL_GRACE_MS, () => {
        if (!this.overseer.stopping && child === this.#child) this.order({ kind: 'stop' });
      });
    } else if (report.kind === 'ready') {
      prioritize(this.name, this.pid!);
      this.address = report.address;
      this.port = report.port;
      this.#grpcPort = report.address.slice(report.address.lastIndexOf(':') + 1);
    }
    this.overseer.changed();
  }
}
