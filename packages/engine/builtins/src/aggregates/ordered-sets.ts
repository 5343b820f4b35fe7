/** Aggregates WITHIN GROUP. Their rows arrive sorted. */
import { SqlError } from '@quintet/runtime';
import {
  type Accumulator,
  type ArrayValue,
  baseType,
  type Datum,
  mapArray,
  type Row,
  type Value,
} from '@quintet/types';
import { aggregate, type Family } from '../registry/declare.ts';

type Percentile<T> = (values: readonly T[], fraction: number) => Value;

function gathering<T>(finish: (values: readonly T[], direct: readonly Value[]) => Value): Accumulator<T[]> {
  return {
    start: () => [],
    step: (values, value: T) => (values.push(value), values),
    finish: (values, _env, direct) => finish(values, direct),
  };
}

/** One aggregate for a single fraction, and one for an array of them. */
function percentiles<T>(name: string, type: string, at: Percentile<T>): Family {
  const checked = (values: readonly T[], fraction: Value): Value => {
    if (fraction === null) return null;
    if ((fraction as number) >= 0 && (fraction as number) <= 1)
      return values.length === 0 ? null : at(values, fraction as number);
    throw new SqlError('numeric_value_out_of_range', `percentile value ${String(fraction)} is not between 0 and 1`);
  };
  const several = (values: readonly T[], [fractions]: readonly Value[]): Value =>
    fractions === null || values.length === 0
      ? null
      : mapArray(fractions as ArrayValue, (fraction) => checked(values, fraction));
  return [
    aggregate(
      `${name}(float8, ${type})`,
      gathering<T>((values, [fraction]) => checked(values, fraction!)),
      { directArguments: 1 },
    ),
    aggregate(`${name}(float8[], ${type})`, gathering(several), { directArguments: 1 }),
  ];
}

export function continuousPercentiles<T extends Datum>(
  type: string,
  between: (low: T, high: T, share: number) => T,
): Family {
  return percentiles<T>('percentile_cont', type, (values, fraction) => {
    const place = fraction * (values.length - 1);
    const [low, high] = [Math.floor(place), Math.ceil(place)];
    return low === high ? values[low]! : between(values[low]!, values[high]!, place - low);
  });
}

function mostFrequent(values: readonly Datum[], same: (a: Datum, b: Datum) => boolean): Value {
  let best = { value: null as Value, count: 0 };
  for (let start = 0, end = 0; start < values.length; start = end) {
    while (end < values.length && same(values[start]!, values[end]!)) end++;
    if (end - start > best.count) best = { value: values[start]!, count: end - start };
  }
  return best.value;
}

/** Where a hypothetical row would stand among the rows. */
interface Standing {
  readonly before: number;
  readonly groupsBefore: number;
  readonly notAfter: number;
  readonly count: number;
}

function hypothetical(name: string, result: (standing: Standing) => number): Family {
  const bind = (_site: unknown, order?: (a: readonly Value[], b: readonly Value[]) => number): Accumulator<Row[]> => ({
    start: () => [],
    step: (rows, ...values: Value[]) => (rows.push(values), rows),
    finish(rows, _env, direct) {
      const earlier = rows.filter((row) => order!(row, direct) < 0);
      const groupsBefore = earlier.filter((row, index) => index === 0 || order!(earlier[index - 1]!, row) !== 0).length;
      const notAfter = rows.filter((row) => order!(row, direct) <= 0).length;
      return result({ before: earlier.length, groupsBefore, notAfter, count: rows.length });
    },
  });
  return [aggregate(`${name}(any)`, bind, { hypothetical: true, acceptsNulls: true })];
}

export const ORDERED_SETS: Family = [
  percentiles<Datum>(
    'percentile_disc',
    'anyelement',
    (values, fraction) => values[Math.max(Math.ceil(fraction * values.length) - 1, 0)]!,
  ),
  continuousPercentiles<number>('float8', (low, high, share) => low + share * (high - low)),
  aggregate(
    'mode(anyelement)',
    ({ argumentTypes, collation }) => {
      const { compare } = baseType(argumentTypes[0]!);
      return gathering<Datum>((values) => mostFrequent(values, (a, b) => compare!(a, b, collation) === 0));
    },
    { directArguments: 0 },
  ),
  hypothetical('rank', ({ before }) => before + 1),
  hypothetical('dense_rank', ({ groupsBefore }) => groupsBefore + 1),
  hypothetical('percent_rank', ({ before, count }) => before / Math.max(count, 1)),
  hypothetical('cume_dist', ({ notAfter, count }) => (notAfter + 1) / (count + 1)),
];
