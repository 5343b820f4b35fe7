/**
 * Tasks that nest deeper than JavaScript's stack allows, as a recursive function's do.
 *
 * Resuming a task goes through every `yield*` above it, each with a frame on the stack. A task that is handed to
 * `onFreshStack` is instead run by the nearest `withTrampoline` around it, so the frames between the two are not there.
 */
import { SqlError } from '../errors/sql-error.ts';
import type { Task, Wait } from './task.ts';
import { TIME_SLICE_EVENT } from './task-runner.ts';

type Outcome = { readonly value: unknown } | { readonly error: unknown };

class Descent implements Wait {
  readonly until = Promise.resolve();
  readonly event = 'Activity:Descent';
  readonly interruptible = false;
  outcome: Outcome | undefined;

  constructor(readonly task: Task<unknown>) {}
}

export function* onFreshStack<T>(task: Task<T>): Task<T> {
  const descent = new Descent(task);
  yield descent;
  if ('error' in descent.outcome!) throw descent.outcome.error;
  return descent.outcome!.value as T;
}

export function* withTrampoline<T>(task: Task<T>): Task<T> {
  const stack = [new Descent(task)];
  for (let interrupt: { readonly error: unknown } | undefined; ;) {
    const top = stack.at(-1)!;
    let wait: Wait | undefined;
    try {
      const step = interrupt ? top.task.throw(interrupt.error) : top.task.next();
      if (step.done) top.outcome = { value: step.value };
      else wait = step.value;
    } catch (error) {
      top.outcome = { error };
    }
    interrupt = undefined;
    if (top.outcome) {
      stack.pop();
      if (stack.length > 0) continue;
      if ('error' in top.outcome) throw top.outcome.error;
      return top.outcome.value as T;
    }
    if (wait instanceof Descent) stack.push(wait);
    else {
      try {
        yield wait!;
      } catch (error) {
        interrupt = { error };
      }
    }
  }
}

/** Nobody else runs meanwhile, and no cancel can arrive. So a task may pass over only this many pauses. */
const MAX_PAUSES = 10_000;

/** Runs a task from where nothing can wait. It goes straight on at the end of a time slice, and fails at any other wait. */
export function runWithoutWaiting<T>(task: Task<T>, place: string): T {
  const outer = withTrampoline(task);
  for (let step = outer.next(), pauses = 0; ;) {
    if (step.done) return step.value;
    const mayGoOn = step.value.event === TIME_SLICE_EVENT && ++pauses < MAX_PAUSES;
    if (mayGoOn) step = outer.next();
    else {
      const refusal = new SqlError(
        'feature_not_supported',
        `a function that waits or runs long is not supported in ${place}`,
      );
      // A handler inside may catch the refusal, but nothing can catch `return`.
      outer.throw(refusal);
      task.return(undefined as T);
      throw refusal;
    }
  }
}
