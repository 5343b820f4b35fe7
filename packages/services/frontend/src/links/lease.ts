import type { Clock } from '@quintet/runtime';

/**
 * Wal's promise that no other frontend is writing. Without it, the cache could be out of date and not know it,
 * so every statement checks the lease before it starts. The time counts from when the frontend
 * asked, on its own clock, so the lease always runs out here before it does at wal.
 */
export class Lease {
  #untilMs = 0;
  #renewal: Promise<void> | undefined;
  #renewed: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly askForRenewal: () => void,
  ) {}

  /** Undefined while the lease holds. Otherwise it resolves when the lease holds again, if ever. */
  get lapse(): Promise<void> | undefined {
    if (this.clock.monotonicMs() < this.#untilMs) return undefined;
    if (!this.#renewal) {
      this.#renewal = new Promise((resolve) => (this.#renewed = resolve));
      this.askForRenewal();
    }
    return this.#renewal;
  }

  extend(untilMs: number): void {
    this.#untilMs = Math.max(this.#untilMs, untilMs);
    if (!this.#renewed || this.clock.monotonicMs() >= this.#untilMs) return;
    this.#renewed();
    this.#renewal = this.#renewed = undefined;
  }

  revoke(): void {
    this.#untilMs = 0;
  }
}
