import type { Clock, Timer } from '@quintet/runtime';

/** Each look at the clock takes this long, so that time slices do run out. */
const READING_MS = 0.25;

/** A clock that jumps to the next timer whenever nothing else can run, so that a test is quick and repeats exactly. */
export class VirtualClock implements Clock {
  #nowMs = 1;
  /** The next to fire is last. */
  readonly #timers: { readonly dueMs: number; readonly callback: () => void }[] = [];
  #scheduled = false;

  monotonicMs(): number {
    return (this.#nowMs += READING_MS);
  }

  wallMs(): number {
    return this.#nowMs;
  }

  nextTurn(): Promise<void> {
    return new Promise((resolve) => this.soon(resolve));
  }

  soon(callback: () => void): void {
    this.after(0, callback);
  }

  after(delayMs: number, callback: () => void): Timer {
    const timers = this.#timers;
    const timer = { dueMs: this.#nowMs + delayMs, callback };
    timers.splice(timers.findLastIndex(({ dueMs }) => dueMs > timer.dueMs) + 1, 0, timer);
    this.#schedule();
    return { cancel: () => void (timers.includes(timer) && timers.splice(timers.indexOf(timer), 1)) };
  }

  #schedule(): void {
    if (this.#scheduled || this.#timers.length === 0) return;
    this.#scheduled = true;
    setImmediate(() => {
      this.#scheduled = false;
      const timer = this.#timers.pop();
      this.#nowMs = Math.max(this.#nowMs, timer?.dueMs ?? 0);
      timer?.callback();
      this.#schedule();
    });
  }
}
