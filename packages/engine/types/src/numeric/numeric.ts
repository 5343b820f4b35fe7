/**
 * Exact decimals. A value is `coefficient / 10^scale`, where the scale is also the number of decimals shown:
 * 1.50 is (150, 2). The coefficient is a number wherever that is exact, as an int8 is, so sums and products of
 * everyday amounts never touch a bigint. NaN and the infinities have those numbers as their coefficient.
 */
import { SqlError } from '@quintet/runtime';
import { comparePrimitives, invalidInput, trimSpace } from '../declarations/define-type.ts';
import { compareFloats, parseNonFinite } from '../scalars/floats.ts';
import { addExactly, divideExactly, type Int8, multiplyExactly, remainderExactly, toInt8 } from '../scalars/int8.ts';

export interface Numeric {
  readonly coefficient: Int8;
  /** Never negative. */
  readonly scale: number;
}

export const MAX_NUMERIC_SCALE = 16383;
const MAX_INTEGER_DIGITS = 131072;
const MAX_EXACT_DIGITS = 15;
const SMALL_POWERS = Array.from({ length: MAX_EXACT_DIGITS + 1 }, (_, exponent) => Number(`1e${exponent}`));
/** Any coefficient below this is far from overflowing, so its digits need not be counted. */
const SURELY_IN_RANGE = 1n << 4096n;

export function numeric(coefficient: Int8, scale = 0): Numeric {
  if (typeof coefficient === 'bigint' && (coefficient > SURELY_IN_RANGE || coefficient < -SURELY_IN_RANGE)) {
    if (digitsOf(coefficient).length - scale > MAX_INTEGER_DIGITS) throw numericOverflow();
  }
  return { coefficient, scale };
}

export function numericOverflow(): SqlError {
  return new SqlError('numeric_value_out_of_range', 'value overflows numeric format');
}

export function isFiniteNumeric({ coefficient }: Numeric): boolean {
  return typeof coefficient === 'bigint' || Number.isFinite(coefficient);
}

/** -1, 0 or 1 for a finite value, and any other as it is: enough for doubles to do the arithmetic of infinities. */
export function signOrSpecial(value: Numeric): number {
  return isFiniteNumeric(value) ? comparePrimitives<Int8>(value.coefficient, 0) : (value.coefficient as number);
}

export function powerOfTen(exponent: number): Int8 {
  return SMALL_POWERS[exponent] ?? 10n ** BigInt(exponent);
}

export function digitsOf(coefficient: Int8): string {
  return String(coefficient < 0 ? -coefficient : coefficient);
}

export function coefficientOf(digits: string, negative: boolean): Int8 {
  if (digits.length <= MAX_EXACT_DIGITS) return negative ? 0 - Number(digits) : Number(digits);
  return toInt8(negative ? -BigInt(digits) : BigInt(digits));
}

/** The coefficient of a finite value at a scale that is no smaller than its own. */
export function coefficientAt(value: Numeric, scale: number): Int8 {
  return scale === value.scale
    ? value.coefficient
    : multiplyExactly(value.coefficient, powerOfTen(scale - value.scale));
}

/** The coefficient at `scale` or at its own, whichever is larger, or NaN if a double would not be exact. For fast paths. */
export function doubleAt({ coefficient, scale: own }: Numeric, scale: number): number {
  if (typeof coefficient !== 'number' || scale - own > MAX_EXACT_DIGITS) return NaN;
  const scaled = scale > own ? coefficient * SMALL_POWERS[scale - own]! : coefficient;
  return Math.abs(scaled) <= Number.MAX_SAFE_INTEGER ? scaled : NaN;
}

export type Rounding = 'nearest' | 'towards zero' | 'floor' | 'ceiling';

/** With `nearest`, halves go away from zero. */
export function divideRounding(dividend: Int8, divisor: Int8, rounding: Rounding): Int8 {
  const quotient = divideExactly(dividend, divisor);
  const remainder = remainderExactly(dividend, divisor);
  if (remainder === 0 || rounding === 'towards zero') return quotient;
  const direction = dividend < 0 === divisor < 0 ? 1 : -1;
  const movesAway =
    rounding === 'nearest'
      ? multiplyExactly(remainder, remainder < 0 ? -2 : 2) >= (divisor < 0 ? -divisor : divisor)
      : direction === (rounding === 'ceiling' ? 1 : -1);
  return movesAway ? addExactly(quotient, direction) : quotient;
}

/** A negative `scale` rounds to tens, hundreds and so on. */
export function roundNumeric(value: Numeric, scale: number, rounding: Rounding = 'nearest'): Numeric {
  if (scale === value.scale || !isFiniteNumeric(value)) return value;
  if (scale > value.scale) return numeric(coefficientAt(value, scale), scale);
  const rounded = divideRounding(value.coefficient, powerOfTen(value.scale - scale), rounding);
  return scale >= 0 ? numeric(rounded, scale) : numeric(multiplyExactly(rounded, powerOfTen(-scale)));
}

/** The same number without the zeros that end its fraction. */
export function trimScale(value: Numeric): Numeric {
  if (value.scale === 0 || remainderExactly(value.coefficient, 10) !== 0) return value;
  if (value.coefficient === 0) return numeric(0);
  const digits = digitsOf(value.coefficient);
  let zeros = 1;
  while (zeros < value.scale && digits[digits.length - 1 - zeros] === '0') zeros++;
  return roundNumeric(value, value.scale - zeros);
}

export function compareNumerics(a: Numeric, b: Numeric): number {
  const difference = doubleAt(a, b.scale) - doubleAt(b, a.scale);
  return Number.isNaN(difference) ? compareAny(a, b) : Math.sign(difference);
}

function compareAny(a: Numeric, b: Numeric): number {
  if (!isFiniteNumeric(a) || !isFiniteNumeric(b)) return compareFloats(signOrSpecial(a), signOrSpecial(b));
  const scale = Math.max(a.scale, b.scale);
  return comparePrimitives(coefficientAt(a, scale), coefficientAt(b, scale));
}

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;

export function parseNumeric(text: string): Numeric {
  const trimmed = trimSpace(text);
  const match = DECIMAL.exec(trimmed);
  if (!match) {
    const special = parseNonFinite(trimmed);
    if (special === undefined) throw invalidInput('numeric', text);
    return numeric(special);
  }
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = (whole + fraction).replace(/^0+/, '');
  const scale = fraction.length - Number(exponent);
  if (scale > MAX_NUMERIC_SCALE || digits.length - scale > MAX_INTEGER_DIGITS) throw numericOverflow();
  return numeric(coefficientOf(scale < 0 ? digits + '0'.repeat(-scale) : digits, sign === '-'), Math.max(scale, 0));
}

export function formatNumeric({ coefficient, scale }: Numeric): string {
  if (scale === 0) return String(coefficient);
  const digits = digitsOf(coefficient).padStart(scale + 1, '0');
  return `${coefficient < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

export function numericToFloat(value: Numeric): number {
  // Both operands are exact, so the quotient is rounded just once, as reading the text would round it.
  const divisor = SMALL_POWERS[value.scale];
  return typeof value.coefficient === 'number' && divisor ? value.coefficient / divisor : Number(formatNumeric(value));
}

/** Keeps the `digits` significant digits that the float's type vouches for. */
export function floatToNumeric(value: number, digits: number): Numeric {
  return Number.isFinite(value) ? trimScale(parseNumeric(value.toPrecision(digits))) : numeric(value);
}
