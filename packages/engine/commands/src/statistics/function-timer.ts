/** Times one session's calls of functions, for `track_functions`. */
import type { Oid, Task } from '@quintet/runtime';
import type { SessionState } from '../settings/session-state.ts';
import type { FunctionCounters } from './statistics.ts';

export class FunctionTimer {
  /** The innermost last. */
  readonly #calls: { readonly routine: Oid; innerMs: number }[] = [];
  readonly #ofTransaction = new Map<Oid, FunctionCounters>();
  #transactionCount = 0;

  constructor(private readonly env: SessionState) {}

  get ofTransaction(): Map<Oid, FunctionCounters> {
    if (this.#transactionCount !== this.env.transactionCount) this.#ofTransaction.clear();
    this.#transactionCount = this.env.transactionCount;
    return this.#ofTransaction;
  }

  /** As in PostgreSQL, a call that fails is not counted. */
  *time<T>(routine: Oid, work: Task<T>): Task<T> {
    const { clock, counters } = this.env;
    const [call, depth, startMs] = [{ routine, innerMs: 0 }, this.#calls.length, clock.monotonicMs()];
    const isRecursive = this.#calls.findLast((outer) => outer.routine === routine) !== undefined;
    this.#calls.push(call);
    try {
      const result = yield* work;
      const durationMs = clock.monotonicMs() - startMs;
      if (depth > 0) this.#calls[depth - 1]!.innerMs += durationMs;
      for (const functions of [counters.functions, this.ofTransaction]) {
        const sums = functions.get(routine) ?? { calls: 0, totalMs: 0, selfMs: 0 };
        functions.set(routine, sums);
        sums.calls++;
        sums.selfMs += durationMs - call.innerMs;
        if (!isRecursive) sums.totalMs += durationMs;
      }
      return result;
    } finally {
      this.#calls.length = depth;
    }
  }
}
