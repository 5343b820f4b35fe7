/** Which of two dates or times comes first: comparisons, OVERLAPS, and the ends of RANGE frames. */
import {
  addExactly,
  compareIntervals,
  comparePrimitives,
  compareZonedTimes,
  type Datum,
  dateToTimestamp,
  END_OF_TIMESTAMP_DAYS,
  type Environment,
  fromLocalTime,
  type Inliner,
  type Int8,
  type Interval,
  intervalSpan,
  isFiniteDate,
  isFiniteTimestamp,
  joinTimestamp,
  MICROS_PER_DAY,
  sessionTimeZone,
  type Timestamp,
  type ZonedTime,
} from '@quintet/types';
import { invalidFrameOffset } from '../aggregates/window-functions.ts';
import { comparisons, minAndMax, VERDICTS } from '../registry/comparisons.ts';
import { type Family, fn, operator } from '../registry/declare.ts';
import { type Shift, shiftInstant, shiftTime, shiftTimestamp } from './arithmetic.ts';
import { addIntervals, negateInterval } from './interval-arithmetic.ts';

type Order<T> = (a: T, b: T) => number;

/** A date past the last timestamp is later than all but infinity. The products are exact, though not safe integers. */
function midnightOf(date: number): Int8 {
  return isFiniteDate(date) ? Math.min(date, END_OF_TIMESTAMP_DAYS + 1) * MICROS_PER_DAY : dateToTimestamp(date);
}

function instantOfDate(date: number, env: Environment): Timestamp {
  if (!isFiniteDate(date)) return dateToTimestamp(date);
  return fromLocalTime(joinTimestamp(Math.min(date, END_OF_TIMESTAMP_DAYS + 7), 0), sessionTimeZone(env));
}

/** `narrow` values are compared as what `widen` makes of them. With `inlined`, it does not ask for the session. */
function mixedComparisons<T>(
  narrow: string,
  wide: string,
  widen: (value: T, env: Environment) => Int8,
  inlined = false,
): Family {
  const order = (a: T, b: Timestamp, env: Environment): number => comparePrimitives(widen(a, env), b);
  const reversed = (a: Timestamp, b: T, env: Environment): number => 0 - order(b, a, env);
  return [
    fn(`${narrow}_cmp_${wide}(${narrow}, ${wide})`, order),
    fn(`${wide}_cmp_${narrow}(${wide}, ${narrow})`, reversed),
    VERDICTS.map(({ name, js, holds }) => {
      // Loose equality, since a number may meet the bigint of the same value.
      const loose = js.slice(0, 2);
      const left: Inliner = ([a, b], ref) => `(${ref(widen)}(${a}) ${loose} ${b})`;
      const right: Inliner = ([a, b], ref) => `(${a} ${loose} ${ref(widen)}(${b}))`;
      return [
        operator(`${narrow} ${name} ${wide}`, (a: T, b: Timestamp, env: Environment) => holds(order(a, b, env)), {
          inline: inlined ? left : undefined,
        }),
        operator(`${wide} ${name} ${narrow}`, (a: Timestamp, b: T, env: Environment) => holds(reversed(a, b, env)), {
          inline: inlined ? right : undefined,
        }),
      ];
    }),
  ];
}

function ordered<T>(type: string, compare: Order<T>): Family {
  return [
    comparisons(type, type, compare === comparePrimitives ? { native: 'all' } : {}),
    minAndMax([type]),
    fn(`${type}_cmp(${type}, ${type})`, compare),
    fn(`${type}_smaller(${type}, ${type})`, (a: T, b: T) => (compare(a, b) < 0 ? a : b)),
    fn(`${type}_larger(${type}, ${type})`, (a: T, b: T) => (compare(a, b) > 0 ? a : b)),
  ];
}

/** A period's ends may come in either order. One that is null is unknown, but not before the other. */
function overlap<T>(compare: Order<T>, ...periods: (T | null)[][]): boolean | null {
  const [a, b] = periods.map((ends) => ends.filter((end) => end !== null).sort(compare)) as [T[], T[]];
  if (a.length === 0 || b.length === 0) return null;
  const order = compare(a[0]!, b[0]!);
  const [earlier, later] = order < 0 ? [a, b] : [b, a];
  if (order !== 0 && earlier.length === 2 && compare(later[0]!, earlier[1]!) < 0) return true;
  return a.length + b.length < 4 ? null : order === 0;
}

/** With `add`, a period may also be a start and a length. */
function overlaps<T>(type: string, compare: Order<T>, add?: Shift<T>): Family {
  const period = (endType: string, start: T | null, end: Datum | null, env: Environment): (T | null)[] => {
    if (endType === type) return [start, end as T | null];
    return [start, start === null || end === null ? null : add!(start, end as Interval, env)];
  };
  const endTypes = add ? [type, 'interval'] : [type];
  return endTypes.map((first) =>
    endTypes.map((second) =>
      fn(`overlaps(${type}, ${first}, ${type}, ${second})`, (a: T, aEnd: Datum, b: T, bEnd: Datum, env: Environment) =>
        overlap(compare, period(first, a, aEnd, env), period(second, b, bEnd, env)),
      ),
    ),
  );
}

/** `versus` orders a value against `base` moved by `span`. */
function inRange<T>(type: string, versus: (value: T, base: T, span: Interval, env: Environment) => number): Family {
  const isTime = type === 'time' || type === 'timetz';
  const test = (value: T, base: T, offset: Interval, subtract: boolean, less: boolean, env: Environment): boolean => {
    if ((isTime ? offset.micros : intervalSpan(offset)) < 0) throw invalidFrameOffset();
    const order = versus(value, base, subtract ? negateInterval(offset) : offset, env);
    return less ? order <= 0 : order >= 0;
  };
  return [fn(`in_range(${type}, ${type}, interval, bool, bool)`, test)];
}

export const DATETIME_ORDERING: Family = [
  ['date', 'time', 'timestamp', 'timestamptz'].map((type) => ordered<Int8>(type, comparePrimitives)),
  ordered('timetz', compareZonedTimes),
  ordered('interval', compareIntervals),
  mixedComparisons('date', 'timestamp', midnightOf, true),
  mixedComparisons('date', 'timestamptz', instantOfDate),
  mixedComparisons<Timestamp>('timestamp', 'timestamptz', (local, env) => fromLocalTime(local, sessionTimeZone(env))),

  fn('isfinite(date)', isFiniteDate),
  fn(['isfinite(timestamp)', 'isfinite(timestamptz)'], isFiniteTimestamp),
  fn('isfinite(interval)', () => true),

  overlaps<Timestamp>('timestamp', comparePrimitives, shiftTimestamp),
  overlaps<Timestamp>('timestamptz', comparePrimitives, shiftInstant),
  overlaps<number>('time', comparePrimitives, shiftTime),
  overlaps('timetz', compareZonedTimes),

  inRange<number>('date', (value, base, span, env) =>
    comparePrimitives(dateToTimestamp(value), shiftTimestamp(dateToTimestamp(base), span, env)),
  ),
  inRange<Timestamp>('timestamp', (value, base, span, env) =>
    comparePrimitives(value, shiftTimestamp(base, span, env)),
  ),
  inRange<Timestamp>('timestamptz', (value, base, span, env) =>
    comparePrimitives(value, shiftInstant(base, span, env)),
  ),
  inRange<Interval>('interval', (value, base, span) => compareIntervals(value, addIntervals(base, span))),
  // A frame does not wrap around midnight, as the sum of a time and an interval does.
  inRange<number>('time', (value, base, { micros }) => comparePrimitives(value, addExactly(base, micros))),
  inRange<ZonedTime>('timetz', (value, base, { micros }) =>
    compareZonedTimes(value, { ...base, micros: base.micros + Number(micros) }),
  ),
];
