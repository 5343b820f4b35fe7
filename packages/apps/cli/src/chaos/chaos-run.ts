/** One run of `quintet chaos`: the workloads, the nemesis beside them, and then the checks. */
import { sleep, systemClock } from '@quintet/runtime';
import type { Admin } from '../faults/admin-client.ts';
import { describeFault } from '../faults/describe-fault.ts';
import { connectWithPg, type SqlConnection, Trial } from '../workloads/index.ts';
import { scheduleFaults } from './nemesis.ts';
import { showProgress } from './progress.ts';
import type { LogEntry } from './throwaway-server.ts';
import { Timeline } from './timeline.ts';

/** Once the faults are over, the work and the checks have this long, and a share of the run's length, to end. */
const PATIENCE = { ms: 120_000, share: 0.25 };
/** A wait for a service that ran into `service_timeout`. */
const SERVICE_TIMEOUT = '58030';

export interface RunOptions {
  readonly url: string;
  readonly seed: number;
  readonly durationMs: number;
  readonly clients: number;
  readonly twoPhase: boolean;
}

export class ChaosRun {
  readonly trial: Trial;
  readonly timeline: Timeline;
  /** By kind, in words. */
  readonly faultCounts = new Map<string, number>();
  restarts = 0;
  #violationsSeen = 0;

  constructor(private readonly options: RunOptions) {
    const { seed, twoPhase } = options;
    this.trial = new Trial({
      seed,
      twoPhase,
      tolerated: [SERVICE_TIMEOUT],
      connect: (database) => this.#connect(database),
      sleep: (delayMs) => sleep(systemClock, delayMs),
    });
    this.timeline = new Timeline(this.trial.outcomes);
  }

  /** A service may be killed, but none should fail of itself. */
  hear({ level, msg, service = 'the server', err }: LogEntry): void {
    if (msg === 'restarting a service') {
      this.restarts++;
      this.timeline.note(`  ${service} restarts`);
    } else if (level === 'error' || level === 'fatal') {
      this.trial.violations.push(`${service} logged an error: ${msg}${err ? ` (${err.message})` : ''}`);
    }
  }

  /** Without `admin`, the faults are somebody else's business. Gives what went wrong. */
  async run(admin: Admin | undefined): Promise<readonly string[]> {
    const { trial, timeline } = this;
    const { durationMs, clients } = this.options;
    const endProgress = showProgress(
      durationMs,
      () => timeline.elapsedMs,
      () => this.#takeStock(),
    );
    // Faults may fill all of a short run. Then the clients go on until something has committed.
    const goesOn = (): boolean => timeline.elapsedMs < durationMs || trial.outcomes.acknowledged === 0;
    const work = async (): Promise<void> => {
      await trial.setUp();
      timeline.begin();
      const faults = admin && this.#injectFaults(admin);
      await Promise.all([faults, trial.run(clients, goesOn)]);
      timeline.note('the checks begin');
      await trial.check();
    };
    await Promise.race([work(), this.#watchForHang()]).finally(endProgress);
    return trial.violations;
  }

  async #injectFaults(admin: Admin): Promise<void> {
    const { seed, durationMs } = this.options;
    for (const { atMs, fault } of scheduleFaults(seed, durationMs)) {
      await sleep(systemClock, Math.max(0, atMs - this.timeline.elapsedMs));
      const kind = fault.kind!.$case.replace(/[A-Z]/g, ' $&').toLowerCase();
      this.faultCounts.set(kind, (this.faultCounts.get(kind) ?? 0) + 1);
      this.timeline.note(describeFault(fault));
      await admin.injectFault({ fault });
    }
    await sleep(systemClock, Math.max(0, durationMs - this.timeline.elapsedMs));
    await admin.healFaults({ ids: [] });
    this.timeline.note('heal');
  }

  async #watchForHang(): Promise<void> {
    const { durationMs } = this.options;
    const patienceMs = PATIENCE.ms + PATIENCE.share * durationMs;
    await sleep(systemClock, durationMs);
    await sleep(systemClock, patienceMs);
    this.trial.violations.push(
      `hang: the work and the checks had not ended ${Math.round(patienceMs / 1000)} s after the faults`,
    );
  }

  #connect(database: string | undefined): Promise<SqlConnection> {
    const url = new URL(this.options.url);
    if (database !== undefined) url.pathname = database;
    return connectWithPg({ connectionString: url.href });
  }

  /** Puts new violations on the timeline, and gives a line of progress. */
  #takeStock(): string {
    const { outcomes, violations } = this.trial;
    for (const violation of violations.slice(this.#violationsSeen)) this.timeline.note(`VIOLATION: ${violation}`);
    this.#violationsSeen = violations.length;
    const faults = [...this.faultCounts.values()].reduce((sum, each) => sum + each, 0);
    const phase = this.timeline.elapsedMs > this.options.durationMs ? ', checking' : '';
    return `${outcomes.acknowledged} commits, ${faults} faults, ${violations.length} violations${phase}`;
  }
}
