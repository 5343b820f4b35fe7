/** Making arrays from a shape or from a string, and changed copies of them. */
import { SqlError } from '@quintet/runtime';
import {
  arrayOf,
  arraySlice,
  type ArrayValue,
  baseType,
  checkShape,
  type DataType,
  type Datum,
  mapArray,
  memberKey,
  shapedArray,
  type Value,
} from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import { elementTypeOf, ofElements } from './arrays.ts';

function matcher(element: DataType, sought: Value): (value: Value) => boolean {
  const key = memberKey(element, sought);
  return (value) => memberKey(element, value) === key;
}

function requireFlat(array: ArrayValue, work: string): readonly Value[] {
  if (array.lengths.length <= 1) return array.elements;
  throw new SqlError('feature_not_supported', `${work} multidimensional arrays is not supported`);
}

function boundsOf(array: ArrayValue | null): number[] {
  if (array === null) throw new SqlError('null_value_not_allowed', 'dimension array or low bound array cannot be null');
  if (array.lengths.length > 1) throw new SqlError('array_subscript_error', 'wrong number of array subscripts');
  if (array.elements.includes(null)) throw new SqlError('null_value_not_allowed', 'dimension values cannot be null');
  return array.elements as number[];
}

function fill(value: Value, lengths: number[], lowerBounds = lengths.map(() => 1)): ArrayValue {
  if (lengths.length !== lowerBounds.length)
    throw new SqlError('array_subscript_error', 'wrong number of array subscripts');
  return shapedArray(lengths, lowerBounds, Array<Value>(checkShape(lengths, lowerBounds)).fill(value));
}

function trim(array: ArrayValue, count: number): ArrayValue {
  const length = array.lengths[0] ?? 0;
  if (count >= 0 && count <= length)
    return arraySlice(array, [undefined], [(array.lowerBounds[0] ?? 1) + length - count - 1]);
  throw new SqlError('array_subscript_error', `number of elements to trim must be between 0 and ${length}`);
}

/** A null separator splits into characters. */
function split(text: string, separator: string | null, nullText: string | null = null): Value[] {
  const parts = separator === null || text === '' ? [...text] : separator === '' ? [text] : text.split(separator);
  return parts.map((part) => (part === nullText ? null : part));
}

const bucketAmong = perCall((site) => {
  const { compare } = baseType(elementTypeOf(site, 1));
  return (value: Datum, { lengths, elements }: ArrayValue): number => {
    if (lengths.length > 1) throw new SqlError('array_subscript_error', 'thresholds must be one-dimensional array');
    if (elements.includes(null))
      throw new SqlError('null_value_not_allowed', 'thresholds array must not contain NULLs');
    if (!compare)
      throw new SqlError('undefined_function', 'could not identify a comparison function for the thresholds');
    let [low, high] = [0, elements.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compare(value, elements[middle]!, site.collation) < 0) high = middle;
      else low = middle + 1;
    }
    return low;
  };
});

export const ARRAY_EDITING: Family = [
  fn('array_fill(anyelement, int4[])', (value: Value, lengths: ArrayValue | null) => fill(value, boundsOf(lengths))),
  fn(
    'array_fill(anyelement, int4[], int4[])',
    (value: Value, lengths: ArrayValue | null, lowerBounds: ArrayValue | null) =>
      fill(value, boundsOf(lengths), boundsOf(lowerBounds)),
  ),
  fn(
    'array_remove(anycompatiblearray, anycompatible)',
    ofElements((type, array: ArrayValue | null, sought: Value) => {
      const matches = matcher(type, sought);
      return (
        array &&
        arrayOf(
          requireFlat(array, 'removing elements from').filter((value) => !matches(value)),
          array.lowerBounds[0],
        )
      );
    }),
  ),
  fn(
    'array_replace(anycompatiblearray, anycompatible, anycompatible)',
    ofElements((type, array: ArrayValue | null, sought: Value, replacement: Value) => {
      const matches = matcher(type, sought);
      return array && mapArray(array, (value) => (matches(value) ? replacement : value));
    }),
  ),
  fn(
    'array_positions(anycompatiblearray, anycompatible)',
    ofElements((type, array: ArrayValue | null, sought: Value) => {
      const matches = matcher(type, sought);
      return (
        array &&
        arrayOf(
          requireFlat(array, 'searching for elements in').flatMap((value, index) =>
            matches(value) ? array.lowerBounds[0]! + index : [],
          ),
        )
      );
    }),
  ),
  fn('trim_array(anyarray, int4)', trim),
  fn('width_bucket(anycompatible, anycompatiblearray)', bucketAmong),
  fn('string_to_array(text, text)', (text: string | null, separator: string | null) =>
    text === null ? null : arrayOf(split(text, separator)),
  ),
  fn('string_to_array(text, text, text)', (text: string | null, separator: string | null, nullText: string | null) =>
    text === null ? null : arrayOf(split(text, separator, nullText)),
  ),
  fn('string_to_table(text, text)', (text: string | null, separator: string | null) => split(text ?? '', separator)),
  fn('string_to_table(text, text, text)', (text: string | null, separator: string | null, nullText: string | null) =>
    split(text ?? '', separator, nullText),
  ),
];
