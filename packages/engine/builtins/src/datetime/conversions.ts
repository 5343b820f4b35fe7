/** From one type of date or time to another: casts, AT TIME ZONE, and a date joined with a time. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  checkTimestamp,
  dateToTimestamp,
  type Environment,
  fitInterval,
  fitTimestamp,
  fitZonedTime,
  fixedZone,
  fromLocalTime,
  type Interval,
  interval,
  intervalType,
  isFiniteDate,
  isFiniteTimestamp,
  localNow,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
  modulo,
  remainderExactly,
  resolveTimeZone,
  roundMicros,
  sessionTimeZone,
  splitTimestamp,
  type Timestamp,
  timestampToDate,
  type TimeZone,
  toLocalTime,
  utcMicros,
  wholeSeconds,
  type ZonedTime,
  zonedTimeOf,
} from '@quintet/types';
import { cast, type Family, fn, operator } from '../registry/declare.ts';

function checkUnlessInfinite(value: Timestamp): Timestamp {
  return isFiniteTimestamp(value) ? checkTimestamp(value) : value;
}

export function instantIn(local: Timestamp, zone: TimeZone): Timestamp {
  return checkUnlessInfinite(fromLocalTime(local, zone));
}

function localIn(instant: Timestamp, zone: TimeZone): Timestamp {
  return checkUnlessInfinite(toLocalTime(instant, zone));
}

export function sessionInstant(local: Timestamp, env: Environment): Timestamp {
  return instantIn(local, sessionTimeZone(env));
}

function sessionLocal(instant: Timestamp, env: Environment): Timestamp {
  return toLocalTime(instant, sessionTimeZone(env));
}

function timeOf(local: Timestamp): number | null {
  return isFiniteTimestamp(local) ? splitTimestamp(local).micros : null;
}

function instantToZonedTime(instant: Timestamp, env: Environment): ZonedTime | null {
  const micros = timeOf(sessionLocal(instant, env));
  return micros === null ? null : { micros, offset: sessionTimeZone(env).periodAt(wholeSeconds(instant)).offset };
}

export function timeToZonedTime(micros: number, env: Environment): ZonedTime {
  return zonedTimeOf({ days: localNow(env).days, micros }, env);
}

/** The part of an interval that moves the hands of a clock. */
export function clockPart({ micros }: Interval): number {
  return remainderExactly(micros, MICROS_PER_DAY) as number;
}

function atTime(date: number, micros: number): Timestamp {
  return isFiniteDate(date) ? checkTimestamp(addExactly(dateToTimestamp(date), micros)) : dateToTimestamp(date);
}

function atZonedTime(date: number, time: ZonedTime): Timestamp {
  return atTime(date, utcMicros(time));
}

function zoneOfInterval(offset: Interval, env: Environment): TimeZone {
  if (offset.months === 0 && offset.days === 0) return fixedZone(Math.trunc(Number(offset.micros) / MICROS_PER_SECOND));
  const text = intervalType.format(offset, env);
  throw new SqlError('invalid_parameter_value', `interval time zone "${text}" must not include months or days`);
}

/** A time has no date, so the zone's offset is the one that holds now. */
function zonedTimeIn(time: ZonedTime, zone: TimeZone, env: Environment): ZonedTime {
  const { offset } = zone.periodAt(wholeSeconds(env.transactionStart));
  return { micros: modulo(utcMicros(time) + offset * MICROS_PER_SECOND, MICROS_PER_DAY), offset };
}

function atTimeZone<T>(type: string, convert: (value: T, zone: TimeZone, env: Environment) => unknown): Family {
  return [
    fn(`timezone(text, ${type})`, (name: string, value: T, env: Environment) =>
      convert(value, resolveTimeZone(name), env),
    ),
    fn(`timezone(interval, ${type})`, (offset: Interval, value: T, env: Environment) =>
      convert(value, zoneOfInterval(offset, env), env),
    ),
  ];
}

export const DATETIME_CONVERSIONS: Family = [
  cast(['timestamp as timestamp', 'timestamptz as timestamptz'], fitTimestamp),
  cast('time as time', roundMicros),
  cast('timetz as timetz', fitZonedTime),
  cast('interval as interval', fitInterval),

  cast('date as timestamp', dateToTimestamp),
  cast('date as timestamptz', (date: number, env: Environment) => sessionInstant(dateToTimestamp(date), env)),
  cast('timestamp as date', timestampToDate),
  cast('timestamp as time', timeOf),
  cast('timestamp as timestamptz', sessionInstant),
  cast('timestamptz as date', (instant: Timestamp, env: Environment) => timestampToDate(sessionLocal(instant, env))),
  cast('timestamptz as time', (instant: Timestamp, env: Environment) => timeOf(sessionLocal(instant, env))),
  cast('timestamptz as timetz', instantToZonedTime),
  cast('timestamptz as timestamp', (instant: Timestamp, env: Environment) => localIn(instant, sessionTimeZone(env))),
  cast('time as timetz', timeToZonedTime),
  cast('time as interval', (micros: number) => interval(0, 0, micros)),
  cast('timetz as time', ({ micros }: ZonedTime) => micros),
  cast('interval as time', (span: Interval) => modulo(clockPart(span), MICROS_PER_DAY)),

  operator('date + time', atTime),
  operator('time + date', (micros: number, date: number) => atTime(date, micros)),
  operator('date + timetz', atZonedTime),
  operator('timetz + date', (time: ZonedTime, date: number) => atZonedTime(date, time)),
  fn('timestamp(date, time)', atTime),
  fn('timestamptz(date, timetz)', atZonedTime),
  fn('timestamptz(date, time)', (date: number, micros: number, env: Environment) =>
    sessionInstant(atTime(date, micros), env),
  ),

  atTimeZone('timestamp', instantIn),
  atTimeZone('timestamptz', localIn),
  atTimeZone('timetz', zonedTimeIn),
];
