import type { Lifetime } from '../time/lifetime.ts';

/** Wakes those who are waiting to look at something again. A ring that nobody waits for is lost. */
export class Bell {
  readonly #waiters = new Set<() => void>();

  constructor(private readonly lifetime: Lifetime) {}

  ring(): void {
    if (this.#waiters.size > 0) for (const wake of [...this.#waiters]) wake();
  }

  /** Resolves at the next ring, or after `limitMs`. */
  wait(limitMs = Infinity): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#waiters.delete(wake);
        timer?.cancel();
        resolve();
      };
      const timer = limitMs === Infinity ? undefined : this.lifetime.after(limitMs, wake);
      this.#waiters.add(wake);
    });
  }
}
