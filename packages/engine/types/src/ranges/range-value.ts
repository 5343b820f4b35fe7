/** Ranges in memory. Whatever needs the order of their elements is in `RangeAlgebra`. */
import type { Oid } from '@quintet/runtime';
import type { DataType, Value } from '../declarations/data-type.ts';
import type { RangeAlgebra } from './range-algebra.ts';

export interface RangeBound {
  /** Null where the range is unbounded. */
  readonly value: Value;
  readonly inclusive: boolean;
  readonly isLower: boolean;
}

export interface RangeValue {
  /** The bounds of an empty range mean nothing. */
  readonly empty: boolean;
  readonly lower: RangeBound;
  readonly upper: RangeBound;
}

/** In order. None is empty, and no two overlap or touch. */
export type MultirangeValue = readonly RangeValue[];

/** What a range type and its multirange type have in common. */
export interface RangeFamily {
  readonly subtype: DataType;
  /** That which orders the elements, or INVALID_OID. */
  readonly collation: Oid;
  readonly algebra: RangeAlgebra;
  readonly range: DataType<RangeValue>;
  readonly multirange: DataType<MultirangeValue>;
}

export function lowerBound(value: Value, inclusive: boolean): RangeBound {
  return { value, inclusive: inclusive && value !== null, isLower: true };
}

export function upperBound(value: Value, inclusive: boolean): RangeBound {
  return { value, inclusive: inclusive && value !== null, isLower: false };
}

/** The bound of whatever lies on the other side: `[5` for `5)`. */
export function facingBound({ value, inclusive, isLower }: RangeBound): RangeBound {
  return { value, inclusive: !inclusive, isLower: !isLower };
}

export const EMPTY_RANGE: RangeValue = { empty: true, lower: lowerBound(null, false), upper: upperBound(null, false) };
