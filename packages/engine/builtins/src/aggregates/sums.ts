/** `count`, `sum` and `avg`. Integers are summed exactly, in a number for as long as one holds the total. */
import {
  type Accumulator,
  addExactly,
  addNumerics,
  checkInt8,
  type Datum,
  divideNumerics,
  type Int8,
  itself,
  type Numeric,
  numeric,
} from '@quintet/types';
import { aggregate, type Family, fold } from '../registry/declare.ts';
import { checkOverflow } from '../numbers/floats.ts';

function addFloats(a: number, b: number): number {
  return checkOverflow(a + b, a, b);
}

function sum<T extends Datum>(add: (a: T, b: T) => T, finish: (total: T) => Datum): Accumulator<T | null> {
  return { ...fold(add), finish: (total) => (total === null ? null : finish(total)) };
}

export function average<T>(
  zero: T,
  add: (a: T, b: T) => T,
  divide: (total: T, count: number) => Datum,
): Accumulator<{ total: T; count: number }> {
  return {
    start: () => ({ total: zero, count: 0 }),
    step(state, value: T) {
      state.total = add(state.total, value);
      state.count++;
      return state;
    },
    combine: (state, other) => ({ total: add(state.total, other.total), count: state.count + other.count }),
    finish: ({ total, count }) => (count === 0 ? null : divide(total, count)),
  };
}

function divideByCount(total: Numeric, count: number): Numeric {
  return divideNumerics(total, numeric(count));
}

export const SUMS: Family = [
  aggregate<number>(
    ['count()', 'count(any)'],
    { start: () => 0, step: (count) => count + 1, combine: (count, other) => count + other, finish: itself },
    { inlineStep: ([count]) => `(${count} + 1)` },
  ),
  aggregate(['sum(int2)', 'sum(int4)'], sum<Int8>(addExactly, checkInt8)),
  aggregate('sum(int8)', sum<Int8>(addExactly, numeric)),
  aggregate('sum(numeric)', fold(addNumerics)),
  aggregate('sum(float8)', fold(addFloats)),
  aggregate(
    'sum(float4)',
    fold<number>((a, b) => checkOverflow(Math.fround(a + b), a, b)),
  ),
  aggregate(
    ['avg(int2)', 'avg(int4)', 'avg(int8)'],
    average<Int8>(0, addExactly, (total, count) => divideByCount(numeric(total), count)),
  ),
  aggregate('avg(numeric)', average(numeric(0), addNumerics, divideByCount)),
  aggregate(
    ['avg(float4)', 'avg(float8)'],
    average(0, addFloats, (total, count) => total / count),
  ),
];
