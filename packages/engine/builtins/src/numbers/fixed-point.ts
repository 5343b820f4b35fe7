/**
 * Roots, logarithms and exponentials to any number of decimals. A value is worked on as a bigint that counts
 * units of 10^-digits, with enough spare digits that the final rounding is all the error there is.
 */
import { digitsOf, type Numeric, numeric, roundNumeric, toInt8 } from '@quintet/types';

const GUARD_DIGITS = 24;

function ten(exponent: number): bigint {
  return 10n ** BigInt(exponent);
}

export function scaled({ coefficient, scale }: Numeric, digits: number): bigint {
  return digits >= scale ? BigInt(coefficient) * ten(digits - scale) : BigInt(coefficient) / ten(scale - digits);
}

export function roundedTo(value: bigint, digits: number, scale: number): Numeric {
  const cut = Math.max(digits - scale - 1, 0);
  return roundNumeric(numeric(toInt8(value / ten(cut)), digits - cut), scale);
}

/** The base-10 logarithm of a value's magnitude, as nearly as a double has it. */
export function magnitude({ coefficient, scale }: Numeric): number {
  const digits = digitsOf(coefficient);
  return Math.log10(Number(`0.${digits.slice(0, 17)}`)) + digits.length - scale;
}

function integerRoot(square: bigint): bigint {
  if (square < 2n) return square;
  let root = 1n << BigInt(2 * square.toString(16).length);
  for (let next; (next = (root + square / root) >> 1n) < root;) root = next;
  return root;
}

export function squareRoot(value: Numeric, scale: number): Numeric {
  const digits = Math.max(scale + 1, 0);
  return roundedTo(integerRoot(scaled(value, 2 * digits)), digits, scale);
}

/** Square roots bring the value near 1, where the series of atanh converges fast. */
function logOfModerate(value: bigint, one: bigint): bigint {
  let doublings = 1n;
  for (; (value > one ? value - one : one - value) * 64n > one; doublings++) value = integerRoot(value * one);
  const ratio = ((value - one) * one) / (value + one);
  const square = (ratio * ratio) / one;
  let sum = 0n;
  for (let term = ratio, divisor = 1n; term !== 0n; term = (term * square) / one, divisor += 2n) sum += term / divisor;
  return sum << doublings;
}

/** Of a positive value, in units of 10^-digits. */
export function logarithm(value: Numeric, digits: number): bigint {
  const working = digits + GUARD_DIGITS;
  const one = ten(working);
  const tens = Math.round(magnitude(value));
  const moderate = logOfModerate(scaled(value, working - tens), one);
  return (tens === 0 ? moderate : moderate + BigInt(tens) * logOfModerate(10n * one, one)) / ten(GUARD_DIGITS);
}

/** How many digits an exponent needs after its point for its exponential to be right to `scale` decimals. */
export function digitsForExponent(estimate: number, scale: number): number {
  return Math.max(Math.ceil(estimate * Math.LOG10E), 0) + scale + GUARD_DIGITS;
}

/** Halves the exponent until its series converges fast, and squares the sum as often. */
export function exponential(exponent: bigint, digits: number, scale: number): Numeric {
  const one = ten(digits);
  const halvings = (exponent / one).toString(2).length + 8;
  let sum = 0n;
  for (let term = one, count = 1n; term !== 0n; term = (term * exponent) / ((one * count++) << BigInt(halvings)))
    sum += term;
  for (let step = 0; step < halvings; step++) sum = (sum * sum) / one;
  return roundedTo(sum, digits, scale);
}
