/** Aggregates with ORDER BY or DISTINCT gather their rows, and feed them to the plain aggregate at the end. */
import type { Task } from '@quintet/runtime';
import type { Accumulator, Datum, Environment, Row, Value } from '@quintet/types';
import type { RowComparator } from '../code/keys.ts';

/** The first `width` values of a row are the arguments, and any others are keys to sort by. */
export function orderedAccumulator(
  inner: Accumulator,
  width: number,
  order: RowComparator,
  distinct: boolean,
  suspends = false,
): Accumulator<Row[]> {
  const step = inner.step.bind(inner) as (state: unknown, ...args: unknown[]) => unknown;
  const inOrder = (rows: Row[]): Row[] =>
    rows.sort(order).filter((row, index) => !distinct || index === 0 || order(rows[index - 1]!, row) !== 0);
  function* finishWaiting(rows: Row[], env: Environment, direct: readonly Value[]): Task<Value> {
    let state = inner.start();
    for (const row of inOrder(rows)) state = yield* step(state, ...row.slice(0, width), env) as Task<unknown>;
    return yield* inner.finish(state, env, direct) as Task<Value>;
  }
  return {
    start: () => [],
    step(rows, ...values: Value[]) {
      rows.push(values.slice(0, -1));
      return rows;
    },
    finish(rows, env, direct) {
      if (suspends) return finishWaiting(rows, env, direct);
      let state = inner.start();
      for (const row of inOrder(rows)) state = step(state, ...row.slice(0, width), env);
      return inner.finish(state, env, direct);
    },
  };
}

/** Drops repeats of the one argument as they come, so that memory grows only with the distinct values. */
export function distinctAccumulator(
  inner: Accumulator,
  hashKey: (value: Datum) => unknown,
): Accumulator<{ seen: Set<unknown>; state: unknown }> {
  return {
    start: () => ({ seen: new Set(), state: inner.start() }),
    step(own, ...values: Value[]) {
      const { seen } = own;
      const key = values[0] === null ? null : hashKey(values[0]!);
      if (seen.size < seen.add(key).size) own.state = inner.step(own.state, ...(values as never[]));
      return own;
    },
    finish: ({ state }, env, direct) => inner.finish(state, env, direct),
  };
}
