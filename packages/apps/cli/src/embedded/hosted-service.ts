import type { RunningService } from '@quintet/rpc';
import type { FileSystem } from '@quintet/runtime';
import type { Injection } from '../faults/admin-service.ts';
import { Life } from './life.ts';
import type { LocalLink } from './local-link.ts';
import { Valve } from './valve.ts';

export interface Placement<Service> {
  readonly files: FileSystem;
  /** The links on which it is called. */
  readonly callers: readonly LocalLink[];
  /** All else that a pause must hold up. */
  readonly outlets: readonly { shut(): () => void }[];
  start(life: Life, isFirst: boolean): Promise<Service>;
  fail(error: unknown): void;
}

/** Keeps one service running in this process, life after life, as a supervisor does with a child. */
export class HostedService<Service extends RunningService = RunningService> {
  /** Undefined while it is down or starting. */
  present: { readonly service: Service; readonly life: Life } | undefined;
  readonly #valve = new Valve();
  /** Shut while a fault keeps the service down. */
  readonly #rebirth = new Valve();
  #life: Life | undefined;
  #isRetired = false;
  readonly #whenUp: (() => void)[] = [];

  constructor(private readonly placement: Placement<Service>) {}

  async start(): Promise<void> {
    if (this.#isRetired) return;
    const isFirst = !this.#life;
    const life = (this.#life = new Life(this.placement.files, this.#valve));
    try {
      const service = await this.placement.start(life, isFirst);
      if (life.lifetime.ended) return;
      this.present = { service, life };
      for (const link of this.placement.callers) link.leadTo(service.endpoint);
      for (const wake of this.#whenUp.splice(0)) wake();
    } catch (error) {
      if (!life.lifetime.ended) this.placement.fail(error);
    }
  }

  /** Runs `work` once the service is up, and again if it is killed before that is done. */
  async use<T>(work: (service: Service) => Promise<T>): Promise<T> {
    for (;;) {
      if (this.#isRetired) throw new Error('the server has stopped');
      if (!this.present) {
        await new Promise<void>((wake) => this.#whenUp.push(wake));
        continue;
      }
      const { service, life } = this.present;
      const outcome = await new Promise<{ result: T } | undefined>((resolve, reject) => {
        const forget = life.lifetime.onEnd(() => resolve(undefined));
        void work(service)
          .then((result) => resolve({ result }), reject)
          .finally(forget);
      });
      if (outcome) return outcome.result;
    }
  }

  /** It stays down until this is healed. */
  kill(): Injection {
    const heal = this.#rebirth.shut();
    return { ready: this.crash(), heal };
  }

  /** It starts again as soon as it may. */
  async crash(): Promise<void> {
    const wasAlive = this.#life?.lifetime.ended === false;
    await this.#endLife();
    if (wasAlive) this.#rebirth.pass(() => void this.start());
  }

  pause(): Injection {
    const { callers, outlets } = this.placement;
    const openers = [this.#valve, ...callers.map(({ valve }) => valve), ...outlets].map((each) => each.shut());
    return { heal: () => openers.forEach((open) => open()) };
  }

  stall(durationMs: number): void {
    const lifetime = this.#life!.lifetime;
    const { heal } = this.pause();
    const forget = lifetime.onEnd(heal);
    lifetime.after(durationMs, () => (forget(), void heal()));
  }

  /** Ends it for good, with no notice. */
  retire(): Promise<void> {
    this.#isRetired = true;
    for (const wake of this.#whenUp.splice(0)) wake();
    return this.#endLife();
  }

  async #endLife(): Promise<void> {
    this.present = undefined;
    for (const link of this.placement.callers) link.leadTo(undefined);
    await this.#life?.end();
  }
}
