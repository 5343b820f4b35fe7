import { assert } from '../errors/assert.ts';
import { type Task, type Wait, waitFor } from './task.ts';

/** What a runner needs of the clock. */
export interface Scheduler {
  monotonicMs(): number;
  /** Resolves once pending I/O and timers have had their turn. */
  nextTurn(): Promise<void>;
}

/** How long work lets the other connections run, and learns that it was cancelled. */
export interface TimeSlice {
  /** Reads the clock, so ask once a page or once in some thousand rows. */
  readonly expired: boolean;
  pause(): Task<void>;
}

/** A short statement of another connection waits a slice or two, and a pause costs a hundredth of this. */
const SLICE_MS = 1;
export const TIME_SLICE_EVENT = 'Activity:TimeSlice';

/** Runs one connection's tasks, one at a time, and delivers interrupts to them. */
export class TaskRunner implements TimeSlice {
  #running = false;
  #wait: Wait | undefined;
  #wake: (() => void) | undefined;
  #interrupt: Error | undefined;
  /** Zero until somebody asks, so that short statements never read the clock. */
  #sliceEndMs = 0;

  constructor(private readonly scheduler: Scheduler) {}

  get waitEvent(): string | undefined {
    return this.#wait?.event;
  }

  get wait(): Wait | undefined {
    return this.#wait;
  }

  /** Whether an interrupt has yet to be delivered. */
  get isInterrupted(): boolean {
    return this.#interrupt !== undefined;
  }

  get expired(): boolean {
    const nowMs = this.scheduler.monotonicMs();
    if (this.#sliceEndMs === 0) this.#sliceEndMs = nowMs + SLICE_MS;
    return nowMs >= this.#sliceEndMs;
  }

  pause(): Task<void> {
    return waitFor(this.scheduler.nextTurn(), TIME_SLICE_EVENT);
  }

  /** Runs `task` to its end. The result is a promise only if the task had to wait. */
  run<T>(task: Task<T>): T | Promise<T> {
    assert(!this.#running, 'a runner runs one task at a time');
    this.#sliceEndMs = 0;
    this.#interrupt = undefined;
    const step = task.next();
    return step.done ? step.value : this.#finish(task, step.value);
  }

  /** Throws `error` into the running task at its present or next interruptible wait. An idle runner ignores it. */
  interrupt(error: Error): void {
    this.#interrupt ??= error;
    if (this.#wait?.interruptible) this.#wake?.();
  }

  async #finish<T>(task: Task<T>, firstWait: Wait): Promise<T> {
    this.#running = true;
    try {
      for (let wait = firstWait; ;) {
        this.#wait = wait;
        if (!wait.interruptible) await wait.until;
        else if (!this.#interrupt) await new Promise<void>((wake) => void wait.until.then((this.#wake = wake)));
        this.#wait = this.#wake = undefined;
        this.#sliceEndMs = 0;

        const interrupt = wait.interruptible ? this.#interrupt : undefined;
        if (interrupt) this.#interrupt = undefined;
        const step = interrupt ? task.throw(interrupt) : task.next();
        if (step.done) return step.value;
        wait = step.value;
      }
    } finally {
      this.#running = false;
    }
  }
}
