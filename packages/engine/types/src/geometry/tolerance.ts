/**
 * The arithmetic of geometry. Coordinates within a millionth of each other count as equal, and a result that leaves the
 * range of a float is an error, unless an operand had already left it.
 */
import { SqlError } from '@quintet/runtime';

const EPSILON = 1e-6;

export const near = {
  zero: (a: number): boolean => Math.abs(a) <= EPSILON,
  eq: (a: number, b: number): boolean => a === b || Math.abs(a - b) <= EPSILON,
  ne: (a: number, b: number): boolean => a !== b && Math.abs(a - b) > EPSILON,
  lt: (a: number, b: number): boolean => a + EPSILON < b,
  le: (a: number, b: number): boolean => a <= b + EPSILON,
  gt: (a: number, b: number): boolean => a > b + EPSILON,
  ge: (a: number, b: number): boolean => a + EPSILON >= b,
} as const;

export function isInfinite(value: number): boolean {
  return value === Infinity || value === -Infinity;
}

function outOfRange(way: string): never {
  throw new SqlError('numeric_value_out_of_range', `value out of range: ${way}`);
}

function bounded(result: number, a: number, b: number): number {
  return isInfinite(result) && !isInfinite(a) && !isInfinite(b) ? outOfRange('overflow') : result;
}

export const checked = {
  add: (a: number, b: number): number => bounded(a + b, a, b),
  sub: (a: number, b: number): number => bounded(a - b, a, b),
  mul: (a: number, b: number): number =>
    a * b === 0 && a !== 0 && b !== 0 ? outOfRange('underflow') : bounded(a * b, a, b),
  div(a: number, b: number): number {
    if (b === 0 && !Number.isNaN(a)) throw new SqlError('division_by_zero', 'division by zero');
    return a / b === 0 && a !== 0 && !isInfinite(b) ? outOfRange('underflow') : bounded(a / b, a, 0);
  },
  /** Scaled by the longer side, so that squaring cannot overflow. `Math.hypot` rounds differently. */
  hypot(x: number, y: number): number {
    if (isInfinite(x) || isInfinite(y)) return Infinity;
    const longer = Math.max(Math.abs(x), Math.abs(y));
    const shorter = Math.min(Math.abs(x), Math.abs(y));
    if (shorter === 0) return longer;
    const ratio = shorter / longer;
    return bounded(longer * Math.sqrt(1 + ratio * ratio), x, y);
  },
} as const;
