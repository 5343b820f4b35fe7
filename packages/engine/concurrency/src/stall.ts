/**
 * How the storage engine does without latches.
 *
 * An operation on pages is a plain synchronous function, an *attempt*. When it needs what is not there (a page, a
 * commit status, the end of another transaction) it throws a `Stall`. Its caller waits, and attempts again from the top:
 *
 *     yield* retrying(() => {
 *       const left = file.page(7);      // may stall
 *       const right = file.page(9);     // may stall
 *       log.apply(record, left, right); // cannot
 *     });
 *
 * So whatever an attempt has checked still holds when it acts, since nobody else ran meanwhile. The one rule is that
 * all it does before its last possible stall must be safe to do again.
 */
import type { Task } from '@quintet/runtime';

/** Something kept until an operation ends, such as the pin on a page that it had to fetch. */
export interface Held {
  release(): void;
}

/** Not an `Error`: a stack trace would cost more than the attempt. */
export class Stall {
  /** What `wait` adds to `held` stays for the later attempts, so each of them gets further however small the cache. */
  constructor(readonly wait: (held: Held[]) => Task<void>) {}
}

export function* retrying<T>(attempt: () => T): Task<T> {
  try {
    return attempt();
  } catch (thrown) {
    return yield* retryAfter(asStall(thrown), attempt);
  }
}

export function* retryAfter<T>(stall: Stall, attempt: () => T): Task<T> {
  const held: Held[] = [];
  try {
    for (;;) {
      yield* stall.wait(held);
      try {
        return attempt();
      } catch (thrown) {
        stall = asStall(thrown);
      }
    }
  } finally {
    for (const resource of held) resource.release();
  }
}

/** One attempt, for a caller that has a slower way if this one gives undefined. */
export function unlessStalled<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (thrown) {
    asStall(thrown);
    return undefined;
  }
}

/** Lets anything else go on its way. */
export function asStall(thrown: unknown): Stall {
  if (thrown instanceof Stall) return thrown;
  throw thrown;
}
