/** The step and final functions of PostgreSQL's own aggregates, which users name in CREATE AGGREGATE. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  type ArrayValue,
  arrayOf,
  baseType,
  checkInt8,
  type Datum,
  divideNumerics,
  type Int8,
  numeric,
  subtractExactly,
} from '@quintet/types';
import { ROUTINE_FACTS } from '../facts/routine-facts.ts';
import { checkOverflow } from '../numbers/floats.ts';
import { type Family, fn, perCall } from '../registry/declare.ts';

function partsOf<T extends Datum>({ elements }: ArrayValue, count: number): T[] {
  if (elements.length === count && !elements.includes(null)) return elements as T[];
  throw new SqlError('invalid_parameter_value', `expected a state array of ${count} elements`);
}

const add = (a: Int8, b: Int8): Int8 => checkInt8(addExactly(a, b));

/** The state is a count and a sum. */
function integerAverage(direction: 1 | -1): (state: ArrayValue, value: number) => ArrayValue {
  return (state, value) => {
    const [count, sum] = partsOf<Int8>(state, 2);
    return arrayOf([
      add(count!, direction),
      direction > 0 ? add(sum!, value) : checkInt8(subtractExactly(sum!, value)),
    ]);
  };
}

/** The state is a count, a sum, and the sum of the squared distances from the mean. */
function accumulateFloat(state: ArrayValue, value: number): ArrayValue {
  const [before, sum, squares] = partsOf<number>(state, 3) as [number, number, number];
  const [count, total] = [before + 1, checkOverflow(sum + value, sum, value)];
  const distance = value * count - total;
  return arrayOf([count, total, squares + (distance * distance) / (before > 0 ? count * before : Infinity)]);
}

function floatSpread(lost: number, finish: (variance: number) => number): (state: ArrayValue) => number | null {
  return (state) => {
    const [count, , squares] = partsOf<number>(state, 3);
    return count! > lost ? finish(squares! / (count! - lost)) : null;
  };
}

function extremes(word: string, direction: number): Family {
  const signatures = Object.keys(ROUTINE_FACTS).filter((signature) => signature.includes(`${word}(`));
  const body = perCall(({ argumentTypes, collation }) => {
    const { compare } = baseType(argumentTypes[0]!);
    return (a: Datum, b: Datum) => (compare!(a, b, collation) * direction > 0 ? a : b);
  });
  return [fn(signatures, body)];
}

export const TRANSITIONS: Family = [
  fn(['int8inc(int8)', 'int8inc_any(int8, any)'], (count: Int8) => add(count, 1)),
  fn(['int2_sum(int8, int2)', 'int4_sum(int8, int4)'], (sum: Int8 | null, value: number | null) =>
    sum === null || value === null ? (sum ?? value) : add(sum, value),
  ),
  fn(['int2_avg_accum(int8[], int2)', 'int4_avg_accum(int8[], int4)'], integerAverage(1)),
  fn(['int2_avg_accum_inv(int8[], int2)', 'int4_avg_accum_inv(int8[], int4)'], integerAverage(-1)),
  fn('int8_avg(int8[])', (state: ArrayValue) => {
    const [count, sum] = partsOf<Int8>(state, 2);
    return count === 0 ? null : divideNumerics(numeric(sum!, 0), numeric(count!, 0));
  }),
  fn(['float4_accum(float8[], float4)', 'float8_accum(float8[], float8)'], accumulateFloat),
  fn('float8_avg(float8[])', (state: ArrayValue) => {
    const [count, sum] = partsOf<number>(state, 3);
    return count === 0 ? null : sum! / count!;
  }),
  fn('float8_var_pop(float8[])', floatSpread(0, Number)),
  fn('float8_var_samp(float8[])', floatSpread(1, Number)),
  fn('float8_stddev_pop(float8[])', floatSpread(0, Math.sqrt)),
  fn('float8_stddev_samp(float8[])', floatSpread(1, Math.sqrt)),
  fn('booland_statefunc(bool, bool)', (a: boolean, b: boolean) => a && b),
  fn('boolor_statefunc(bool, bool)', (a: boolean, b: boolean) => a || b),
  extremes('larger', 1),
  extremes('smaller', -1),
];
