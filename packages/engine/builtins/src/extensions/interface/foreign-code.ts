/** Calls into code that knows nothing of the engine's errors or of its tasks. */
import { SqlError, type Task, toSqlError, waitFor } from '@quintet/runtime';

const SQLSTATE = /^(?!E[A-Z]+$)[0-9A-Z]{5}$/;

/** An error with a SQLSTATE as its `code` keeps that. Any other is the failure of an external routine, and not of the engine. */
function asSqlError(thrown: unknown): SqlError {
  const known = toSqlError(thrown);
  if (known === thrown || known.condition !== 'internal_error') return known;
  const { code, detail, hint } = Object(thrown) as Record<string, unknown>;
  const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  const fields = {
    code: SQLSTATE.test(text(code) ?? '') ? text(code) : undefined,
    detail: text(detail),
    hint: text(hint),
  };
  return new SqlError('external_routine_exception', known.message, fields);
}

export function guarded<Args extends unknown[], Result>(call: (...args: Args) => Result): (...args: Args) => Result {
  return (...args) => {
    try {
      return call(...args);
    } catch (error) {
      throw asSqlError(error);
    }
  };
}

export function* awaited<T>(call: () => T | Promise<T>): Task<T> {
  const result = guarded(call)();
  if (!(result instanceof Promise)) return result;
  return yield* waitFor(
    result.catch((error: unknown) => Promise.reject(asSqlError(error))),
    'Extension:Extension',
  );
}
