/** Intervals of bytes, which summarize scalars, ranges and networks. Both ends count, whatever a range says of its own. */
import {
  AFTER_ALL_BYTES,
  type Bytes,
  type GistClass,
  type IndexOperator,
  type KeyColumn,
  type Strategy,
  type SummaryClass,
  type Test,
  compareBytes,
  withoutZeros,
} from '@quintet/access';
import type { Datum, MultirangeValue, NetworkAddress, RangeValue, Value } from '@quintet/types';
import { networkEnds, scaleOf, spanFor } from './scales.ts';

export interface Interval {
  readonly low: Bytes;
  readonly high: Bytes;
  /** It also stands for the empty range. */
  readonly hasEmpty: boolean;
}

export const ONLY_EMPTY: Interval = { low: AFTER_ALL_BYTES, high: '', hasEmpty: true };

const Flag = { hasEmpty: 1, noLow: 2, noHigh: 4, isPoint: 8 } as const;
const GAP_BYTES = 6;

function between(low: Bytes, high: Bytes): Interval {
  return { low, high, hasEmpty: false };
}

/** How far `high` lies past `low`, reading both as fractions in base 256. */
function gap(low: Bytes, high: Bytes): number {
  if (high <= low) return 0;
  let start = 0;
  while (low[start] === high[start]) start++;
  let difference = 0;
  for (let at = start; at < start + GAP_BYTES; at++) {
    difference = difference * 256 + (high.charCodeAt(at) || 0) - (low.charCodeAt(at) || 0);
  }
  return Math.max(difference * 256 ** -start, Number.MIN_VALUE);
}

function unite(intervals: readonly Interval[]): Interval {
  let { low, high, hasEmpty } = intervals[0]!;
  for (const each of intervals) {
    if (each.low < low) low = each.low;
    if (each.high > high) high = each.high;
    hasEmpty ||= each.hasEmpty;
  }
  return { low, high, hasEmpty };
}

/** | flags (1) | length of low (1) | low | high, unless it is the same | */
function encode({ low, high, hasEmpty }: Interval): Bytes {
  const [noLow, noHigh, isPoint] = [low === AFTER_ALL_BYTES, high === AFTER_ALL_BYTES, low === high];
  const flags =
    (hasEmpty ? Flag.hasEmpty : 0) |
    (noLow ? Flag.noLow : 0) |
    (noHigh ? Flag.noHigh : 0) |
    (isPoint ? Flag.isPoint : 0);
  return String.fromCharCode(flags, noLow ? 0 : low.length) + (noLow ? '' : low) + (noHigh || isPoint ? '' : high);
}

function decode(bytes: Bytes): Interval {
  const [flags, middle] = [bytes.charCodeAt(0), 2 + bytes.charCodeAt(1)];
  const low = flags & Flag.noLow ? AFTER_ALL_BYTES : bytes.slice(2, middle);
  const high = flags & Flag.noHigh ? AFTER_ALL_BYTES : flags & Flag.isPoint ? low : bytes.slice(middle);
  return { low, high, hasEmpty: (flags & Flag.hasEmpty) !== 0 };
}

function order(a: Interval, b: Interval): number {
  return compareBytes(a.low, b.low) || compareBytes(a.high, b.high);
}

const INTERVALS: Omit<GistClass<Interval>, 'summarize' | 'strategy'> = {
  unite,
  encode,
  decode,
  penalty: ({ low, high, hasEmpty }, added) =>
    gap(added.low, low) + gap(high, added.high) + (added.hasEmpty && !hasEmpty ? 256 ** GAP_BYTES : 0),
  splitOrder: () => order,
  // One without an end would stretch any page that it shared with short ones.
  rank: ({ low, high }) => `${high === AFTER_ALL_BYTES ? '\x02' : '\x01'}${withoutZeros(low)}\0`,
};

/** Whether something inside `key` may stand in a relation to `other`. */
type Relation = (key: Interval, other: Interval) => boolean;

const overlaps: Relation = (key, other) => key.low <= other.high && key.high >= other.low;
const contains: Relation = (key, other) => key.low <= other.low && key.high >= other.high;
const startsBy: Relation = (key, other) => key.low <= other.high;
const reaches: Relation = (key, other) => key.high >= other.low;

const RANGE_RELATIONS: Readonly<Partial<Record<string, Relation>>> = {
  '&&': overlaps,
  '-|-': overlaps,
  '@>': contains,
  '<@': (key, other) => key.hasEmpty || overlaps(key, other),
  '=': (key, other) => (other.hasEmpty ? key.hasEmpty : contains(key, other)),
  '<<': (key, other) => key.low <= other.low,
  '>>': (key, other) => key.high >= other.high,
  '&<': startsBy,
  '&>': reaches,
};

const NETWORK_RELATIONS: Readonly<Partial<Record<string, Relation>>> = {
  '&&': overlaps,
  '<<': overlaps,
  '<<=': overlaps,
  '>>': contains,
  '>>=': contains,
  '=': contains,
  '<>': () => true,
  '<': startsBy,
  '<=': startsBy,
  '>': reaches,
  '>=': reaches,
};

function testing(
  relation: Relation | undefined,
  intervalOf: (operand: Datum) => Interval,
): Strategy<Test<Interval>> | undefined {
  if (!relation) return undefined;
  return (operand) => {
    const other = intervalOf(operand);
    return (key) => relation(key, other);
  };
}

export function networkIntervals(): GistClass<Interval> {
  const summarize = (value: Datum): Interval => between(...networkEnds(value as NetworkAddress));
  return { ...INTERVALS, summarize, strategy: ({ name }) => testing(NETWORK_RELATIONS[name], summarize) };
}

export function scalarIntervals({ type, collation }: KeyColumn): GistClass<Interval> {
  if (type.category === 'I') return networkIntervals();
  const scale = scaleOf(type, collation);
  return {
    ...INTERVALS,
    summarize(value) {
      const bytes = scale.bytesOf(value);
      return between(bytes, bytes);
    },
    strategy(operator) {
      const spanOf = spanFor(scale, operator);
      return spanOf && testing(overlaps, (operand) => between(...spanOf(operand)));
    },
  };
}

/** For ranges and multiranges. A multirange counts as the range from its first bound to its last. */
export function rangeIntervals({ type }: KeyColumn): GistClass<Interval> {
  const { subtype, range } = type.ranges!;
  const { bytesOf, isOrdered } = scaleOf(subtype, undefined);
  // A range type has its own idea of how text is ordered.
  const isKnown = (bound: Value): bound is Datum => bound !== null && isOrdered && subtype.collation === 0;
  const spanning = (first: Value, last: Value): Interval =>
    between(isKnown(first) ? bytesOf(first) : '', isKnown(last) ? bytesOf(last) : AFTER_ALL_BYTES);
  const summarize = (value: Datum): Interval => {
    const ranges = Array.isArray(value) ? (value as MultirangeValue) : [value as RangeValue];
    return !ranges[0] || ranges[0].empty ? ONLY_EMPTY : spanning(ranges[0].lower.value, ranges.at(-1)!.upper.value);
  };
  const strategy = ({ name, operand }: IndexOperator): Strategy<Test<Interval>> | undefined =>
    testing(
      RANGE_RELATIONS[name],
      operand.ranges?.range.oid === range.oid ? summarize : (element) => spanning(element, element),
    );
  return { ...INTERVALS, summarize, strategy };
}

/** Several intervals in order, so that one outlier does not make a summary useless. */
export function manyIntervals(column: KeyColumn): SummaryClass<readonly Interval[]> {
  const single = scalarIntervals(column);
  const limit = Number(column.options.values_per_range ?? 32) >> 1;
  return {
    summarize: (value) => [single.summarize(value)],
    /** The widest gaps stay, and the others are closed. */
    unite(summaries) {
      const sorted = summaries.flat().sort(order);
      let reach = sorted[0]!.high;
      const gaps = sorted.map(({ low, high }, position) => {
        const width = gap(reach, low);
        if (high > reach) reach = high;
        return { position, width };
      });
      const widest = gaps.filter(({ width }) => width > 0).sort((a, b) => b.width - a.width);
      const starts = [0, ...widest.slice(0, limit - 1).map(({ position }) => position)].sort((a, b) => a - b);
      return starts.map((start, index) => unite(sorted.slice(start, starts[index + 1])));
    },
    encode: (intervals) =>
      intervals.map(encode).reduce((all, bytes) => all + String.fromCharCode(bytes.length) + bytes, ''),
    decode(bytes) {
      const intervals = [];
      for (let at = 0, end; at < bytes.length; at = end)
        intervals.push(decode(bytes.slice(at + 1, (end = at + 1 + bytes.charCodeAt(at)))));
      return intervals;
    },
    strategy(operator) {
      const strategy = single.strategy(operator);
      if (!strategy) return undefined;
      return (operand, env) => {
        const test = strategy(operand, env);
        return (intervals) => intervals.some(test);
      };
    },
  };
}
