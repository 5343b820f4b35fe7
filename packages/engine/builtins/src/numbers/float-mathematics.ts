/** Roots, powers, logarithms and angles in double precision, with the errors that SQL has in place of NaN. */
import { SqlError } from '@quintet/runtime';
import { checkInt4 } from '@quintet/types';
import { type Family, fn, operator } from '../registry/declare.ts';
import { checkOverflow, checkScaled } from './floats.ts';

type Unary = (value: number) => number;

const RADIANS_PER_DEGREE = Math.PI / 180;

export function checkSquareRoot(sign: number): void {
  if (sign < 0)
    throw new SqlError('invalid_argument_for_power_function', 'cannot take square root of a negative number');
}

export function checkLogarithm(sign: number): void {
  if (!(sign <= 0)) return;
  throw new SqlError(
    'invalid_argument_for_logarithm',
    `cannot take logarithm of ${sign === 0 ? 'zero' : 'a negative number'}`,
  );
}

export function checkPower(base: number, exponent: number, isWhole: boolean): void {
  if (base === 0 && exponent < 0) {
    throw new SqlError('invalid_argument_for_power_function', 'zero raised to a negative power is undefined');
  }
  if (base < 0 && !isWhole) {
    throw new SqlError(
      'invalid_argument_for_power_function',
      'a negative number raised to a non-integer power yields a complex result',
    );
  }
}

export function checkBuckets(value: number, low: number, high: number, count: number, direction: number): void {
  const refuse = (message: string): never => {
    throw new SqlError('invalid_argument_for_width_bucket_function', message);
  };
  if (count <= 0) refuse('count must be greater than zero');
  if ([value, low, high].some(Number.isNaN)) refuse('operand, lower bound, and upper bound cannot be NaN');
  if (!Number.isFinite(low) || !Number.isFinite(high)) refuse('lower and upper bounds must be finite');
  if (direction === 0) refuse('lower bound cannot equal upper bound');
}

function widthBucket(value: number, low: number, high: number, count: number): number {
  const direction = Math.sign(high - low);
  checkBuckets(value, low, high, count, direction);
  if ((value - low) * direction < 0) return 0;
  if ((value - high) * direction >= 0) return checkInt4(count + 1) as number;
  // Halving keeps a span that is too wide for a double from becoming infinite.
  const unit = Number.isFinite(high - low) ? 1 : 2;
  return Math.min(Math.floor(count * ((value / unit - low / unit) / (high / unit - low / unit))), count - 1) + 1;
}

function power(base: number, exponent: number): number {
  if (base === 1 || exponent === 0) return 1;
  if (Number.isNaN(base) || Number.isNaN(exponent)) return NaN;
  checkPower(base, exponent, Math.floor(exponent) === exponent);
  if (!Number.isFinite(base) || !Number.isFinite(exponent)) return base === -1 ? 1 : base ** exponent;
  // V8's pow can be a unit off where the answer is a short decimal, and reading a number is exact.
  const result =
    base === 10 && Number.isInteger(exponent) && Math.abs(exponent) < 400 ? Number(`1e${exponent}`) : base ** exponent;
  return checkScaled(result, base, exponent);
}

function squareRoot(value: number): number {
  checkSquareRoot(value);
  return Math.sqrt(value);
}

function logarithm(compute: Unary): Unary {
  return (value) => (checkLogarithm(value), compute(value));
}

/** Where the argument lies outside a function's domain, JavaScript gives NaN. */
function withinDomain(compute: Unary): Unary {
  return (value) => {
    const result = compute(value);
    if (!Number.isNaN(result) || Number.isNaN(value)) return result;
    throw new SqlError('numeric_value_out_of_range', 'input is out of range');
  };
}

/** Each is scaled by its value at a known angle, so that 30, 60 and 90 degrees give exact results. */
function sineOfAcute(degrees: number): number {
  if (degrees <= 30) return Math.sin(degrees * RADIANS_PER_DEGREE) / Math.sin(30 * RADIANS_PER_DEGREE) / 2;
  return 1 - (1 - Math.cos((90 - degrees) * RADIANS_PER_DEGREE)) / (1 - Math.cos(60 * RADIANS_PER_DEGREE)) / 2;
}

function sind(degrees: number): number {
  const turn = Math.abs(degrees % 360);
  const half = turn > 180 ? 360 - turn : turn;
  return (Math.sign(degrees) || 1) * (turn > 180 ? -1 : 1) * sineOfAcute(half > 90 ? 180 - half : half) + 0;
}

function cosd(degrees: number): number {
  return sind(90 - Math.abs(degrees % 360));
}

function asind(value: number): number {
  const size = Math.abs(value);
  return (
    Math.sign(value) *
    (size <= 0.5 ? (Math.asin(size) / Math.asin(0.5)) * 30 : 90 - (Math.acos(size) / Math.acos(0.5)) * 60)
  );
}

function inDegrees(radians: number): number {
  return (radians / Math.atan(1)) * 45;
}

const ANGLES: Readonly<Record<string, Unary>> = {
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  cot: (value) => 1 / Math.tan(value),
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  sind,
  cosd,
  tand: (degrees) => sind(degrees) / cosd(degrees) + 0,
  cotd: (degrees) => cosd(degrees) / sind(degrees) + 0,
  asind,
  acosd: (value) => 90 - asind(value),
  atand: (value) => inDegrees(Math.atan(value)),
};

export const FLOAT_MATHEMATICS: Family = [
  Object.entries(ANGLES).map(([name, compute]) => fn(`${name}(float8)`, withinDomain(compute))),
  fn('atan2(float8, float8)', (y: number, x: number) => Math.atan2(y, x)),
  fn('atan2d(float8, float8)', (y: number, x: number) => inDegrees(Math.atan2(y, x))),
  fn('pi()', () => Math.PI),
  fn('degrees(float8)', (radians: number) => checkOverflow(radians / RADIANS_PER_DEGREE, radians)),
  fn('radians(float8)', (degrees: number) => degrees * RADIANS_PER_DEGREE),
  fn('sqrt(float8)', squareRoot),
  operator('|/ float8', squareRoot),
  fn('cbrt(float8)', Math.cbrt),
  operator('||/ float8', Math.cbrt),
  fn(['power(float8, float8)', 'pow(float8, float8)'], power),
  operator('float8 ^ float8', power),
  fn('exp(float8)', (value: number) =>
    Number.isFinite(value) ? checkScaled(value === 1 ? Math.E : Math.exp(value), 1, 1) : Math.exp(value),
  ),
  fn('ln(float8)', logarithm(Math.log)),
  fn(['log(float8)', 'log10(float8)'], logarithm(Math.log10)),
  fn('width_bucket(float8, float8, float8, int4)', widthBucket),
];
