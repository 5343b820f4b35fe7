/**
 * The set operations on the ranges of one type.
 *
 * All of them come down to one order on bounds, in which an exclusive bound lies a hair to the inside of its value:
 *
 *     5)   <   [5  =  5]   <   (5
 *
 * A discrete type also has a canonical form, `[a,b)`, so that `[1,3]` and `(0,4)` are one value.
 */
import { SqlError } from '@quintet/runtime';
import type { Datum } from '../declarations/data-type.ts';
import {
  EMPTY_RANGE,
  facingBound,
  lowerBound,
  type MultirangeValue,
  type RangeBound,
  type RangeValue,
  upperBound,
} from './range-value.ts';

/** The next value of a discrete type, or undefined for one such as `infinity` that has none. */
export type Successor = (value: never) => Datum | undefined;

function nudge({ inclusive, isLower }: RangeBound): number {
  return inclusive ? 0 : isLower ? 1 : -1;
}

function infinitude({ value, isLower }: RangeBound): number {
  return value !== null ? 0 : isLower ? -1 : 1;
}

export class RangeAlgebra {
  constructor(
    readonly compareElements: (a: Datum, b: Datum) => number,
    private readonly successor?: Successor,
  ) {}

  /** Checks the bounds and makes them canonical. */
  make(lower: RangeBound, upper: RangeBound): RangeValue {
    if (this.#compareValues(lower, upper) > 0) {
      throw new SqlError('data_exception', 'range lower bound must be less than or equal to range upper bound');
    }
    if (this.compareBounds(lower, upper) > 0) return EMPTY_RANGE;
    if (!this.successor) return { empty: false, lower, upper };
    const first = lower.inclusive ? undefined : this.#next(lower);
    const end = upper.inclusive ? this.#next(upper) : undefined;
    const from = first === undefined ? lower : lowerBound(first, true);
    const to = end === undefined ? upper : upperBound(end, false);
    return this.compareBounds(from, to) > 0 ? EMPTY_RANGE : { empty: false, lower: from, upper: to };
  }

  compareBounds(a: RangeBound, b: RangeBound): number {
    if (a.value === null || b.value === null) return infinitude(a) - infinitude(b);
    return this.compareElements(a.value, b.value) || nudge(a) - nudge(b);
  }

  /** The B-tree order: the empty range first, then by lower bound, then by upper. */
  compare(a: RangeValue, b: RangeValue): number {
    if (a.empty || b.empty) return Number(b.empty) - Number(a.empty);
    return this.compareBounds(a.lower, b.lower) || this.compareBounds(a.upper, b.upper);
  }

  containsElement({ empty, lower, upper }: RangeValue, element: Datum): boolean {
    if (empty) return false;
    if (lower.value !== null && (this.compareElements(lower.value, element) || nudge(lower)) > 0) return false;
    return upper.value === null || (this.compareElements(upper.value, element) || nudge(upper)) >= 0;
  }

  contains(a: RangeValue, b: RangeValue): boolean {
    if (a.empty || b.empty) return b.empty;
    return this.compareBounds(a.lower, b.lower) <= 0 && this.compareBounds(a.upper, b.upper) >= 0;
  }

  overlaps(a: RangeValue, b: RangeValue): boolean {
    if (a.empty || b.empty) return false;
    return this.compareBounds(a.lower, b.upper) <= 0 && this.compareBounds(b.lower, a.upper) <= 0;
  }

  /** `a << b` */
  before(a: RangeValue, b: RangeValue): boolean {
    return !a.empty && !b.empty && this.compareBounds(a.upper, b.lower) < 0;
  }

  /** `a &< b` */
  endsNoLater(a: RangeValue, b: RangeValue): boolean {
    return !a.empty && !b.empty && this.compareBounds(a.upper, b.upper) <= 0;
  }

  /** `a &> b` */
  startsNoEarlier(a: RangeValue, b: RangeValue): boolean {
    return !a.empty && !b.empty && this.compareBounds(a.lower, b.lower) >= 0;
  }

  /** Whether `lower` takes up just where `upper` leaves off. */
  boundsTouch(upper: RangeBound, lower: RangeBound): boolean {
    return upper.inclusive !== lower.inclusive && this.#compareValues(upper, lower) === 0;
  }

  adjacent(a: RangeValue, b: RangeValue): boolean {
    return !a.empty && !b.empty && (this.boundsTouch(a.upper, b.lower) || this.boundsTouch(b.upper, a.lower));
  }

  /** The smallest range that contains both. */
  merge(a: RangeValue, b: RangeValue): RangeValue {
    if (a.empty || b.empty) return a.empty ? b : a;
    const lower = this.compareBounds(a.lower, b.lower) < 0 ? a.lower : b.lower;
    return { empty: false, lower, upper: this.compareBounds(a.upper, b.upper) > 0 ? a.upper : b.upper };
  }

  intersect(a: RangeValue, b: RangeValue): RangeValue {
    if (!this.overlaps(a, b)) return EMPTY_RANGE;
    const lower = this.compareBounds(a.lower, b.lower) >= 0 ? a.lower : b.lower;
    return { empty: false, lower, upper: this.compareBounds(a.upper, b.upper) <= 0 ? a.upper : b.upper };
  }

  /** What is left of `a`: no piece, one or two. */
  subtract(a: RangeValue, b: RangeValue): RangeValue[] {
    if (!this.overlaps(a, b)) return a.empty ? [] : [a];
    const pieces: RangeValue[] = [];
    if (this.compareBounds(a.lower, b.lower) < 0) pieces.push(this.make(a.lower, facingBound(b.lower)));
    if (this.compareBounds(a.upper, b.upper) > 0) pieces.push(this.make(facingBound(b.upper), a.upper));
    return pieces.filter(({ empty }) => !empty);
  }

  /** The multirange that covers what any of `ranges` does. */
  union(ranges: readonly RangeValue[]): MultirangeValue {
    const result: RangeValue[] = [];
    for (const range of ranges.filter(({ empty }) => !empty).sort((a, b) => this.compare(a, b))) {
      const last = result.at(-1);
      if (last && (!this.before(last, range) || this.adjacent(last, range))) {
        result[result.length - 1] = this.merge(last, range);
      } else result.push(range);
    }
    return result;
  }

  #compareValues(a: RangeBound, b: RangeBound): number {
    return a.value === null || b.value === null
      ? infinitude(a) - infinitude(b)
      : this.compareElements(a.value, b.value);
  }

  #next({ value }: RangeBound): Datum | undefined {
    return value === null ? undefined : this.successor!(value as never);
  }
}
