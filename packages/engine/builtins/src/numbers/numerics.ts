import { SqlError } from '@quintet/runtime';
import {
  absNumeric,
  addNumerics,
  checkInt2,
  checkInt4,
  checkInt8,
  compareNumerics,
  divideNumerics,
  fitNumeric,
  FLOAT4_DIGITS,
  float4Type,
  FLOAT8_DIGITS,
  float8Type,
  floatToNumeric,
  formatNumeric,
  type Environment,
  type Int8,
  isFiniteNumeric,
  itself,
  MAX_NUMERIC_SCALE,
  multiplyNumerics,
  negateNumeric,
  NO_TYPMOD,
  type Numeric,
  numeric,
  numericToFloat,
  remainderOfNumerics,
  type Rounding,
  roundNumeric,
  signOrSpecial,
  subtractNumerics,
  trimScale,
} from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { cast, type Family, fn, operator } from '../registry/declare.ts';
import { zeroStep } from './integers.ts';

/** Rounding further to the left than any numeric reaches gives zero all the same. */
const MIN_ROUNDING_SCALE = -131073;

function toInteger(typeName: string, check: (value: Int8) => Int8): (value: Numeric) => Int8 {
  return (value) => {
    if (isFiniteNumeric(value)) return check(roundNumeric(value, 0).coefficient);
    const what = Number.isNaN(value.coefficient) ? 'NaN' : 'infinity';
    throw new SqlError('feature_not_supported', `cannot convert ${what} to ${typeName}`);
  };
}

function toWhole(rounding: Rounding): (value: Numeric) => Numeric {
  return (value) => roundNumeric(value, 0, rounding);
}

function toScale(rounding: Rounding): (value: Numeric, scale: number) => Numeric {
  return (value, scale) =>
    roundNumeric(value, Math.max(MIN_ROUNDING_SCALE, Math.min(scale, MAX_NUMERIC_SCALE)), rounding);
}

function* series(start: Numeric, stop: Numeric, step: Numeric): Iterable<Numeric> {
  for (const [name, value] of Object.entries({ 'start value': start, 'stop value': stop, 'step size': step })) {
    if (isFiniteNumeric(value)) continue;
    throw new SqlError(
      'invalid_parameter_value',
      `${name} cannot be ${Number.isNaN(value.coefficient) ? 'NaN' : 'infinity'}`,
    );
  }
  const direction = signOrSpecial(step);
  if (direction === 0) throw zeroStep();
  for (let value = start; compareNumerics(value, stop) * direction <= 0; value = addNumerics(value, step)) yield value;
}

export const NUMERICS: Family = [
  comparisons('numeric'),
  minAndMax(['numeric']),
  operator('numeric + numeric', addNumerics),
  operator('numeric - numeric', subtractNumerics),
  operator('numeric * numeric', multiplyNumerics),
  operator('numeric / numeric', (a: Numeric, b: Numeric) => divideNumerics(a, b)),
  operator('numeric % numeric', remainderOfNumerics),
  operator('- numeric', negateNumeric),
  operator('+ numeric', itself),
  operator('@ numeric', absNumeric),

  cast('numeric as numeric', fitNumeric),
  cast(['int2 as numeric', 'int4 as numeric', 'int8 as numeric'], (value: Int8) => numeric(value)),
  cast('float4 as numeric', (value: number) => floatToNumeric(value, FLOAT4_DIGITS)),
  cast('float8 as numeric', (value: number) => floatToNumeric(value, FLOAT8_DIGITS)),
  cast('numeric as int2', toInteger('smallint', checkInt2)),
  cast('numeric as int4', toInteger('integer', checkInt4)),
  cast('numeric as int8', toInteger('bigint', checkInt8)),
  cast('numeric as float4', (value: Numeric, env: Environment) =>
    float4Type.parse(formatNumeric(value), NO_TYPMOD, env),
  ),
  cast('numeric as float8', (value: Numeric, env: Environment) => {
    const result = numericToFloat(value);
    // Reading the text raises the error for what is too large or too small.
    return result !== 0 && Number.isFinite(result) ? result : float8Type.parse(formatNumeric(value), NO_TYPMOD, env);
  }),

  fn('abs(numeric)', absNumeric),
  fn('numeric_inc(numeric)', (value: Numeric) => addNumerics(value, numeric(1))),
  fn('sign(numeric)', (value: Numeric) => numeric(Math.sign(signOrSpecial(value)))),
  fn('mod(numeric, numeric)', remainderOfNumerics),
  fn('div(numeric, numeric)', (a: Numeric, b: Numeric) => divideNumerics(a, b, 0, 'towards zero')),
  fn('round(numeric)', toWhole('nearest')),
  fn('trunc(numeric)', toWhole('towards zero')),
  fn('floor(numeric)', toWhole('floor')),
  fn(['ceil(numeric)', 'ceiling(numeric)'], toWhole('ceiling')),
  fn('round(numeric, int4)', toScale('nearest')),
  fn('trunc(numeric, int4)', toScale('towards zero')),
  fn('scale(numeric)', (value: Numeric) => (isFiniteNumeric(value) ? value.scale : null)),
  fn('min_scale(numeric)', (value: Numeric) => (isFiniteNumeric(value) ? trimScale(value).scale : null)),
  fn('trim_scale(numeric)', trimScale),
  fn('generate_series(numeric, numeric)', (start: Numeric, stop: Numeric) => series(start, stop, numeric(1))),
  fn('generate_series(numeric, numeric, numeric)', series),
];
