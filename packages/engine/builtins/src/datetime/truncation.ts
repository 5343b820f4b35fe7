/** `date_trunc` and `date_bin`. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  checkTimestamp,
  civilFromDays,
  daysFromCivil,
  divideRounding,
  type Environment,
  findTimeUnit,
  fitsInt8,
  type Interval,
  interval,
  intervalOutOfRange,
  intervalSpan,
  isFiniteTimestamp,
  isoDayOfWeek,
  joinTimestamp,
  MICROS_PER_HOUR,
  MICROS_PER_MINUTE,
  MICROS_PER_SECOND,
  modulo,
  multiplyExactly,
  resolveTimeZone,
  sessionTimeZone,
  splitTimestamp,
  subtractExactly,
  type Timestamp,
  type TimeUnit,
  type TimeZone,
  toLocalTime,
  truncateMicros,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import { microsBetween } from './arithmetic.ts';
import { instantIn } from './conversions.ts';
import { unitError } from './extraction.ts';

const MICROS: Partial<Record<TimeUnit, number>> = {
  microsecond: 1,
  millisecond: 1000,
  second: MICROS_PER_SECOND,
  minute: MICROS_PER_MINUTE,
  hour: MICROS_PER_HOUR,
};
const MONTHS: Partial<Record<TimeUnit, number>> = {
  month: 1,
  quarter: 3,
  year: 12,
  decade: 120,
  century: 1200,
  millennium: 12_000,
};

function unitOf(word: string, type: string): TimeUnit {
  const unit = findTimeUnit(word);
  if (!unit || unit.startsWith('timezone') || (unit === 'week' && type === 'interval')) {
    throw unitError(word, type, unit !== undefined);
  }
  return unit;
}

function firstDay(days: number, unit: TimeUnit): number {
  const size = MONTHS[unit];
  if (!size) return unit === 'week' ? days - isoDayOfWeek(days) + 1 : days;
  const { year, month } = civilFromDays(days);
  const count = year * 12 + month - 1;
  // Centuries and millennia start in a year that ends in 1, and decades in one that ends in 0.
  const first = count - modulo(count - (unit === 'century' || unit === 'millennium' ? 12 : 0), size);
  return daysFromCivil({ year: Math.floor(first / 12), month: modulo(first, 12) + 1, day: 1 });
}

/** Within a day the offset stays as it is. The start of a day may have another. */
function truncate(word: string, value: Timestamp, zone?: TimeZone): Timestamp {
  if (!isFiniteTimestamp(value)) return value;
  const unit = unitOf(word, zone ? 'timestamptz' : 'timestamp');
  const { days, micros } = splitTimestamp(zone ? toLocalTime(value, zone) : value);
  const size = MICROS[unit];
  if (size) return subtractExactly(value, micros % size);
  const local = joinTimestamp(firstDay(days, unit), 0);
  return zone ? instantIn(local, zone) : checkTimestamp(local);
}

function truncateSpan(word: string, { months, days, micros }: Interval): Interval {
  const unit = unitOf(word, 'interval');
  const [monthSize, microSize] = [MONTHS[unit], MICROS[unit]];
  if (monthSize) return interval(months - (months % monthSize), 0, 0);
  return interval(months, days, microSize ? truncateMicros(micros, microSize) : 0);
}

function bin(stride: Interval, value: Timestamp, origin: Timestamp): Timestamp {
  if (!isFiniteTimestamp(value)) return value;
  if (!isFiniteTimestamp(origin)) throw new SqlError('datetime_field_overflow', 'origin out of range');
  if (stride.months !== 0) {
    throw new SqlError(
      'feature_not_supported',
      'timestamps cannot be binned into intervals containing months or years',
    );
  }
  const size = intervalSpan(stride);
  if (!fitsInt8(size)) throw intervalOutOfRange();
  if (size <= 0) throw new SqlError('datetime_field_overflow', 'stride must be greater than zero');
  const strides = divideRounding(microsBetween(value, origin), size, 'floor');
  return checkTimestamp(addExactly(origin, multiplyExactly(strides, size)));
}

export const DATETIME_TRUNCATION: Family = [
  fn('date_trunc(text, timestamp)', (unit: string, value: Timestamp) => truncate(unit, value)),
  fn('date_trunc(text, timestamptz)', (unit: string, value: Timestamp, env: Environment) =>
    truncate(unit, value, sessionTimeZone(env)),
  ),
  fn('date_trunc(text, timestamptz, text)', (unit: string, value: Timestamp, zone: string) =>
    truncate(unit, value, resolveTimeZone(zone)),
  ),
  fn('date_trunc(text, interval)', truncateSpan),
  fn(['date_bin(interval, timestamp, timestamp)', 'date_bin(interval, timestamptz, timestamptz)'], bin),
];
