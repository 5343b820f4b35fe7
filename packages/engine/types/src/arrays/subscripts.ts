/**
 * Reading and assigning `a[i]` and `a[i:j]`. Reading out of bounds gives null or less of a slice. Assigning
 * out of bounds grows a one-dimensional array with nulls, and is an error for any other.
 */
import { SqlError } from '@quintet/runtime';
import type { ArrayValue, Value } from '../declarations/data-type.ts';
import { checkShape, EMPTY_ARRAY, shapedArray } from './array-value.ts';

/** The bounds of a slice in each dimension. One that was left out, as in `a[:3]`, is undefined. */
export type SliceBounds = readonly (number | undefined)[];

interface Box {
  readonly lowerBounds: readonly number[];
  readonly lengths: readonly number[];
}

function subscriptError(message: string, detail?: string): SqlError {
  return new SqlError('array_subscript_error', message, { detail });
}

export function arrayElement(array: ArrayValue, subscripts: readonly number[]): Value {
  if (subscripts.length !== array.lengths.length) return null;
  let position = 0;
  for (let dimension = 0; dimension < subscripts.length; dimension++) {
    const index = subscripts[dimension]! - array.lowerBounds[dimension]!;
    const length = array.lengths[dimension]!;
    if (index < 0 || index >= length) return null;
    position = position * length + index;
  }
  return array.elements[position]!;
}

/** Where the elements of `box`, in row-major order, lie among those of `array`. */
function positionsOf(box: Box, array: Box): number[] {
  return box.lengths.reduce(
    (outer, length, dimension) => {
      const first = box.lowerBounds[dimension]! - array.lowerBounds[dimension]!;
      return outer.flatMap((position) =>
        Array.from({ length }, (_, index) => position * array.lengths[dimension]! + first + index),
      );
    },
    [0],
  );
}

function upperBound(box: Box, dimension: number): number {
  return box.lowerBounds[dimension]! + box.lengths[dimension]! - 1;
}

export function arraySlice(array: ArrayValue, lower: SliceBounds, upper: SliceBounds): ArrayValue {
  if (lower.length > array.lengths.length) return EMPTY_ARRAY;
  const lowerBounds = array.lowerBounds.map((bound, dimension) => Math.max(bound, lower[dimension] ?? bound));
  const lengths = lowerBounds.map(
    (bound, dimension) => Math.min(upperBound(array, dimension), upper[dimension] ?? Infinity) - bound + 1,
  );
  if (lengths.some((length) => length <= 0)) return EMPTY_ARRAY;
  const elements = positionsOf({ lowerBounds, lengths }, array).map((position) => array.elements[position]!);
  return { lengths, lowerBounds: lengths.map(() => 1), elements };
}

/** A copy of `array` with `values` in `box`. */
function overwrite(array: ArrayValue, box: Box, values: readonly Value[]): ArrayValue {
  const lowerBounds = array.lowerBounds.map((bound, dimension) => Math.min(bound, box.lowerBounds[dimension]!));
  const lengths = lowerBounds.map(
    (bound, dimension) => Math.max(upperBound(array, dimension), upperBound(box, dimension)) - bound + 1,
  );
  if (lengths.length > 1 && lengths.some((length, dimension) => length > array.lengths[dimension]!)) {
    throw subscriptError('array subscript out of range');
  }
  const count = checkShape(lengths, lowerBounds);
  const positions = positionsOf(box, { lowerBounds, lengths });
  if (values.length < positions.length) throw subscriptError('source array too small');
  const shift = array.lowerBounds[0]! - lowerBounds[0]!;
  const elements = Array.from({ length: count }, (_, position) => array.elements[position - shift] ?? null);
  positions.forEach((position, index) => (elements[position] = values[index]!));
  return { lengths, lowerBounds, elements };
}

export function assignArrayElement(array: ArrayValue | null, subscripts: readonly number[], value: Value): ArrayValue {
  const lengths = subscripts.map(() => 1);
  if (array === null || array.elements.length === 0) return shapedArray(lengths, [...subscripts], [value]);
  if (subscripts.length !== array.lengths.length) throw subscriptError('wrong number of array subscripts');
  return overwrite(array, { lowerBounds: subscripts, lengths }, [value]);
}

/** Assigning a null `source` changes nothing. */
export function assignArraySlice(
  array: ArrayValue | null,
  lower: SliceBounds,
  upper: SliceBounds,
  source: ArrayValue | null,
): ArrayValue {
  array ??= EMPTY_ARRAY;
  if (source === null) return array;
  if (array.elements.length === 0) return fillNewArray(lower, upper, source);
  if (lower.length > array.lengths.length) throw subscriptError('wrong number of array subscripts');
  const lowerBounds = array.lowerBounds.map((bound, dimension) => lower[dimension] ?? bound);
  const lengths = lowerBounds.map((bound, dimension) => (upper[dimension] ?? upperBound(array, dimension)) - bound + 1);
  if (lengths.some((length) => length <= 0)) throw subscriptError('upper bound cannot be less than lower bound');
  return overwrite(array, { lowerBounds, lengths }, source.elements);
}

function fillNewArray(lower: SliceBounds, upper: SliceBounds, source: ArrayValue): ArrayValue {
  if (lower.includes(undefined) || upper.includes(undefined)) {
    throw subscriptError(
      'array slice subscript must provide both boundaries',
      'When assigning to a slice of an empty array value, slice boundaries must be fully specified.',
    );
  }
  const lowerBounds = lower.map((bound) => bound!);
  const lengths = lowerBounds.map((bound, dimension) => upper[dimension]! - bound + 1);
  const count = checkShape(lengths, lowerBounds);
  if (source.elements.length < count) throw subscriptError('source array too small');
  return shapedArray(lengths, lowerBounds, source.elements.slice(0, count));
}
