/** A date is an int4 of days since 2000-01-01. The two ends of the int4 range stand for the infinities. */
import { SqlError } from '@quintet/runtime';
import { EPOCH_JULIAN_DAY, startOfYear } from './calendar.ts';
import {
  END_OF_TIMESTAMP_DAYS,
  isFiniteTimestamp,
  joinTimestamp,
  splitTimestamp,
  type Timestamp,
  TIMESTAMP_INFINITY,
  TIMESTAMP_MINUS_INFINITY,
} from './timestamp.ts';

export const DATE_INFINITY = 0x7fffffff;
export const DATE_MINUS_INFINITY = -0x80000000;

const END = startOfYear(5_874_898);

export function isFiniteDate(date: number): boolean {
  return date !== DATE_INFINITY && date !== DATE_MINUS_INFINITY;
}

export function checkDate(date: number, text?: string): number {
  if (date >= -EPOCH_JULIAN_DAY && date < END) return date;
  throw new SqlError('datetime_field_overflow', `date out of range${text === undefined ? '' : `: "${text}"`}`);
}

export function dateToTimestamp(date: number): Timestamp {
  if (!isFiniteDate(date)) return date > 0 ? TIMESTAMP_INFINITY : TIMESTAMP_MINUS_INFINITY;
  if (date >= END_OF_TIMESTAMP_DAYS) throw new SqlError('datetime_field_overflow', 'date out of range for timestamp');
  return joinTimestamp(date, 0);
}

export function timestampToDate(value: Timestamp): number {
  if (!isFiniteTimestamp(value)) return value > 0 ? DATE_INFINITY : DATE_MINUS_INFINITY;
  return splitTimestamp(value).days;
}
