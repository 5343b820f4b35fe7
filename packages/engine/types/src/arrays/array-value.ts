/** Making arrays. */
import { SqlError } from '@quintet/runtime';
import type { ArrayValue, Value } from '../declarations/data-type.ts';

const MAX_DIMENSIONS = 6;
const MAX_ELEMENTS = 0x7ffffff;
const MAX_SUBSCRIPT = 0x7fffffff;

export const EMPTY_ARRAY: ArrayValue = { lengths: [], lowerBounds: [], elements: [] };

/** A one-dimensional array. It keeps `elements`, so do not change them afterwards. */
export function arrayOf(elements: readonly Value[], lowerBound = 1): ArrayValue {
  return elements.length === 0 ? EMPTY_ARRAY : { lengths: [elements.length], lowerBounds: [lowerBound], elements };
}

export function checkDimensionCount(count: number): void {
  if (count > MAX_DIMENSIONS) {
    throw new SqlError(
      'program_limit_exceeded',
      `number of array dimensions (${count}) exceeds the maximum allowed (${MAX_DIMENSIONS})`,
    );
  }
}

/** The number of elements in an array of this shape, which must be within PostgreSQL's limits. */
export function checkShape(lengths: readonly number[], lowerBounds: readonly number[]): number {
  checkDimensionCount(lengths.length);
  const count = lengths.length === 0 ? 0 : lengths.reduce((product, length) => product * length, 1);
  if (count > MAX_ELEMENTS || lengths.some((length) => length < 0)) {
    throw new SqlError('program_limit_exceeded', `array size exceeds the maximum allowed (${MAX_ELEMENTS})`);
  }
  const tooLarge = lowerBounds.find((bound, dimension) => bound + lengths[dimension]! > MAX_SUBSCRIPT);
  if (tooLarge !== undefined)
    throw new SqlError('program_limit_exceeded', `array lower bound is too large: ${tooLarge}`);
  return count;
}

export function shapedArray(
  lengths: readonly number[],
  lowerBounds: readonly number[],
  elements: readonly Value[],
): ArrayValue {
  return checkShape(lengths, lowerBounds) === 0 ? EMPTY_ARRAY : { lengths, lowerBounds, elements };
}

export function haveSameShape(a: Omit<ArrayValue, 'elements'>, b: Omit<ArrayValue, 'elements'>): boolean {
  return (
    a.lengths.length === b.lengths.length &&
    a.lengths.every((length, index) => length === b.lengths[index] && a.lowerBounds[index] === b.lowerBounds[index])
  );
}

/** `ARRAY[a, b]` of arrays: one dimension more than they have. A null counts as an empty array. */
export function stackArrays(arrays: readonly (ArrayValue | null)[]): ArrayValue {
  const parts = arrays.map((array) => array ?? EMPTY_ARRAY);
  const [first = EMPTY_ARRAY] = parts;
  if (!parts.every((part) => haveSameShape(part, first))) {
    throw new SqlError(
      'array_subscript_error',
      'multidimensional arrays must have array expressions with matching dimensions',
    );
  }
  if (first.elements.length === 0) return EMPTY_ARRAY;
  const elements = parts.flatMap((part) => part.elements);
  return shapedArray([parts.length, ...first.lengths], [1, ...first.lowerBounds], elements);
}

/** `ARRAY(SELECT a)` and `array_agg(a)` of arrays, which are stricter than `stackArrays`. */
export function accumulateArrays(arrays: readonly (ArrayValue | null)[]): ArrayValue {
  for (const array of arrays) {
    if (array === null) throw new SqlError('null_value_not_allowed', 'cannot accumulate null arrays');
    if (arrays[0]!.elements.length === 0) throw new SqlError('array_subscript_error', 'cannot accumulate empty arrays');
    if (!haveSameShape(array, arrays[0]!)) {
      throw new SqlError('array_subscript_error', 'cannot accumulate arrays of different dimensionality');
    }
  }
  return stackArrays(arrays);
}

/** The same shape with other elements, as a cast of an array makes. */
export function mapArray(array: ArrayValue, convert: (element: Value) => Value): ArrayValue {
  const elements = array.elements.map((element) => convert(element));
  return { lengths: array.lengths, lowerBounds: array.lowerBounds, elements };
}

/** The bounds as `array_dims` shows them: `[1:2][0:3]`. */
export function formatBounds({ lengths, lowerBounds }: ArrayValue): string {
  return lowerBounds.map((lower, dimension) => `[${lower}:${lower + lengths[dimension]! - 1}]`).join('');
}
