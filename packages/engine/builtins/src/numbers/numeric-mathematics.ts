/** The functions of `numeric` whose results are not exact. Each shows at least 16 significant digits, as PostgreSQL's do. */
import { SqlError } from '@quintet/runtime';
import {
  absNumeric,
  addNumerics,
  checkInt4,
  compareNumerics,
  divideNumerics,
  divisionByZero,
  type Int8,
  isFiniteNumeric,
  multiplyNumerics,
  negateNumeric,
  type Numeric,
  numeric,
  numericOverflow,
  numericToFloat,
  remainderOfNumerics,
  roundNumeric,
  signOrSpecial,
  subtractNumerics,
  toInt8,
  trimScale,
} from '@quintet/types';
import { type Family, fn, operator } from '../registry/declare.ts';
import { digitsForExponent, exponential, logarithm, magnitude, roundedTo, scaled, squareRoot } from './fixed-point.ts';
import { checkBuckets, checkLogarithm, checkPower, checkSquareRoot } from './float-mathematics.ts';

const SIGNIFICANT_DIGITS = 16;
const MAX_SHOWN_SCALE = 1000;
const MAX_EXPONENT = 6000;
const MAX_INTEGER_DIGITS = 131072;
const MAX_FACTORIAL = 32177;
/** A whole power of up to this many digits is computed exactly, and rounded once. */
const EXACT_POWER_DIGITS = 140000;
const ONE = numeric(1);

/** For a result with about `weight` digits before its point. */
function scaleFor(weight: number, ...inputs: readonly Numeric[]): number {
  return Math.min(Math.max(SIGNIFICANT_DIGITS - weight, 0, ...inputs.map(({ scale }) => scale)), MAX_SHOWN_SCALE);
}

/** The place of the first digit, exactly: 0 from 1 up to 10. */
function firstDigitPlace({ coefficient, scale }: Numeric): number {
  return String(coefficient).replace('-', '').length - 1 - scale;
}

function sqrt(value: Numeric): Numeric {
  checkSquareRoot(signOrSpecial(value));
  if (!isFiniteNumeric(value)) return value;
  const groups = value.coefficient === 0 ? 0 : Math.floor(firstDigitPlace(value) / 4);
  return squareRoot(value, scaleFor(groups * 2 + 1, value));
}

/** `estimate` is the exponent as a double, and `exponent` gives it to a number of digits. */
function raiseE(estimate: number, scale: number, exponent: (digits: number) => bigint): Numeric {
  if (estimate * Math.LOG10E < -scale - 2) return numeric(0, scale);
  const digits = digitsForExponent(estimate, scale);
  return exponential(exponent(digits), digits, scale);
}

function exp(value: Numeric): Numeric {
  if (!isFiniteNumeric(value)) return numeric(Math.exp(signOrSpecial(value)));
  const estimate = numericToFloat(value);
  if (estimate >= MAX_EXPONENT) throw numericOverflow();
  return raiseE(estimate, scaleFor(Math.trunc(estimate * Math.LOG10E), value), (digits) => scaled(value, digits));
}

/** About the place of the first digit of its logarithm. Near 1 that is the place of its distance from 1. */
function logarithmWeight(value: Numeric): number {
  const distance = subtractNumerics(value, ONE);
  if (compareNumerics(absNumeric(distance), numeric(1, 1)) <= 0)
    return distance.coefficient === 0 ? 0 : firstDigitPlace(distance);
  return Math.trunc(Math.log10(Math.abs(magnitude(value) * Math.LN10)));
}

function ln(value: Numeric): Numeric {
  checkLogarithm(signOrSpecial(value));
  if (!isFiniteNumeric(value)) return value;
  const scale = scaleFor(logarithmWeight(value), value);
  return roundedTo(logarithm(value, scale + 2), scale + 2, scale);
}

function log(base: Numeric, value: Numeric): Numeric {
  if (Number.isNaN(base.coefficient) || Number.isNaN(value.coefficient)) return numeric(NaN);
  for (const each of [base, value]) checkLogarithm(signOrSpecial(each));
  if (!isFiniteNumeric(base)) return numeric(isFiniteNumeric(value) ? 0 : NaN);
  if (!isFiniteNumeric(value)) return value;
  const [baseWeight, valueWeight] = [logarithmWeight(base), logarithmWeight(value)];
  const scale = scaleFor(valueWeight - baseWeight, base, value);
  const digits = scale + Math.abs(valueWeight) + 2 * Math.abs(baseWeight) + SIGNIFICANT_DIGITS;
  const divisor = logarithm(base, digits);
  if (divisor === 0n) throw divisionByZero();
  return roundedTo((logarithm(value, digits) * 10n ** BigInt(scale + 1)) / divisor, scale + 1, scale);
}

function isOdd(whole: Numeric): boolean {
  return BigInt(whole.coefficient) % 2n !== 0n;
}

/** Doubles know the answers for infinities and NaN, given stand-ins that keep what matters of the operands. */
function specialPower(base: Numeric, exponent: Numeric, isWhole: boolean): Numeric {
  const size = isFiniteNumeric(base) ? 2 ** compareNumerics(absNumeric(base), ONE) : 1;
  const x = signOrSpecial(base) * size;
  const y = signOrSpecial(exponent) * (isWhole && isFiniteNumeric(exponent) && isOdd(exponent) ? 1 : 2);
  return numeric((x === 1 || (x === -1 && !Number.isNaN(y)) ? 1 : x ** y) + 0);
}

function power(base: Numeric, exponent: Numeric): Numeric {
  const trimmed = isFiniteNumeric(exponent) ? trimScale(exponent) : exponent;
  const isWhole = trimmed.scale === 0;
  if (!Number.isNaN(exponent.coefficient)) checkPower(signOrSpecial(base), signOrSpecial(exponent), isWhole);
  if (!isFiniteNumeric(base) || !isFiniteNumeric(exponent)) return specialPower(base, trimmed, isWhole);
  const count = numericToFloat(exponent);
  const isSmallWhole = isWhole && (count | 0) === count;
  if (base.coefficient === 0)
    return roundNumeric(numeric(Number(count === 0)), isSmallWhole ? scaleFor(0, base) : SIGNIFICANT_DIGITS);

  const precise = Math.max(Math.ceil(magnitude(absNumeric(exponent))), 0);
  const product = (digits: number): bigint =>
    (logarithm(absNumeric(base), digits + precise) * BigInt(exponent.coefficient)) /
    10n ** BigInt(precise + exponent.scale);
  const estimate = Number(product(8)) / 1e8;
  if (estimate > (isSmallWhole ? MAX_INTEGER_DIGITS * Math.LN10 : MAX_EXPONENT)) throw numericOverflow();
  const scale = isSmallWhole ? scaleFor(0, base) : scaleFor(Math.trunc(estimate * Math.LOG10E), base, exponent);
  if (
    isSmallWhole &&
    Math.abs(count) < EXACT_POWER_DIGITS * 4 &&
    Math.abs(count) * (magnitude(base) + 2 * base.scale) < EXACT_POWER_DIGITS
  ) {
    const [top, digits] = [BigInt(base.coefficient) ** BigInt(Math.abs(count)), base.scale * Math.abs(count)];
    return count >= 0
      ? roundedTo(top, digits, scale)
      : roundedTo(10n ** BigInt(digits + scale + 1) / top, scale + 1, scale);
  }
  // The series would hold up every connection.
  if (estimate > 2 * MAX_EXPONENT)
    throw new SqlError('program_limit_exceeded', 'the power has too many digits to compute');
  const result = raiseE(estimate, scale, product);
  return base.coefficient < 0 && isOdd(trimmed) ? negateNumeric(result) : result;
}

function factorial(count: Int8): Numeric {
  if (count < 0) throw new SqlError('numeric_value_out_of_range', 'factorial of a negative number is undefined');
  if (count > MAX_FACTORIAL) throw numericOverflow();
  const product = (from: bigint, to: bigint): bigint =>
    from >= to ? from : product(from, (from + to) / 2n) * product((from + to) / 2n + 1n, to);
  return numeric(toInt8(product(1n, BigInt(count))));
}

function gcd(a: Numeric, b: Numeric): Numeric {
  if (!isFiniteNumeric(a) || !isFiniteNumeric(b)) return numeric(NaN);
  const scale = Math.max(a.scale, b.scale);
  while (b.coefficient !== 0) [a, b] = [b, remainderOfNumerics(a, b)];
  return roundNumeric(absNumeric(a), scale);
}

function lcm(a: Numeric, b: Numeric): Numeric {
  const divisor = gcd(a, b);
  if (!isFiniteNumeric(divisor) || divisor.coefficient === 0) return divisor;
  return roundNumeric(absNumeric(multiplyNumerics(divideNumerics(a, divisor, 0), b)), divisor.scale);
}

function widthBucket(value: Numeric, low: Numeric, high: Numeric, count: number): number {
  const direction = Math.sign(compareNumerics(high, low));
  checkBuckets(signOrSpecial(value), signOrSpecial(low), signOrSpecial(high), count, direction);
  if (compareNumerics(value, low) * direction < 0) return 0;
  if (compareNumerics(value, high) * direction >= 0) return checkInt4(count + 1) as number;
  const place = multiplyNumerics(subtractNumerics(value, low), numeric(count));
  return Number(addNumerics(divideNumerics(place, subtractNumerics(high, low), 0, 'towards zero'), ONE).coefficient);
}

export const NUMERIC_MATHEMATICS: Family = [
  fn('sqrt(numeric)', sqrt),
  fn('exp(numeric)', exp),
  fn('ln(numeric)', ln),
  fn('log(numeric, numeric)', log),
  fn(['log(numeric)', 'log10(numeric)'], (value: Numeric) => log(numeric(10), value)),
  fn(['power(numeric, numeric)', 'pow(numeric, numeric)'], power),
  operator('numeric ^ numeric', power),
  fn('factorial(int8)', factorial),
  fn('gcd(numeric, numeric)', gcd),
  fn('lcm(numeric, numeric)', lcm),
  fn('width_bucket(numeric, numeric, numeric, int4)', widthBucket),
];
