/** Sums and multiples of intervals, and their aggregates. */
import {
  addExactly,
  DAYS_PER_MONTH,
  divideExactly,
  divisionByZero,
  type Interval,
  interval,
  intervalOutOfRange,
  intervalSpan,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  remainderExactly,
  roundHalfToEven,
  SECONDS_PER_DAY,
  subtractExactly,
  type Int8,
  toInt8,
} from '@quintet/types';
import { continuousPercentiles } from '../aggregates/ordered-sets.ts';
import { average } from '../aggregates/sums.ts';
import { aggregate, type Family, fn, fold, operator } from '../registry/declare.ts';

export function addIntervals(a: Interval, b: Interval): Interval {
  return interval(a.months + b.months, a.days + b.days, addExactly(a.micros, b.micros));
}

function subtractIntervals(a: Interval, b: Interval): Interval {
  return interval(a.months - b.months, a.days - b.days, subtractExactly(a.micros, b.micros));
}

const ZERO = interval(0, 0, 0);

export function negateInterval(value: Interval): Interval {
  return subtractIntervals(ZERO, value);
}

export function wholeMicros(micros: number): Int8 {
  if (!Number.isFinite(micros)) throw intervalOutOfRange();
  return toInt8(BigInt(roundHalfToEven(micros)));
}

function toSixDecimals(value: number): number {
  return roundHalfToEven(value * 1e6) / 1e6;
}

/** Scales each part. What is left of a month spills into days, and of a day into time, but nothing moves up. */
function scale(value: Interval, scaled: (part: number) => number): Interval {
  const [months, days] = [scaled(value.months), scaled(value.days)];
  const spiltDays = toSixDecimals((months % 1) * DAYS_PER_MONTH);
  const spiltSeconds = toSixDecimals(((days % 1) + spiltDays - Math.trunc(spiltDays)) * SECONDS_PER_DAY);
  return interval(
    Math.trunc(months),
    Math.trunc(days) + Math.trunc(spiltDays) + Math.trunc(spiltSeconds / SECONDS_PER_DAY),
    wholeMicros(scaled(Number(value.micros)) + (spiltSeconds % SECONDS_PER_DAY) * MICROS_PER_SECOND),
  );
}

function multiply(value: Interval, factor: number): Interval {
  return scale(value, (part) => part * factor);
}

function divide(value: Interval, divisor: number): Interval {
  if (divisor === 0) throw divisionByZero();
  return scale(value, (part) => part / divisor);
}

/** Whole days and the time that is left, both with the sign of `micros`. */
export function daysAndTime(micros: Int8): Interval {
  return interval(0, Number(divideExactly(micros, MICROS_PER_DAY)), remainderExactly(micros, MICROS_PER_DAY));
}

function justifyHours(value: Interval): Interval {
  const { days, micros } = daysAndTime(intervalSpan({ ...value, months: 0 }));
  return interval(value.months, days, micros);
}

function monthsAndDays(days: number, micros: Int8): Interval {
  return interval(Math.trunc(days / DAYS_PER_MONTH), days % DAYS_PER_MONTH, micros);
}

function justifyInterval(value: Interval): Interval {
  const span = intervalSpan(value);
  return monthsAndDays(Number(divideExactly(span, MICROS_PER_DAY)), remainderExactly(span, MICROS_PER_DAY));
}

export const INTERVAL_ARITHMETIC: Family = [
  operator('- interval', negateInterval),
  operator('interval + interval', addIntervals),
  operator('interval - interval', subtractIntervals),
  operator('interval * float8', multiply),
  operator('float8 * interval', (factor: number, value: Interval) => multiply(value, factor)),
  operator('interval / float8', divide),
  fn('justify_hours(interval)', justifyHours),
  fn('justify_days(interval)', ({ months, days, micros }: Interval) =>
    monthsAndDays(months * DAYS_PER_MONTH + days, micros),
  ),
  fn('justify_interval(interval)', justifyInterval),
  aggregate('sum(interval)', fold(addIntervals)),
  aggregate('avg(interval)', average(ZERO, addIntervals, divide)),
  continuousPercentiles<Interval>('interval', (low, high, share) =>
    addIntervals(low, multiply(subtractIntervals(high, low), share)),
  ),
];
