import { systemClock, type Timer } from '@quintet/runtime';

/** A place that events pass through in order, and where a fault can hold them up. While none does, it costs one call. */
export class Valve {
  readonly #held: { readonly dueMs: number; readonly action: () => void }[] = [];
  #closures = 0;
  #delayMs = 0;
  #timer: Timer | undefined;

  pass(action: () => void): void {
    if (this.#closures === 0 && this.#delayMs === 0 && this.#held.length === 0) return action();
    if (this.#held.push({ dueMs: systemClock.monotonicMs() + this.#delayMs, action }) === 1) this.#release();
  }

  /** Returns a function that opens it again. */
  shut(): () => void {
    this.#closures++;
    return () => {
      this.#closures--;
      this.#release();
    };
  }

  /** Returns a function that takes the delay away, also from what is on its way. */
  slow(delayMs: number): () => void {
    this.#delayMs += delayMs;
    return () => {
      this.#delayMs -= delayMs;
      this.#release();
    };
  }

  #release(): void {
    this.#timer?.cancel();
    for (let next; this.#closures === 0 && (next = this.#held[0]);) {
      const waitMs = this.#delayMs === 0 ? 0 : next.dueMs - systemClock.monotonicMs();
      if (waitMs > 0) {
        this.#timer?.cancel();
        this.#timer = systemClock.after(waitMs, () => this.#release());
        return;
      }
      this.#held.shift();
      next.action();
    }
  }
}
