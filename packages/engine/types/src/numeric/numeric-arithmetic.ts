/** The four operations, with PostgreSQL's rules for the scale of the result. Only a quotient is ever rounded. */
import { addExactly, divisionByZero, multiplyExactly, remainderExactly, subtractExactly } from '../scalars/int8.ts';
import {
  coefficientAt,
  digitsOf,
  divideRounding,
  doubleAt,
  isFiniteNumeric,
  MAX_NUMERIC_SCALE,
  type Numeric,
  numeric,
  type Rounding,
  roundNumeric,
  signOrSpecial,
} from './numeric.ts';

const MIN_QUOTIENT_DIGITS = 16;
const MAX_QUOTIENT_SCALE = 1000;

/** Each operation tries doubles first, in a function that is small enough for V8 to inline. */
function isExact(result: number): boolean {
  return Math.abs(result) <= Number.MAX_SAFE_INTEGER;
}

function areFinite(a: Numeric, b: Numeric): boolean {
  return isFiniteNumeric(a) && isFiniteNumeric(b);
}

export function negateNumeric(value: Numeric): Numeric {
  return value.coefficient === 0 ? value : numeric(-value.coefficient, value.scale);
}

export function absNumeric(value: Numeric): Numeric {
  return value.coefficient < 0 ? negateNumeric(value) : value;
}

export function addNumerics(a: Numeric, b: Numeric): Numeric {
  const coefficient = doubleAt(a, b.scale) + doubleAt(b, a.scale);
  return isExact(coefficient) ? { coefficient, scale: Math.max(a.scale, b.scale) } : addAny(a, b);
}

function addAny(a: Numeric, b: Numeric): Numeric {
  if (!areFinite(a, b)) return numeric(signOrSpecial(a) + signOrSpecial(b));
  const scale = Math.max(a.scale, b.scale);
  return numeric(addExactly(coefficientAt(a, scale), coefficientAt(b, scale)), scale);
}

export function subtractNumerics(a: Numeric, b: Numeric): Numeric {
  const coefficient = doubleAt(a, b.scale) - doubleAt(b, a.scale);
  return isExact(coefficient) ? { coefficient, scale: Math.max(a.scale, b.scale) } : subtractAny(a, b);
}

function subtractAny(a: Numeric, b: Numeric): Numeric {
  if (!areFinite(a, b)) return numeric(signOrSpecial(a) - signOrSpecial(b));
  const scale = Math.max(a.scale, b.scale);
  return numeric(subtractExactly(coefficientAt(a, scale), coefficientAt(b, scale)), scale);
}

export function multiplyNumerics(a: Numeric, b: Numeric): Numeric {
  const coefficient = doubleAt(a, 0) * doubleAt(b, 0) + 0;
  const scale = a.scale + b.scale;
  return isExact(coefficient) && scale <= MAX_NUMERIC_SCALE ? { coefficient, scale } : multiplyAny(a, b);
}

function multiplyAny(a: Numeric, b: Numeric): Numeric {
  if (!areFinite(a, b)) return numeric(signOrSpecial(a) * signOrSpecial(b));
  const product = numeric(multiplyExactly(a.coefficient, b.coefficient), a.scale + b.scale);
  return product.scale > MAX_NUMERIC_SCALE ? roundNumeric(product, MAX_NUMERIC_SCALE) : product;
}

/** The position and the value of the first digit in base 10,000, by which PostgreSQL estimates a quotient's size. */
function leadingGroup({ coefficient, scale }: Numeric): { weight: number; digit: number } {
  if (coefficient === 0) return { weight: 0, digit: 0 };
  const digits = digitsOf(coefficient);
  const exponent = digits.length - scale - 1;
  const weight = Math.floor(exponent / 4);
  const width = exponent - weight * 4 + 1;
  return { weight, digit: Number(digits.slice(0, width).padEnd(width, '0')) };
}

/** Enough decimals for 16 significant digits, and no fewer than either operand has. */
function quotientScale(a: Numeric, b: Numeric): number {
  const dividend = leadingGroup(a);
  const divisor = leadingGroup(b);
  const weight = dividend.weight - divisor.weight - (dividend.digit <= divisor.digit ? 1 : 0);
  return Math.min(Math.max(MIN_QUOTIENT_DIGITS - weight * 4, a.scale, b.scale), MAX_QUOTIENT_SCALE);
}

export function divideNumerics(a: Numeric, b: Numeric, scale?: number, rounding: Rounding = 'nearest'): Numeric {
  if (b.coefficient === 0 && !Number.isNaN(a.coefficient)) throw divisionByZero();
  if (!areFinite(a, b)) return numeric(signOrSpecial(a) / signOrSpecial(b) + 0);
  scale ??= quotientScale(a, b);
  const shared = Math.max(a.scale - scale, b.scale);
  return numeric(divideRounding(coefficientAt(a, shared + scale), coefficientAt(b, shared), rounding), scale);
}

export function remainderOfNumerics(a: Numeric, b: Numeric): Numeric {
  if (b.coefficient === 0 && !Number.isNaN(a.coefficient)) throw divisionByZero();
  if (!isFiniteNumeric(a) || Number.isNaN(b.coefficient)) return numeric(NaN);
  if (!isFiniteNumeric(b)) return a;
  const scale = Math.max(a.scale, b.scale);
  return numeric(remainderExactly(coefficientAt(a, scale), coefficientAt(b, scale)), scale);
}
