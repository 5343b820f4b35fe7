/** The functions that exist only with OVER, and the `in_range` tests by which RANGE frames find their ends. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  addNumerics,
  compareFloats,
  compareNumerics,
  type Int8,
  type Numeric,
  signOrSpecial,
  subtractNumerics,
  type Value,
  type WindowRow,
} from '@quintet/types';
import { type Family, fn, windowFunction } from '../registry/declare.ts';

function own(row: WindowRow, index: number): Value {
  return row.argument(index, row.position);
}

function neighbours(name: string, direction: number): Family {
  const at = (row: WindowRow, distance: Value, otherwise: Value = null): Value => {
    if (distance === null) return null;
    const position = row.position + direction * (distance as number);
    return position >= 0 && position < row.partitionSize ? row.argument(0, position) : otherwise;
  };
  return [
    windowFunction(`${name}(anyelement)`, (row) => at(row, 1)),
    windowFunction(`${name}(anyelement, int4)`, (row) => at(row, own(row, 1))),
    windowFunction(`${name}(anycompatible, int4, anycompatible)`, (row) => at(row, own(row, 1), own(row, 2))),
  ];
}

function inFrame(row: WindowRow, nth: number): Value {
  const position = row.framePosition(nth);
  return position === undefined ? null : row.argument(0, position);
}

function nthValue(row: WindowRow): Value {
  const nth = own(row, 1) as number | null;
  if (nth === null || nth > 0) return nth && inFrame(row, nth - 1);
  throw new SqlError('invalid_argument_for_nth_value_function', 'argument of nth_value must be greater than zero');
}

/** The first buckets have one row more than the others. */
function ntile({ position, partitionSize }: WindowRow, buckets: number | null): Value {
  if (buckets === null) return null;
  if (buckets <= 0)
    throw new SqlError('invalid_argument_for_ntile_function', 'argument of ntile must be greater than zero');
  const size = Math.floor(partitionSize / buckets);
  const inLarger = (partitionSize % buckets) * (size + 1);
  return (
    1 +
    Math.floor(position < inLarger ? position / (size + 1) : (partitionSize % buckets) + (position - inLarger) / size)
  );
}

export function invalidFrameOffset(): SqlError {
  return new SqlError('invalid_preceding_or_following_size', 'invalid preceding or following size in window function');
}

/** `sign` gives a value's sign, or the value if it is not finite. An infinity that meets its opposite spans everything. */
function inRange<T>(
  sign: (value: T) => number,
  shift: (base: T, offset: T, subtract: boolean) => T,
  compare: (a: T, b: T) => number,
): (value: T, base: T, offset: T, subtract: boolean, less: boolean) => boolean {
  return (value, base, offset, subtract, less) => {
    if (!(sign(offset) >= 0)) throw invalidFrameOffset();
    const bound = shift(base, offset, subtract);
    if (Number.isNaN(sign(bound)) && !Number.isNaN(sign(base))) return !Number.isNaN(sign(value)) || !less;
    return less ? compare(value, bound) <= 0 : compare(value, bound) >= 0;
  };
}

const INTEGER_PAIRS = [
  'int8, int8, int8',
  ...['int4', 'int2'].flatMap((key) => ['int8', 'int4', 'int2'].map((offset) => `${key}, ${key}, ${offset}`)),
];

export const WINDOW_FUNCTIONS: Family = [
  windowFunction('row_number()', ({ position }) => position + 1),
  windowFunction('rank()', ({ peersStart }) => peersStart + 1),
  windowFunction('dense_rank()', ({ peerGroup }) => peerGroup + 1),
  windowFunction('percent_rank()', ({ peersStart, partitionSize }) => peersStart / Math.max(partitionSize - 1, 1)),
  windowFunction('cume_dist()', ({ peersEnd, partitionSize }) => peersEnd / partitionSize),
  windowFunction('ntile(int4)', (row) => ntile(row, row.argument(0, 0) as number | null)),
  neighbours('lag', -1),
  neighbours('lead', 1),
  windowFunction('first_value(anyelement)', (row) => inFrame(row, 0)),
  windowFunction('last_value(anyelement)', (row) => inFrame(row, -1)),
  windowFunction('nth_value(anyelement, int4)', nthValue),

  fn(
    INTEGER_PAIRS.map((types) => `in_range(${types}, bool, bool)`),
    inRange<Int8>(
      Number,
      (base, offset, subtract) => addExactly(base, subtract ? -offset : offset),
      (a, b) => Number(a > b) - Number(a < b),
    ),
  ),
  fn(
    ['in_range(float8, float8, float8, bool, bool)', 'in_range(float4, float4, float8, bool, bool)'],
    inRange<number>(Number, (base, offset, subtract) => (subtract ? base - offset : base + offset), compareFloats),
  ),
  fn(
    'in_range(numeric, numeric, numeric, bool, bool)',
    inRange<Numeric>(
      signOrSpecial,
      (base, offset, subtract) => (subtract ? subtractNumerics : addNumerics)(base, offset),
      compareNumerics,
    ),
  ),
];
