/** The functions and operators of ranges and multiranges. Most of them treat a range as a multirange of one. */
import { SqlError } from '@quintet/runtime';
import {
  type Accumulator,
  type ArrayValue,
  asMultirange,
  baseType,
  BUILT_IN_RANGES,
  type CallSite,
  type Datum,
  EMPTY_RANGE,
  type Implementation,
  intersectMultiranges,
  lowerBound,
  multirangeContains,
  type MultirangeValue,
  type RangeAlgebra,
  type RangeValue,
  spanOf,
  subtractMultiranges,
  upperBound,
  type Value,
} from '@quintet/types';
import { comparisons } from '../registry/comparisons.ts';
import { aggregate, type Body, type Family, fn, fold, operator, perCall } from '../registry/declare.ts';

type Binary<A, B = A, Result = Value> = (algebra: RangeAlgebra, a: A, b: B) => Result;

function algebraOf({ argumentTypes }: CallSite, position = 0): RangeAlgebra {
  return baseType(argumentTypes[position]!).ranges!.algebra;
}

/** `position` is that of an argument that is surely a range or a multirange. */
function withAlgebra<A, B>(body: Binary<A, B>, position = 0): Body {
  return perCall((site) => {
    const algebra = algebraOf(site, position);
    return (a: A, b: B) => body(algebra, a, b);
  });
}

/** Declares an operator for each pairing of ranges and multiranges. By default it asks about their spans. */
function relation(
  name: string,
  ofRanges: Binary<RangeValue>,
  ofMultiranges: Binary<MultirangeValue> = (algebra, a, b) => ofRanges(algebra, spanOf(a), spanOf(b)),
): Family {
  return [
    operator(`anyrange ${name} anyrange`, withAlgebra(ofRanges)),
    operator(`anymultirange ${name} anymultirange`, withAlgebra(ofMultiranges)),
    operator(
      `anyrange ${name} anymultirange`,
      withAlgebra<RangeValue, MultirangeValue>((algebra, a, b) => ofMultiranges(algebra, asMultirange(a), b)),
    ),
    operator(
      `anymultirange ${name} anyrange`,
      withAlgebra<MultirangeValue, RangeValue>((algebra, a, b) => ofMultiranges(algebra, a, asMultirange(b))),
    ),
  ];
}

function membership<T>(type: string, contains: Binary<T, Datum>): Family {
  return [
    operator(`${type} @> anyelement`, withAlgebra(contains)),
    operator(
      `anyelement <@ ${type}`,
      withAlgebra<Datum, T>((algebra, element, set) => contains(algebra, set, element), 1),
    ),
  ];
}

function notContiguous(what: string): never {
  throw new SqlError('data_exception', `result of range ${what} would not be contiguous`);
}

function union(algebra: RangeAlgebra, a: RangeValue, b: RangeValue): RangeValue {
  return algebra.union([a, b]).length > 1 ? notContiguous('union') : algebra.merge(a, b);
}

function difference(algebra: RangeAlgebra, a: RangeValue, b: RangeValue): RangeValue {
  const [piece = EMPTY_RANGE, another] = algebra.subtract(a, b);
  return another ? notContiguous('difference') : piece;
}

const PROPERTIES: Readonly<Record<string, (range: RangeValue) => Value>> = {
  isempty: ({ empty }) => empty,
  lower: ({ lower }) => lower.value,
  upper: ({ upper }) => upper.value,
  lower_inc: ({ lower }) => lower.inclusive,
  upper_inc: ({ upper }) => upper.inclusive,
  lower_inf: ({ empty, lower }) => !empty && lower.value === null,
  upper_inf: ({ empty, upper }) => !empty && upper.value === null,
};

function collecting<T>(rangesOf: (value: T) => MultirangeValue): (site: CallSite) => Accumulator<RangeValue[] | null> {
  return (site) => ({
    start: () => null,
    step(state, value: T) {
      const ranges = state ?? [];
      for (const range of rangesOf(value)) ranges.push(range);
      return ranges;
    },
    finish: (state) => state && algebraOf(site).union(state),
  });
}

function construct(algebra: RangeAlgebra, lower: Value, upper: Value, brackets: string | null): RangeValue {
  if (brackets === null) throw new SqlError('data_exception', 'range constructor flags argument must not be null');
  if (!/^[[(][)\]]$/.test(brackets)) {
    throw new SqlError('syntax_error', 'invalid range bound flags', {
      hint: 'Valid values are "[]", "[)", "(]", and "()".',
    });
  }
  return algebra.make(lowerBound(lower, brackets[0] === '['), upperBound(upper, brackets[1] === ']'));
}

function gather(algebra: RangeAlgebra, { lengths, elements }: ArrayValue): MultirangeValue {
  if (lengths.length > 1) {
    throw new SqlError('cardinality_violation', 'multiranges cannot be constructed from multidimensional arrays');
  }
  if (elements.includes(null))
    throw new SqlError('null_value_not_allowed', 'multirange values cannot contain null members');
  return algebra.union(elements as RangeValue[]);
}

function constructing(bind: (algebra: RangeAlgebra) => Implementation): Body {
  return perCall(({ resultType }) => bind(resultType.ranges!.algebra));
}

export const RANGES: Family = [
  comparisons('anyrange'),
  comparisons('anymultirange'),
  relation(
    '&&',
    (algebra, a, b) => algebra.overlaps(a, b),
    (algebra, a, b) => intersectMultiranges(algebra, a, b).length > 0,
  ),
  relation('@>', (algebra, a, b) => algebra.contains(a, b), multirangeContains),
  relation(
    '<@',
    (algebra, a, b) => algebra.contains(b, a),
    (algebra, a, b) => multirangeContains(algebra, b, a),
  ),
  relation('<<', (algebra, a, b) => algebra.before(a, b)),
  relation('>>', (algebra, a, b) => algebra.before(b, a)),
  relation('&<', (algebra, a, b) => algebra.endsNoLater(a, b)),
  relation('&>', (algebra, a, b) => algebra.startsNoEarlier(a, b)),
  relation('-|-', (algebra, a, b) => algebra.adjacent(a, b)),
  membership<RangeValue>('anyrange', (algebra, range, element) => algebra.containsElement(range, element)),
  membership<MultirangeValue>('anymultirange', (algebra, ranges, element) =>
    ranges.some((range) => algebra.containsElement(range, element)),
  ),

  operator('anyrange + anyrange', withAlgebra(union)),
  operator('anyrange - anyrange', withAlgebra(difference)),
  operator(
    'anyrange * anyrange',
    withAlgebra<RangeValue, RangeValue>((algebra, a, b) => algebra.intersect(a, b)),
  ),
  operator(
    'anymultirange + anymultirange',
    withAlgebra<MultirangeValue, MultirangeValue>((algebra, a, b) => algebra.union([...a, ...b])),
  ),
  operator('anymultirange - anymultirange', withAlgebra(subtractMultiranges)),
  operator('anymultirange * anymultirange', withAlgebra(intersectMultiranges)),

  Object.entries(PROPERTIES).map(([name, property]) => [
    fn(`${name}(anyrange)`, property),
    fn(`${name}(anymultirange)`, (ranges: MultirangeValue) => property(spanOf(ranges))),
  ]),
  fn(
    'range_merge(anyrange, anyrange)',
    withAlgebra<RangeValue, RangeValue>((algebra, a, b) => algebra.merge(a, b)),
  ),
  fn('range_merge(anymultirange)', spanOf),
  fn('multirange(anyrange)', asMultirange),
  fn('unnest(anymultirange)', (ranges: MultirangeValue) => ranges),

  aggregate('range_agg(anyrange)', collecting(asMultirange)),
  aggregate(
    'range_agg(anymultirange)',
    collecting<MultirangeValue>((ranges) => ranges),
  ),
  aggregate('range_intersect_agg(anyrange)', (site) => fold<RangeValue>((a, b) => algebraOf(site).intersect(a, b))),
  aggregate('range_intersect_agg(anymultirange)', (site) =>
    fold<MultirangeValue>((a, b) => intersectMultiranges(algebraOf(site), a, b)),
  ),

  // These take the type from the call, so that users' range types can borrow them.
  BUILT_IN_RANGES.map(({ subtype: { name: element }, range: { name: range }, multirange: { name: multirange } }) => [
    fn(
      `${range}(${element}, ${element})`,
      constructing(
        (algebra) => (lower: Value, upper: Value) => algebra.make(lowerBound(lower, true), upperBound(upper, false)),
      ),
    ),
    fn(
      `${range}(${element}, ${element}, text)`,
      constructing(
        (algebra) => (lower: Value, upper: Value, brackets: string | null) =>
          construct(algebra, lower, upper, brackets),
      ),
    ),
    fn(`${multirange}()`, () => []),
    fn(`${multirange}(${range})`, asMultirange),
    fn(
      `${multirange}(${range}[])`,
      constructing((algebra) => (ranges: ArrayValue) => gather(algebra, ranges)),
    ),
  ]),
];
