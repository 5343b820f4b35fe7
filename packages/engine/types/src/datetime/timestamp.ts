/**
 * A timestamp is an int8 of microseconds since 2000-01-01: on the wall clock for `timestamp`, and in UTC for
 * `timestamptz`. The two ends of the int8 range stand for the infinities.
 */
import { SqlError } from '@quintet/runtime';
import type { Environment } from '../declarations/environment.ts';
import { divideRounding, powerOfTen } from '../numeric/numeric.ts';
import { addExactly, type Int8, MAX_INT8, MIN_INT8, multiplyExactly, subtractExactly } from '../scalars/int8.ts';
import { daysFromCivil, MICROS_PER_DAY, MICROS_PER_SECOND } from './calendar.ts';
import { findTimeZone, offsetOfLocalTime, type TimeZone } from './time-zone.ts';

export type Timestamp = Int8;

export const TIMESTAMP_INFINITY: Timestamp = MAX_INT8;
export const TIMESTAMP_MINUS_INFINITY: Timestamp = MIN_INT8;
export const MAX_TIMESTAMP_PRECISION = 6;

const FIRST = joinTimestamp(daysFromCivil({ year: -4713, month: 11, day: 24 }), 0);
const END = joinTimestamp(daysFromCivil({ year: 294_277, month: 1, day: 1 }), 0);

export function isFiniteTimestamp(value: Timestamp): boolean {
  return value !== TIMESTAMP_INFINITY && value !== TIMESTAMP_MINUS_INFINITY;
}

export function checkTimestamp(value: Timestamp, text?: string): Timestamp {
  if (value >= FIRST && value < END) return value;
  throw new SqlError('datetime_field_overflow', `timestamp out of range${text === undefined ? '' : `: "${text}"`}`);
}

export function joinTimestamp(days: number, micros: number): Timestamp {
  return addExactly(multiplyExactly(days, MICROS_PER_DAY), micros);
}

export function splitTimestamp(value: Timestamp): { days: number; micros: number } {
  const days = Number(divideRounding(value, MICROS_PER_DAY, 'floor'));
  return { days, micros: Number(subtractExactly(value, joinTimestamp(days, 0))) };
}

/** Rounds to `typmod` decimals of a second. */
export function fitTimestamp(value: Timestamp, typmod: number): Timestamp {
  if (typmod < 0 || !isFiniteTimestamp(value)) return value;
  const unit = powerOfTen(MAX_TIMESTAMP_PRECISION - Math.min(typmod, MAX_TIMESTAMP_PRECISION));
  return multiplyExactly(divideRounding(value, unit, 'nearest'), unit);
}

export function sessionTimeZone(env: Environment): TimeZone {
  return findTimeZone(env.setting('TimeZone'))!;
}

function wholeSeconds(value: Timestamp): number {
  return Number(divideRounding(value, MICROS_PER_SECOND, 'floor'));
}

/** What the clocks of `zone` show at `instant`. The result may lie just outside the range of timestamps. */
export function toLocalTime(instant: Timestamp, zone: TimeZone): Timestamp {
  if (!isFiniteTimestamp(instant)) return instant;
  return addExactly(instant, zone.offsetAt(wholeSeconds(instant)) * MICROS_PER_SECOND);
}

export function fromLocalTime(local: Timestamp, zone: TimeZone): Timestamp {
  if (!isFiniteTimestamp(local)) return local;
  return subtractExactly(local, offsetOfLocalTime(zone, wholeSeconds(local)) * MICROS_PER_SECOND);
}
