/**
 * 64-bit integers. One is a number wherever that is exact and a bigint only beyond ±(2^53 - 1), so each has one
 * form and `===` is equality. Arithmetic tries doubles first: a result that is a safe integer was not rounded.
 */
import { SqlError } from '@quintet/runtime';

export type Int8 = number | bigint;

export const MAX_INT8 = 2n ** 63n - 1n;
export const MIN_INT8 = -(2n ** 63n);

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);

/** The one form of an integer of any size. */
export function toInt8(value: bigint): Int8 {
  return value >= -MAX_SAFE && value <= MAX_SAFE ? Number(value) : value;
}

export function outOfRange(typeName: string): SqlError {
  return new SqlError('numeric_value_out_of_range', `${typeName} out of range`);
}

export function divisionByZero(): SqlError {
  return new SqlError('division_by_zero', 'division by zero');
}

export function checkInt8(value: Int8): Int8 {
  if (typeof value === 'bigint' && (value > MAX_INT8 || value < MIN_INT8)) throw outOfRange('bigint');
  return value;
}

export function checkInt4(value: Int8): number {
  if (value > 0x7fffffff || value < -0x80000000) throw outOfRange('integer');
  return (value as number) | 0;
}

export function checkInt2(value: Int8): number {
  if (value > 0x7fff || value < -0x8000) throw outOfRange('smallint');
  return (value as number) | 0;
}

// The operations below are exact at any size. Adding zero turns the -0 of a double into 0.

export function addExactly(a: Int8, b: Int8): Int8 {
  if (typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a + b)) return a + b;
  return toInt8(BigInt(a) + BigInt(b));
}

export function subtractExactly(a: Int8, b: Int8): Int8 {
  if (typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a - b)) return a - b;
  return toInt8(BigInt(a) - BigInt(b));
}

export function multiplyExactly(a: Int8, b: Int8): Int8 {
  if (typeof a === 'number' && typeof b === 'number' && Number.isSafeInteger(a * b)) return a * b + 0;
  return toInt8(BigInt(a) * BigInt(b));
}

/** Truncates towards zero. */
export function divideExactly(a: Int8, b: Int8): Int8 {
  if (b === 0) throw divisionByZero();
  if (typeof a === 'number' && typeof b === 'number') return (a - (a % b)) / b + 0;
  return toInt8(BigInt(a) / BigInt(b));
}

/** Has the sign of `a`. */
export function remainderExactly(a: Int8, b: Int8): Int8 {
  if (b === 0) throw divisionByZero();
  if (typeof a === 'number' && typeof b === 'number') return (a % b) + 0;
  return toInt8(BigInt(a) % BigInt(b));
}
