/**
 * A process is a gate on events. All that can resume a service (a timer, a message, the end of a file operation) passes
 * through `deliver`. A paused process gets them later and a dead one never, which is all that SIGSTOP and SIGKILL are.
 */
import type { Clock } from '@quintet/runtime';
import type { World } from './world.ts';

const EPOCH_MS = Date.UTC(2030, 0, 1);
/** Computing takes no time, so now and then a look at the clock finds that a whole time slice has gone by. */
const SLOW_WORK = { percent: 2, ms: 4 };

export class SimulatedProcess {
  alive = true;
  readonly clock: Clock;
  /** Resolves with the reason if the service ends itself. */
  readonly failure: Promise<unknown>;
  readonly #endings = new Set<() => void>();
  #fail!: (reason: unknown) => void;
  #backlog: (() => void)[] | undefined;
  #fuse: { awaits: number; readonly blow: () => void } | undefined;

  /** `role` is its place in the network, and `name` tells it from others in that role. */
  constructor(
    readonly world: World,
    readonly role: string,
    readonly name = role,
  ) {
    this.failure = new Promise((resolve) => (this.#fail = resolve));
    // No two processes agree on what time it is.
    const originMs = world.dice.below(100_000);
    const after: Clock['after'] = (delayMs, callback) => {
      let cancelled = false;
      const timer = world.after(delayMs, () => this.deliver(() => cancelled || callback()));
      return {
        cancel() {
          cancelled = true;
          timer.cancel();
        },
      };
    };
    this.clock = {
      monotonicMs() {
        if (world.dice.chance(SLOW_WORK.percent)) world.nowMs += SLOW_WORK.ms;
        return originMs + world.nowMs;
      },
      wallMs: () => EPOCH_MS + originMs + world.nowMs,
      after,
      soon: (callback) => void after(0, callback),
      nextTurn: () => new Promise((resolve) => after(0, resolve)),
    };
  }

  deliver(action: () => unknown): void {
    if (!this.alive) return;
    if (this.#backlog) this.#backlog.push(action);
    else action();
  }

  /** For the moment at which an await on the disk or the network ends. Returns whether the process lives to see it. */
  survivesAwait(): boolean {
    const fuse = this.#fuse;
    if (fuse && --fuse.awaits <= 0) {
      this.#fuse = undefined;
      fuse.blow();
    }
    return this.alive;
  }

  /** Calls `blow` at the end of that many more awaits. Undefined puts the fuse out. */
  setFuse(fuse: { readonly awaits: number; readonly blow: () => void } | undefined): void {
    this.#fuse = fuse && { ...fuse };
  }

  pause(): void {
    this.#backlog ??= [];
  }

  /** What has piled up comes first, one event at a time. */
  resume(): void {
    const backlog = this.#backlog;
    const next = (): void => {
      if (!this.alive || this.#backlog !== backlog) return;
      const action = backlog?.shift();
      if (!action) return void (this.#backlog = undefined);
      action();
      this.world.after(0, next);
    };
    this.world.after(0, next);
  }

  /** Returns a function that takes the callback back. */
  onEnd(callback: () => void): () => void {
    this.#endings.add(callback);
    return () => this.#endings.delete(callback);
  }

  kill(): void {
    if (!this.alive) return;
    this.alive = false;
    this.world.trace(() => `${this.name} ends`);
    for (const ending of this.#endings) ending();
  }

  fail(reason: unknown): void {
    if (this.alive) this.#fail(reason);
    this.kill();
  }
}
