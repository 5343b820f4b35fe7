import type { Task, Wait } from '@quintet/runtime';
import type { Row } from '@quintet/types';

/**
 * Reads rows one at a time from generated code that yields both rows and waits:
 *
 *     const row = pull.next() ?? (yield* pull.resume());
 */
export class Pull {
  done = false;
  #wait: Wait | undefined = undefined;

  constructor(private readonly source: Generator<Row | Wait, void, void>) {}

  /** Undefined at the end, and when the source must wait. */
  next(): Row | undefined {
    return this.#wait ? undefined : this.#take(this.source.next());
  }

  /** Does the waiting. Undefined only at the end. */
  *resume(): Task<Row | undefined> {
    for (let wait; (wait = this.#wait);) {
      this.#wait = undefined;
      let interrupt: { readonly error: unknown } | undefined;
      try {
        yield wait;
      } catch (error) {
        interrupt = { error };
      }
      // An interrupt goes to where the source waits, which may have a place in a lock's queue to give up.
      const row = this.#take(interrupt ? this.source.throw(interrupt.error) : this.source.next());
      if (row) return row;
    }
    return undefined;
  }

  #take(step: IteratorResult<Row | Wait, void>): Row | undefined {
    if (step.done) this.done = true;
    else if (Array.isArray(step.value)) return step.value;
    else this.#wait = step.value;
    return undefined;
  }
}
