import type { RowSink } from '@quintet/executor';
import type { Task, Wait } from '@quintet/runtime';
import type { Row } from '@quintet/types';

const ENOUGH: Wait = { until: Promise.resolve(), event: 'Client:ClientRead', interruptible: false };

function* thenStop(first: Task<void> | undefined): Task<void> {
  if (first) yield* first;
  yield ENOUGH;
}

/** A task that makes rows, run a few rows at a time. Between runs it is just a suspended generator, and holds no results. */
export class PacedTask<Result> {
  #task: Task<Result> | undefined;
  #sink!: RowSink;
  #remaining = 0;

  constructor(start: (sink: RowSink) => Task<Result>) {
    this.#task = start((row: Row) => (--this.#remaining > 0 ? this.#sink(row) : thenStop(this.#sink(row))));
  }

  /** Whether it has returned, failed or been closed. */
  get ended(): boolean {
    return this.#task === undefined;
  }

  /** Runs until `count` more rows have gone to `sink`, which gives undefined, or to its end. */
  *advance(count: number, sink: RowSink): Task<Result | undefined> {
    const task = this.#task!;
    [this.#task, this.#sink, this.#remaining] = [undefined, sink, count];
    let step = task.next();
    while (!step.done && step.value !== ENOUGH) {
      let interrupt: { readonly error: unknown } | undefined;
      try {
        yield step.value;
      } catch (error) {
        interrupt = { error };
      }
      step = interrupt ? task.throw(interrupt.error) : task.next();
    }
    if (step.done) return step.value;
    this.#task = task;
    return undefined;
  }

  /** Lets its `finally` blocks give back what it holds. */
  close(): void {
    this.#task?.return(undefined as Result);
    this.#task = undefined;
  }
}
