/** Dates and times from numbers: the `make_*` functions, and `to_timestamp` of Unix time. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  checkDate,
  checkTimestamp,
  daysFromCivil,
  daysInMonth,
  type Environment,
  EPOCH_UNIX_SECONDS,
  fixedZone,
  float8Type,
  fromLocalTime,
  type Interval,
  interval,
  joinTimestamp,
  MICROS_PER_DAY,
  MICROS_PER_MINUTE,
  MICROS_PER_SECOND,
  multiplyExactly,
  readOffset,
  resolveTimeZone,
  roundHalfToEven,
  sessionTimeZone,
  type Timestamp,
  TIMESTAMP_INFINITY,
  TIMESTAMP_MINUS_INFINITY,
  type TimeZone,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import { wholeMicros } from './interval-arithmetic.ts';

type Fields = [year: number, month: number, day: number, hour: number, minute: number, seconds: number];

function padded(value: number): string {
  return String(value).padStart(2, '0');
}

/** A negative year is BC. */
function makeDate(given: number, month: number, day: number): number {
  const year = given < 0 ? given + 1 : given;
  const text = (): string => `${given}-${padded(month)}-${padded(day)}`;
  if (given === 0 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) {
    throw new SqlError('datetime_field_overflow', `date field value out of range: ${text()}`);
  }
  return checkDate(daysFromCivil({ year, month, day }));
}

function makeTime(hour: number, minute: number, seconds: number): number {
  const rest = roundHalfToEven(seconds * MICROS_PER_SECOND);
  const micros = (hour * 60 + minute) * MICROS_PER_MINUTE + rest;
  if (Math.min(hour, minute, rest) >= 0 && minute < 60 && rest <= MICROS_PER_MINUTE && micros <= MICROS_PER_DAY)
    return micros;
  throw new SqlError(
    'datetime_field_overflow',
    `time field value out of range: ${hour}:${padded(minute)}:${padded(seconds)}`,
  );
}

function makeTimestamp(...[year, month, day, hour, minute, seconds]: [...Fields, ...unknown[]]): Timestamp {
  return checkTimestamp(joinTimestamp(makeDate(year, month, day), makeTime(hour, minute, seconds)));
}

/** Unlike in AT TIME ZONE, `+02` is east of Greenwich here. */
function zoneOrOffset(name: string): TimeZone {
  if (/^\d/.test(name)) {
    throw new SqlError('invalid_parameter_value', `invalid input syntax for type numeric time zone: "${name}"`, {
      hint: 'Numeric time zones must have "-" or "+" as first character.',
    });
  }
  if (!/^[+-][\d:]+$/.test(name)) return resolveTimeZone(name);
  try {
    return fixedZone(readOffset(name));
  } catch {
    throw new SqlError('invalid_parameter_value', `numeric time zone "${name}" out of range`);
  }
}

function makeInterval(
  years: number,
  months: number,
  weeks: number,
  days: number,
  hours: number,
  minutes: number,
  seconds: number,
): Interval {
  const micros = addExactly(
    multiplyExactly(hours * 60 + minutes, MICROS_PER_MINUTE),
    wholeMicros(seconds * MICROS_PER_SECOND),
  );
  return interval(years * 12 + months, weeks * 7 + days, micros);
}

function fromUnixTime(seconds: number, env: Environment): Timestamp {
  if (Number.isNaN(seconds)) throw new SqlError('datetime_field_overflow', 'timestamp cannot be NaN');
  if (!Number.isFinite(seconds)) return seconds > 0 ? TIMESTAMP_INFINITY : TIMESTAMP_MINUS_INFINITY;
  const bounded = Math.max(-Number.MAX_SAFE_INTEGER, Math.min(seconds, Number.MAX_SAFE_INTEGER));
  const value = wholeMicros((bounded - EPOCH_UNIX_SECONDS) * MICROS_PER_SECOND);
  return typeof value === 'number' ? value : checkTimestamp(value, float8Type.format(seconds, env));
}

const FIELD_TYPES = 'int4, int4, int4, int4, int4, float8';

export const DATETIME_CONSTRUCTION: Family = [
  fn('make_date(int4, int4, int4)', makeDate),
  fn('make_time(int4, int4, float8)', makeTime),
  fn(`make_timestamp(${FIELD_TYPES})`, makeTimestamp),
  fn(`make_timestamptz(${FIELD_TYPES})`, (...args: [...Fields, Environment]) =>
    checkTimestamp(fromLocalTime(makeTimestamp(...args), sessionTimeZone(args[6]))),
  ),
  fn(`make_timestamptz(${FIELD_TYPES}, text)`, (...args: [...Fields, string]) =>
    checkTimestamp(fromLocalTime(makeTimestamp(...args), zoneOrOffset(args[6]))),
  ),
  fn(`make_interval(int4, ${FIELD_TYPES})`, makeInterval),
  fn('to_timestamp(float8)', fromUnixTime),
];
