/**
 * Work that is synchronous until it must wait.
 *
 * A task is a generator. It calls another with `yield*`, and yields only when it cannot go on:
 *
 *     const buffer = cache.lookup(tag) ?? (yield* cache.fetch(tag));
 *
 * Unlike `await`, a `yield*` that has nothing to wait for lets nobody else run. So a statement
 * over cached pages is one synchronous call, and code between two waits needs no latch.
 */
export type Task<T> = Generator<Wait, T, void>;

export interface Wait {
  /** Never rejects: the waiting task learns the outcome by itself. */
  readonly until: Promise<void>;
  /** What is awaited, as `type:name` in the words of `pg_stat_activity`, such as `Lock:transactionid`. */
  readonly event: string;
  /** Whether an interrupt may end the wait, by an exception at the `yield`. */
  readonly interruptible: boolean;
}

/** Suspends the task until `promise` settles, or until the task is interrupted. */
export function waitFor<T>(promise: Promise<T>, event: string): Task<T> {
  return settle(promise, event, true);
}

/** For waits whose outcome must be known, such as that for a commit record. */
export function waitUninterruptibly<T>(promise: Promise<T>, event: string): Task<T> {
  return settle(promise, event, false);
}

function* settle<T>(promise: Promise<T>, event: string, interruptible: boolean): Task<T> {
  let outcome!: { value: T } | { error: unknown };
  const until = promise.then(
    (value) => void (outcome = { value }),
    (error: unknown) => void (outcome = { error }),
  );
  yield { until, event, interruptible };
  if ('error' in outcome) throw outcome.error;
  return outcome.value;
}
