/** `extract`, which gives a numeric, and `date_part`, which gives the same as a float8. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  addNumerics,
  civilFromDays,
  dateToTimestamp,
  dayOfWeek,
  DAYS_PER_MONTH,
  divideNumerics,
  type Environment,
  EPOCH_JULIAN_DAY,
  EPOCH_UNIX_SECONDS,
  findTimeUnit,
  historicalYear,
  type Int8,
  type Interval,
  isFiniteDate,
  isFiniteTimestamp,
  isoDayOfWeek,
  isoWeekOf,
  MICROS_PER_DAY,
  MICROS_PER_MINUTE,
  MICROS_PER_SECOND,
  multiplyExactly,
  type Numeric,
  numeric,
  numericToFloat,
  ordinalPeriod,
  remainderExactly,
  SECONDS_PER_DAY,
  sessionTimeZone,
  splitClock,
  splitTimestamp,
  startOfYear,
  type Timestamp,
  typeFacts,
  utcMicros,
  wholeSeconds,
  type ZonedTime,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';

type Extractor<T> = (value: T, field: string, env: Environment) => Numeric | null | undefined;
type Fields<T> = Readonly<Partial<Record<string, (value: T) => number>>>;

const OTHER_FIELDS = new Map([
  ...['epoch', 'dow', 'isodow', 'doy', 'isoyear', 'julian'].map((field) => [field, field] as const),
  ...Object.entries({ j: 'julian', jd: 'julian', mm: 'minute' }),
]);

/** The fields that are infinite for an infinite value. The others go round in circles, and are null. */
const GROWING = new Set(['year', 'decade', 'century', 'millennium', 'julian', 'isoyear', 'epoch']);

const OF_DATE: Fields<number> = {
  day: (days) => civilFromDays(days).day,
  month: (days) => civilFromDays(days).month,
  quarter: (days) => Math.ceil(civilFromDays(days).month / 3),
  year: (days) => historicalYear(civilFromDays(days).year),
  decade: (days) => Math.floor(civilFromDays(days).year / 10),
  century: (days) => ordinalPeriod(civilFromDays(days).year, 100),
  millennium: (days) => ordinalPeriod(civilFromDays(days).year, 1000),
  week: (days) => isoWeekOf(days).week,
  isoyear: (days) => historicalYear(isoWeekOf(days).year),
  dow: dayOfWeek,
  isodow: isoDayOfWeek,
  doy: (days) => days - startOfYear(civilFromDays(days).year) + 1,
  julian: (days) => days + EPOCH_JULIAN_DAY,
  epoch: (days) => days * SECONDS_PER_DAY + EPOCH_UNIX_SECONDS,
};

const OF_OFFSET: Fields<number> = {
  timezone: (offset) => offset,
  timezone_hour: (offset) => offset / 3600,
  timezone_minute: (offset) => (offset / 60) % 60,
};

const OF_INTERVAL: Fields<Interval> = {
  day: ({ days }) => days,
  month: ({ months }) => months % 12,
  quarter: ({ months }) => Math.trunc((months % 12) / 3) + 1,
  year: ({ months }) => months / 12,
  decade: ({ months }) => months / 120,
  century: ({ months }) => months / 1200,
  millennium: ({ months }) => months / 12_000,
};

const SECOND_SCALES: Readonly<Partial<Record<string, number>>> = { microsecond: 0, millisecond: 3, second: 6 };

function whole<T>(fields: Fields<T>, field: string, value: T): Numeric | undefined {
  const read = fields[field];
  return read && numeric(Math.trunc(read(value)) + 0);
}

function ofClock(micros: Int8, field: string): Numeric | undefined {
  if (field === 'hour' || field === 'minute') return numeric(splitClock(micros)[field]);
  if (field === 'epoch') return numeric(micros, 6);
  const scale = SECOND_SCALES[field];
  return scale === undefined ? undefined : numeric(remainderExactly(micros, MICROS_PER_MINUTE), scale);
}

function ofInfinity(value: Int8, field: string): Numeric | null {
  return GROWING.has(field) ? numeric(value > 0 ? Infinity : -Infinity) : null;
}

function ofDate(days: number, field: string): Numeric | null | undefined {
  return isFiniteDate(days) || !OF_DATE[field] ? whole(OF_DATE, field, days) : ofInfinity(days, field);
}

function ofTimestamp(value: Timestamp, field: string, offset?: number): Numeric | null | undefined {
  if (!isFiniteTimestamp(value)) return ofInfinity(value, field);
  if (field === 'epoch') return numeric(addExactly(value, EPOCH_UNIX_SECONDS * MICROS_PER_SECOND), 6);
  const { days, micros } = splitTimestamp(offset ? addExactly(value, offset * MICROS_PER_SECOND) : value);
  const part = whole(OF_DATE, field, days) ?? ofClock(micros, field);
  if (field === 'julian') return addNumerics(part!, divideNumerics(numeric(micros), numeric(MICROS_PER_DAY)));
  return part ?? (offset === undefined ? undefined : whole(OF_OFFSET, field, offset));
}

function ofZonedTime(time: ZonedTime, field: string): Numeric | undefined {
  return whole(OF_OFFSET, field, time.offset) ?? ofClock(field === 'epoch' ? utcMicros(time) : time.micros, field);
}

/** In an interval's epoch, a year has 365.25 days. */
function ofInterval(value: Interval, field: string): Numeric | undefined {
  const { months, days, micros } = value;
  if (field !== 'epoch') return whole(OF_INTERVAL, field, value) ?? ofClock(micros, field);
  const quarterDays = Math.trunc(months / 12) * 1461 + ((months % 12) * DAYS_PER_MONTH + days) * 4;
  return numeric(addExactly(multiplyExactly(quarterDays, MICROS_PER_DAY / 4), micros), 6);
}

export function unitError(word: string, type: string, isKnown: boolean): SqlError {
  const message = `unit "${word.toLowerCase()}" not ${isKnown ? 'supported' : 'recognized'} for type ${typeFacts(type).displayName}`;
  return new SqlError(isKnown ? 'feature_not_supported' : 'invalid_parameter_value', message);
}

function extraction<T>(
  type: string,
  extractor: Extractor<T>,
): (word: string, value: T, env: Environment) => Numeric | null {
  return (word, value, env) => {
    const field = findTimeUnit(word) ?? OTHER_FIELDS.get(word.toLowerCase());
    const result = field === undefined ? undefined : extractor(value, field, env);
    if (result !== undefined) return result;
    throw unitError(word, type, field !== undefined);
  };
}

function extractors<T>(type: string, extractor: Extractor<T>, datePart = extraction(type, extractor)): Family {
  return [
    fn(`extract(text, ${type})`, extraction(type, extractor)),
    fn(`date_part(text, ${type})`, (word: string, value: T, env: Environment) => {
      const part = datePart(word, value, env);
      return part && numericToFloat(part);
    }),
  ];
}

export const DATETIME_EXTRACTION: Family = [
  // `date_part` takes a date for its midnight, so it also has the fields of a time.
  extractors(
    'date',
    ofDate,
    extraction('timestamp', (days, field) => ofTimestamp(dateToTimestamp(days), field)),
  ),
  extractors<number>('time', ofClock),
  extractors('timetz', ofZonedTime),
  extractors<Timestamp>('timestamp', (value, field) => ofTimestamp(value, field)),
  extractors<Timestamp>('timestamptz', (value, field, env) =>
    ofTimestamp(value, field, sessionTimeZone(env).periodAt(wholeSeconds(value)).offset),
  ),
  extractors('interval', ofInterval),
];
