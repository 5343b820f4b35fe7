import { performance } from 'node:perf_hooks';
import timers from 'node:timers';
import type { Scheduler } from '../tasks/task-runner.ts';

export interface Timer {
  cancel(): void;
}

/** Time, as a service sees it. Nothing else reads the time or sets a timer, so a test can stand in for both. */
export interface Clock extends Scheduler {
  /** Milliseconds since 1970, with a fraction. It can jump, so measure durations with `monotonicMs`. */
  wallMs(): number;
  after(delayMs: number, callback: () => void): Timer;
  /** Calls back once the input that has already arrived is handled: the moment to send a batch. */
  soon(callback: () => void): void;
}

/** The real ones, kept, so that an embedded server runs on while its host's tests use fake timers. */
const { clearTimeout, setImmediate, setInterval, setTimeout } = timers;

/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** What to add to the monotonic clock to get the wall clock, which by itself counts whole milliseconds only. */
let wallOffsetMs = performance.timeOrigin;

export const systemClock: Clock = {
  monotonicMs: () => performance.now(),
  wallMs() {
    const coarseMs = Date.now();
    const monotonicMs = performance.now();
    if (Math.abs(monotonicMs + wallOffsetMs - coarseMs) > 5) wallOffsetMs = coarseMs - monotonicMs;
    return monotonicMs + wallOffsetMs;
  },
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
  after(delayMs, callback) {
    const timeout = setTimeout(callback, Math.min(delayMs, LONGEST_TIMER_MS));
    return { cancel: () => clearTimeout(timeout) };
  },
  soon: (callback) => void setImmediate(callback),
};

/** The same, but its timers do not keep the process alive. */
export const backgroundClock: Clock = {
  ...systemClock,
  after(delayMs, callback) {
    const timeout = setTimeout(callback, Math.min(delayMs, LONGEST_TIMER_MS)).unref();
    return { cancel: () => clearTimeout(timeout) };
  },
};

/** It never fires. Making one for each query would cost more than holding and releasing this one. */
let anchor: NodeJS.Timeout | undefined;
let holders = 0;

function letGo(): void {
  if (--holders === 0) anchor!.unref();
}

/** For work that somebody waits for, and that may itself be waiting for a `backgroundClock`. */
export function keepingAlive<T>(work: Promise<T>): Promise<T> {
  if (holders++ === 0) (anchor ??= setInterval(() => undefined, LONGEST_TIMER_MS)).ref();
  void work.then(letGo, letGo);
  return work;
}

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

/** Calls `callback` every `intervalMs`. If it returns a promise, the next interval begins when that settles. */
export function repeat(clock: Clock, intervalMs: number, callback: () => void | Promise<void>): Timer {
  let cancelled = false;
  const tick = async (): Promise<void> => {
    await callback();
    if (!cancelled) timer = clock.after(intervalMs, () => void tick());
  };
  let timer = clock.after(intervalMs, () => void tick());
  return {
    cancel() {
      cancelled = true;
      timer.cancel();
    },
  };
}
