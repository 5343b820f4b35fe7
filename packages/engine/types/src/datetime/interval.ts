/**
 * An interval keeps months, days and microseconds apart, since a month has no fixed number of days, nor a day of
 * hours. Only for ordering does a month count as 30 days, and a day as 24 hours.
 *
 * Its typmod has a bit for each field of `DAY TO SECOND` and the like in the high half, and a precision in the low.
 */
import { SqlError } from '@quintet/runtime';
import { comparePrimitives } from '../declarations/define-type.ts';
import { NO_TYPMOD } from '../declarations/data-type.ts';
import {
  addExactly,
  type Int8,
  MAX_INT8,
  MIN_INT8,
  multiplyExactly,
  remainderExactly,
  subtractExactly,
} from '../scalars/int8.ts';
import { MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE } from './calendar.ts';
import { MAX_TIMESTAMP_PRECISION, roundMicros } from './timestamp.ts';

export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly micros: Int8;
}

export const DAYS_PER_MONTH = 30;

const FIELD_BITS = { year: 1 << 2, month: 1 << 1, day: 1 << 3, hour: 1 << 10, minute: 1 << 11, second: 1 << 12 };
const ALL_FIELDS = 0x7fff;
const ANY_PRECISION = 0xffff;

export type IntervalField = keyof typeof FIELD_BITS;

export function intervalOutOfRange(): SqlError {
  return new SqlError('datetime_field_overflow', 'interval out of range');
}

export function fitsInt4(value: Int8): boolean {
  return value >= -0x80000000 && value <= 0x7fffffff;
}

export function fitsInt8(value: Int8): boolean {
  return typeof value === 'number' || (value >= MIN_INT8 && value <= MAX_INT8);
}

export function interval(months: number, days: number, micros: Int8): Interval {
  if (!fitsInt4(months) || !fitsInt4(days) || !fitsInt8(micros)) throw intervalOutOfRange();
  return { months: months | 0, days: days | 0, micros };
}

/** Its length in microseconds, which may pass the range of an int8. */
export function intervalSpan({ months, days, micros }: Interval): Int8 {
  return addExactly(multiplyExactly(months * DAYS_PER_MONTH + days, MICROS_PER_DAY), micros);
}

export function compareIntervals(a: Interval, b: Interval): number {
  return comparePrimitives(intervalSpan(a), intervalSpan(b));
}

/** The fields that a typmod names, from the largest. None if it does not restrict them. */
export function intervalFields(typmod: number): IntervalField[] {
  if (typmod < 0 || typmod >> 16 === ALL_FIELDS) return [];
  return (Object.keys(FIELD_BITS) as IntervalField[]).filter((field) => (typmod >> 16) & FIELD_BITS[field]);
}

export function packIntervalTypmod([fields = ALL_FIELDS, precision, ...rest]: readonly number[]): number {
  const bits = intervalFields(fields << 16).reduce((all, field) => all | FIELD_BITS[field], 0);
  if (rest.length > 0 || fields !== (bits || ALL_FIELDS)) {
    throw new SqlError('invalid_parameter_value', 'invalid INTERVAL type modifier');
  }
  if (precision === undefined) return fields === ALL_FIELDS ? NO_TYPMOD : (fields << 16) | ANY_PRECISION;
  if (precision < 0)
    throw new SqlError('invalid_parameter_value', `INTERVAL(${precision}) precision must not be negative`);
  return (fields << 16) | Math.min(precision, MAX_TIMESTAMP_PRECISION);
}

export function intervalTypeName(typmod: number): string {
  const fields = intervalFields(typmod);
  const range = fields.length > 1 ? ` ${fields[0]} to ${fields.at(-1)}` : fields.map((field) => ` ${field}`).join('');
  const precision = typmod & ANY_PRECISION;
  return `interval${range}${precision === ANY_PRECISION ? '' : `(${precision})`}`;
}

export function truncateMicros(micros: Int8, unit: number): Int8 {
  return subtractExactly(micros, remainderExactly(micros, unit));
}

/** Drops whatever is smaller than `field`. */
function truncateInterval(value: Interval, field: IntervalField): Interval {
  const { months, days, micros } = value;
  switch (field) {
    case 'year':
      return interval(months - (months % 12), 0, 0);
    case 'month':
      return interval(months, 0, 0);
    case 'day':
      return interval(months, days, 0);
    case 'hour':
      return interval(months, days, truncateMicros(micros, MICROS_PER_HOUR));
    case 'minute':
      return interval(months, days, truncateMicros(micros, MICROS_PER_MINUTE));
    case 'second':
      return value;
  }
}

export function fitInterval(value: Interval, typmod: number): Interval {
  if (typmod < 0) return value;
  const { months, days, micros } = truncateInterval(value, intervalFields(typmod).at(-1) ?? 'second');
  return interval(months, days, roundMicros(micros, typmod & ANY_PRECISION));
}
