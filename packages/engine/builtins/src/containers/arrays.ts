import { SqlError } from '@quintet/runtime';
import {
  accumulateArrays,
  type Accumulator,
  arrayOf,
  type ArrayValue,
  baseType,
  type CallSite,
  compareArrays,
  type DataType,
  EMPTY_ARRAY,
  type Environment,
  formatBounds,
  haveSameShape,
  memberKey,
  shapedArray,
  type Value,
} from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { aggregate, type Body, type Family, fn, operator, type OrderOf, perCall } from '../registry/declare.ts';

export function elementTypeOf({ argumentTypes }: CallSite, index = 0): DataType {
  return baseType(argumentTypes[index]!).element!;
}

/** Not the array type's `compare`, which is absent if the elements have no order: the error must wait for a call. */
const arrayOrder: OrderOf = (site) => (a, b, collation) => compareArrays(elementTypeOf(site), a, b, collation);

function withElement(array: ArrayValue | null, join: (elements: readonly Value[]) => Value[]): ArrayValue {
  const { lengths, lowerBounds, elements } = array ?? EMPTY_ARRAY;
  if (lengths.length > 1) throw new SqlError('data_exception', 'argument must be empty or one-dimensional array');
  return shapedArray([elements.length + 1], [lowerBounds[0] ?? 1], join(elements));
}

/** Joins along the first dimension. An array with one dimension fewer than the other counts as one of its rows. */
function concatenate(a: ArrayValue | null, b: ArrayValue | null): ArrayValue | null {
  if (a === null || b === null) return a ?? b;
  if (a.elements.length === 0 || b.elements.length === 0) return a.elements.length === 0 ? b : a;
  const outer = b.lengths.length > a.lengths.length ? b : a;
  const incompatible = (detail: string): SqlError =>
    new SqlError('array_subscript_error', 'cannot concatenate incompatible arrays', { detail });
  if (Math.abs(a.lengths.length - b.lengths.length) > 1) {
    throw incompatible(
      `Arrays of ${a.lengths.length} and ${b.lengths.length} dimensions are not compatible for concatenation.`,
    );
  }
  const isRow = (array: ArrayValue): boolean => array.lengths.length < outer.lengths.length;
  const rowShape = (array: ArrayValue): Omit<ArrayValue, 'elements'> =>
    isRow(array) ? array : { lengths: array.lengths.slice(1), lowerBounds: array.lowerBounds.slice(1) };
  if (!haveSameShape(rowShape(a), rowShape(b))) {
    throw incompatible('Arrays with differing element dimensions are not compatible for concatenation.');
  }
  const rows = (array: ArrayValue): number => (isRow(array) ? 1 : array.lengths[0]!);
  return shapedArray(outer.lengths.with(0, rows(a) + rows(b)), outer.lowerBounds, a.elements.concat(b.elements));
}

function position(element: DataType, array: ArrayValue | null, sought: Value, from: number | null): number | null {
  if (array === null || array.elements.length === 0) return null;
  if (array.lengths.length > 1) {
    throw new SqlError('feature_not_supported', 'searching for elements in multidimensional arrays is not supported');
  }
  if (from === null) throw new SqlError('null_value_not_allowed', 'initial position must not be null');
  const key = memberKey(element, sought);
  const lower = array.lowerBounds[0]!;
  const index = array.elements.findIndex((value, at) => at + lower >= from && memberKey(element, value) === key);
  return index < 0 ? null : index + lower;
}

/** Tells whether an element is in `array`. A null never is. */
function membership(element: DataType, array: ArrayValue): (value: Value) => boolean {
  const keys = new Set(array.elements.map((value) => memberKey(element, value)));
  return (value) => value !== null && keys.has(memberKey(element, value));
}

function join(
  element: DataType,
  array: ArrayValue,
  separator: string,
  forNull: string | null,
  env: Environment,
): string {
  return array.elements
    .flatMap((value) => (value === null ? (forNull ?? []) : element.format(value, env)))
    .join(separator);
}

function subscripts({ lengths, lowerBounds }: ArrayValue, dimension: number): number[] {
  return Array.from({ length: lengths[dimension - 1] ?? 0 }, (_, index) => lowerBounds[dimension - 1]! + index);
}

function collecting<T extends Value>(finish: (values: readonly T[]) => ArrayValue): Accumulator<T[]> {
  return {
    start: () => [],
    step(values, value: T) {
      values.push(value);
      return values;
    },
    finish: (values) => (values.length === 0 ? null : finish(values)),
  };
}

export function ofElements<Arguments extends unknown[]>(
  body: (element: DataType, ...args: Arguments) => unknown,
): Body {
  return perCall((site) => {
    const element = elementTypeOf(site);
    return (...args: unknown[]) => body(element, ...(args as Arguments));
  });
}

export const ARRAYS: Family = [
  comparisons('anyarray', 'anyarray', { order: arrayOrder }),
  comparisons('oidvector'),
  minAndMax(['anyarray'], arrayOrder),
  operator('anycompatiblearray || anycompatiblearray', concatenate),
  operator('anycompatiblearray || anycompatible', (array: ArrayValue | null, value: Value) =>
    withElement(array, (elements) => [...elements, value]),
  ),
  operator('anycompatible || anycompatiblearray', (value: Value, array: ArrayValue | null) =>
    withElement(array, (elements) => [value, ...elements]),
  ),
  operator(
    'anyarray @> anyarray',
    ofElements((type, a: ArrayValue, b: ArrayValue) => b.elements.every(membership(type, a))),
  ),
  operator(
    'anyarray <@ anyarray',
    ofElements((type, a: ArrayValue, b: ArrayValue) => a.elements.every(membership(type, b))),
  ),
  operator(
    'anyarray && anyarray',
    ofElements((type, a: ArrayValue, b: ArrayValue) => a.elements.some(membership(type, b))),
  ),

  fn('array_ndims(anyarray)', ({ lengths }: ArrayValue) => lengths.length || null),
  fn('array_dims(anyarray)', (array: ArrayValue) => formatBounds(array) || null),
  fn('cardinality(anyarray)', ({ lengths }: ArrayValue) => lengths.reduce((a, b) => a * b, Math.sign(lengths.length))),
  fn('array_length(anyarray, int4)', ({ lengths }: ArrayValue, dimension: number) => lengths[dimension - 1] ?? null),
  fn(
    'array_lower(anyarray, int4)',
    ({ lowerBounds }: ArrayValue, dimension: number) => lowerBounds[dimension - 1] ?? null,
  ),
  fn('array_upper(anyarray, int4)', ({ lengths, lowerBounds }: ArrayValue, dimension: number) =>
    lengths[dimension - 1] === undefined ? null : lowerBounds[dimension - 1]! + lengths[dimension - 1]! - 1,
  ),
  fn(
    'array_position(anycompatiblearray, anycompatible)',
    ofElements((type, array: ArrayValue | null, sought: Value) => position(type, array, sought, -Infinity)),
  ),
  fn('array_position(anycompatiblearray, anycompatible, int4)', ofElements(position)),
  fn(
    'array_to_string(anyarray, text)',
    ofElements((type, array: ArrayValue, separator: string, env: Environment) =>
      join(type, array, separator, null, env),
    ),
  ),
  fn(
    'array_to_string(anyarray, text, text)',
    ofElements((type, array: ArrayValue | null, separator: string | null, forNull: string | null, env: Environment) =>
      array === null || separator === null ? null : join(type, array, separator, forNull, env),
    ),
  ),
  fn('generate_subscripts(anyarray, int4)', subscripts),
  fn('generate_subscripts(anyarray, int4, bool)', (array: ArrayValue, dimension: number, reverse: boolean) =>
    reverse ? subscripts(array, dimension).reverse() : subscripts(array, dimension),
  ),
  fn('unnest(anyarray)', (array: ArrayValue) => array.elements),

  aggregate(
    'array_agg(anynonarray)',
    collecting((values) => arrayOf([...values])),
    { acceptsNulls: true },
  ),
  aggregate('array_agg(anyarray)', collecting(accumulateArrays), { acceptsNulls: true }),
];
