import { type Clock, repeat, type Timer } from './clock.ts';

/** The time for which a service, or a part of one, is wanted. Its end cancels the timers that were set through it. */
export class Lifetime {
  #ended = false;
  readonly #endings = new Set<() => void>();

  constructor(readonly clock: Clock) {}

  get ended(): boolean {
    return this.#ended;
  }

  end(): void {
    this.#ended = true;
    for (const ending of this.#endings) {
      this.#endings.delete(ending);
      ending();
    }
  }

  /** Calls back at the end, or at once if that is past. Returns a function that calls that off. */
  onEnd(callback: () => void): () => void {
    if (this.#ended) callback();
    else this.#endings.add(callback);
    return () => void this.#endings.delete(callback);
  }

  /** One that ends with this one, or sooner. */
  part(): Lifetime {
    const part = new Lifetime(this.clock);
    part.onEnd(this.onEnd(() => part.end()));
    return part;
  }

  after(delayMs: number, callback: () => void): Timer {
    const cancel = (): void => {
      this.#endings.delete(cancel);
      timer.cancel();
    };
    const timer = this.clock.after(delayMs, () => {
      this.#endings.delete(cancel);
      callback();
    });
    this.onEnd(cancel);
    return { cancel };
  }

  every(intervalMs: number, callback: () => void | Promise<void>): void {
    const timer = repeat(this.clock, intervalMs, callback);
    this.onEnd(() => timer.cancel());
  }

  /** Never resolves if the end comes first, which is how a retry loop stops. */
  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => this.after(delayMs, resolve));
  }
}
