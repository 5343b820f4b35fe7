/**
 * A timestamp is an int8 of microseconds since 2000-01-01: on the wall clock for `timestamp`, and in UTC for
 * `timestamptz`. The two ends of the int8 range stand for the infinities.
 */
import { SqlError } from '@quintet/runtime';
import type { Environment } from '../declarations/environment.ts';
import { divideRounding, powerOfTen } from '../numeric/numeric.ts';
import { addExactly, type Int8, MAX_INT8, MIN_INT8, multiplyExactly, subtractExactly } from '../scalars/int8.ts';
import { daysFromCivil, MICROS_PER_DAY, MICROS_PER_SECOND } from './calendar.ts';
import { findTimeZone } from './zones/zone-names.ts';
import { offsetOfLocalTime, type TimeZone } from './zones/time-zone.ts';

export type Timestamp = Int8;

export const TIMESTAMP_INFINITY: Timestamp = MAX_INT8;
export const TIMESTAMP_MINUS_INFINITY: Timestamp = MIN_INT8;
export const MAX_TIMESTAMP_PRECISION = 6;

const FIRST = joinTimestamp(daysFromCivil({ year: -4713, month: 11, day: 24 }), 0);
/** The first day that no timestamp reaches. */
export const END_OF_TIMESTAMP_DAYS = daysFromCivil({ year: 294_277, month: 1, day: 1 });
const END = joinTimestamp(END_OF_TIMESTAMP_DAYS, 0);

export function isFiniteTimestamp(value: Timestamp): boolean {
  return typeof value === 'number' || (value !== TIMESTAMP_INFINITY && value !== TIMESTAMP_MINUS_INFINITY);
}

export function checkTimestamp(value: Timestamp, text?: string): Timestamp {
  // The range reaches past every number, so only a bigint can lie outside it.
  if (typeof value === 'number' || (value >= FIRST && value < END)) return value;
  throw new SqlError('datetime_field_overflow', `timestamp out of range${text === undefined ? '' : `: "${text}"`}`);
}

export function joinTimestamp(days: number, micros: number): Timestamp {
  return addExactly(multiplyExactly(days, MICROS_PER_DAY), micros);
}

export function splitTimestamp(value: Timestamp): { days: number; micros: number } {
  if (typeof value === 'number') {
    const micros = (value % MICROS_PER_DAY) + (value % MICROS_PER_DAY < 0 ? MICROS_PER_DAY : 0);
    return { days: Math.round((value - micros) / MICROS_PER_DAY) | 0, micros };
  }
  const days = Number(divideRounding(value, MICROS_PER_DAY, 'floor'));
  return { days, micros: Number(subtractExactly(value, joinTimestamp(days, 0))) };
}

/** Rounds a count of microseconds to `precision` decimals of a second. */
export function roundMicros<T extends Int8>(micros: T, precision: number): T {
  if (precision < 0 || precision >= MAX_TIMESTAMP_PRECISION) return micros;
  const unit = powerOfTen(MAX_TIMESTAMP_PRECISION - precision);
  return multiplyExactly(divideRounding(micros, unit, 'nearest'), unit) as T;
}

export function fitTimestamp(value: Timestamp, typmod: number): Timestamp {
  return isFiniteTimestamp(value) ? roundMicros(value, typmod) : value;
}

export function sessionTimeZone(env: Environment): TimeZone {
  return findTimeZone(env.setting('TimeZone'))!;
}

export function wholeSeconds(value: Timestamp): number {
  return Number(divideRounding(value, MICROS_PER_SECOND, 'floor'));
}

/** What the clocks of `zone` show at `instant`. The result may lie just outside the range of timestamps. */
export function toLocalTime(instant: Timestamp, zone: TimeZone): Timestamp {
  if (!isFiniteTimestamp(instant)) return instant;
  return addExactly(instant, zone.periodAt(wholeSeconds(instant)).offset * MICROS_PER_SECOND);
}

export function fromLocalTime(local: Timestamp, zone: TimeZone): Timestamp {
  if (!isFiniteTimestamp(local)) return local;
  return subtractExactly(local, offsetOfLocalTime(zone, wholeSeconds(local)) * MICROS_PER_SECOND);
}

/** What the session's wall clock showed when the transaction started. */
export function localNow(env: Environment): { days: number; micros: number } {
  return splitTimestamp(toLocalTime(env.transactionStart, sessionTimeZone(env)));
}
