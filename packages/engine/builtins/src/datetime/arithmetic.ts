/** Moving dates and times by intervals, and the intervals between them. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  checkDate,
  checkTimestamp,
  civilFromDays,
  comparePrimitives,
  dateToTimestamp,
  daysFromCivil,
  daysInMonth,
  type Environment,
  fitsInt8,
  type Int8,
  type Interval,
  interval,
  intervalOutOfRange,
  intervalSpan,
  isFiniteDate,
  isFiniteTimestamp,
  joinTimestamp,
  localNow,
  MICROS_PER_DAY,
  modulo,
  sessionTimeZone,
  splitTimestamp,
  subtractExactly,
  type Timestamp,
  type TimeZone,
  toLocalTime,
  type ZonedTime,
} from '@quintet/types';
import { type Family, fn, operator } from '../registry/declare.ts';
import { clockPart, instantIn, sessionInstant } from './conversions.ts';
import { daysAndTime, negateInterval } from './interval-arithmetic.ts';

export type Shift<T, Result = T> = (value: T, span: Interval, env: Environment) => Result;

/** A day that the month lacks becomes its last. */
function addMonths(days: number, months: number): number {
  const date = civilFromDays(days);
  const count = date.year * 12 + date.month - 1 + months;
  const [year, month] = [Math.floor(count / 12), modulo(count, 12) + 1];
  return daysFromCivil({ year, month, day: Math.min(date.day, daysInMonth(year, month)) });
}

/** Moves to another day at the same time on the wall clock, which in a `zone` need not be a multiple of 24 hours away. */
function moveDay(value: Timestamp, zone: TimeZone | undefined, move: (days: number) => number): Timestamp {
  const { days, micros } = splitTimestamp(zone ? toLocalTime(value, zone) : value);
  const local = joinTimestamp(move(days), micros);
  return zone ? instantIn(local, zone) : checkTimestamp(local);
}

function shift(value: Timestamp, { months, days, micros }: Interval, zone?: TimeZone): Timestamp {
  if (!isFiniteTimestamp(value)) return value;
  if (months !== 0) value = moveDay(value, zone, (day) => addMonths(day, months));
  if (days !== 0) value = moveDay(value, zone, (day) => day + days);
  return checkTimestamp(addExactly(value, micros));
}

export const shiftTimestamp: Shift<Timestamp> = (value, span) => shift(value, span);
export const shiftInstant: Shift<Timestamp> = (value, span, env) => shift(value, span, sessionTimeZone(env));

export function shiftTime(micros: number, span: Interval): number {
  return modulo(micros + clockPart(span), MICROS_PER_DAY);
}

function shifts<T>(type: string, add: Shift<T, unknown>): Family {
  return [
    operator(`${type} + interval`, add),
    operator(`interval + ${type}`, (span: Interval, value: T, env: Environment) => add(value, span, env)),
    operator(`${type} - interval`, (value: T, span: Interval, env: Environment) =>
      add(value, negateInterval(span), env),
    ),
  ];
}

function addDays(date: number, days: number): number {
  return isFiniteDate(date) ? checkDate(date + days) : date;
}

function subtractDates(a: number, b: number): number {
  if (isFiniteDate(a) && isFiniteDate(b)) return a - b;
  throw new SqlError('datetime_field_overflow', 'cannot subtract infinite dates');
}

export function microsBetween(a: Timestamp, b: Timestamp): Int8 {
  if (!isFiniteTimestamp(a) || !isFiniteTimestamp(b)) {
    throw new SqlError('datetime_field_overflow', 'cannot subtract infinite timestamps');
  }
  const micros = subtractExactly(a, b);
  if (!fitsInt8(micros)) throw intervalOutOfRange();
  return micros;
}

/** Subtracts field by field on the wall clock. A month that is borrowed is as long as the earlier one's. */
function age(a: Timestamp, b: Timestamp, zone?: TimeZone): Interval {
  if (a < b) return negateInterval(age(b, a, zone));
  const [later, earlier] = [a, b].map((value) => {
    const { days, micros } = splitTimestamp(zone ? toLocalTime(checkTimestamp(value), zone) : checkTimestamp(value));
    return { ...civilFromDays(days), micros };
  });
  const micros = later!.micros - earlier!.micros;
  let days = later!.day - earlier!.day - (micros < 0 ? 1 : 0);
  let months = (later!.year - earlier!.year) * 12 + later!.month - earlier!.month;
  for (; days < 0; months--) days += daysInMonth(earlier!.year, earlier!.month);
  return interval(months, days, modulo(micros, MICROS_PER_DAY));
}

function midnight(env: Environment): Timestamp {
  return dateToTimestamp(localNow(env).days);
}

function series(
  add: Shift<Timestamp>,
): (start: Timestamp, end: Timestamp, step: Interval, env: Environment) => Iterable<Timestamp> {
  return function* (start, end, step, env) {
    const direction = comparePrimitives(intervalSpan(step), 0);
    if (direction === 0) throw new SqlError('invalid_parameter_value', 'step size cannot equal zero');
    for (let value = start; direction > 0 ? value <= end : value >= end; value = add(value, step, env)) yield value;
  };
}

export const DATETIME_ARITHMETIC: Family = [
  shifts('timestamp', shiftTimestamp),
  shifts('timestamptz', shiftInstant),
  shifts<number>('date', (date, span) => shift(dateToTimestamp(date), span)),
  shifts('time', shiftTime),
  shifts<ZonedTime>('timetz', ({ micros, offset }, span) => ({ micros: shiftTime(micros, span), offset })),
  operator('date + int4', addDays),
  operator('int4 + date', (days: number, date: number) => addDays(date, days)),
  operator('date - int4', (date: number, days: number) => addDays(date, -days)),
  operator('date - date', subtractDates),
  operator('time - time', (a: number, b: number) => interval(0, 0, a - b)),
  operator(['timestamp - timestamp', 'timestamptz - timestamptz'], (a: Timestamp, b: Timestamp) =>
    daysAndTime(microsBetween(a, b)),
  ),
  fn('age(timestamp, timestamp)', (a: Timestamp, b: Timestamp) => age(a, b)),
  fn('age(timestamptz, timestamptz)', (a: Timestamp, b: Timestamp, env: Environment) =>
    age(a, b, sessionTimeZone(env)),
  ),
  fn('age(timestamp)', (value: Timestamp, env: Environment) => age(midnight(env), value)),
  fn('age(timestamptz)', (value: Timestamp, env: Environment) =>
    age(sessionInstant(midnight(env), env), value, sessionTimeZone(env)),
  ),
  fn('generate_series(timestamp, timestamp, interval)', series(shiftTimestamp)),
  fn('generate_series(timestamptz, timestamptz, interval)', series(shiftInstant)),
];
