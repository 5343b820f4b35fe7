/** Timestamps in ISO 8601's order: `2024-02-29 13:45:00.5+01`, and the words such as `now` and `infinity`. */
import { SqlError, unsupported } from '@quintet/runtime';
import { trimSpace } from '../declarations/define-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { subtractExactly } from '../scalars/int8.ts';
import {
  civilFromDays,
  daysFromCivil,
  daysInMonth,
  EPOCH_UNIX_SECONDS,
  MICROS_PER_DAY,
  MICROS_PER_SECOND,
} from './calendar.ts';
import { findTimeZone, fixedZone, parseOffset, type TimeZone } from './time-zone.ts';
import {
  checkTimestamp,
  fromLocalTime,
  isFiniteTimestamp,
  joinTimestamp,
  sessionTimeZone,
  splitTimestamp,
  type Timestamp,
  TIMESTAMP_INFINITY,
  TIMESTAMP_MINUS_INFINITY,
  toLocalTime,
} from './timestamp.ts';

const DATE = String.raw`(?<year>\d{4,9})-(?<month>\d\d?)-(?<day>\d\d?)`;
const TIME = String.raw`(?:(?:\s+|T)(?<hour>\d\d?):(?<minute>\d\d?)(?::(?<second>\d\d?)(?<fraction>\.\d+)?)?)?`;
const ZONE = String.raw`(?:\s*(?:(?<offset>[+-][\d:]+)|(?<zone>z|utc|gmt|[a-z]+\/[\w/+-]+)))?`;
const ISO = new RegExp(String.raw`^${DATE}${TIME}${ZONE}(?:\s+(?<era>bc|ad))?$`, 'i');

const MAX_OFFSET_SECONDS = 16 * 3600 - 1;
const DAYS_FROM_TODAY = new Map([
  ['yesterday', -1],
  ['today', 0],
  ['tomorrow', 1],
]);
const CONSTANTS = new Map([
  ['infinity', TIMESTAMP_INFINITY],
  ['-infinity', TIMESTAMP_MINUS_INFINITY],
  ['epoch', -EPOCH_UNIX_SECONDS * MICROS_PER_SECOND],
]);

type Fields = Readonly<Record<string, string | undefined>>;

function localTimeOf(fields: Fields, text: string): Timestamp {
  const field = (name: string): number => Number(fields[name] ?? 0);
  const year = fields.era?.toLowerCase() === 'bc' ? 1 - field('year') : field('year');
  const [month, day] = [field('month'), field('day')];
  const seconds = field('hour') * 3600 + field('minute') * 60 + field('second');
  const micros = seconds * MICROS_PER_SECOND + Math.round(field('fraction') * MICROS_PER_SECOND);
  const isDate = field('year') > 0 && month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
  if (!isDate || field('minute') > 59 || field('second') > 60 || micros > MICROS_PER_DAY) {
    throw new SqlError('datetime_field_overflow', `date/time field value out of range: "${text}"`);
  }
  return joinTimestamp(daysFromCivil({ year, month, day }), micros);
}

function zoneOf({ offset, zone }: Fields, text: string): TimeZone | undefined {
  if (offset !== undefined) {
    const seconds = parseOffset(offset);
    if (seconds !== undefined && Math.abs(seconds) <= MAX_OFFSET_SECONDS) return fixedZone(seconds);
    throw new SqlError('invalid_time_zone_displacement_value', `time zone displacement out of range: "${text}"`);
  }
  if (zone === undefined) return undefined;
  const found = findTimeZone(zone);
  if (!found) throw new SqlError('invalid_parameter_value', `time zone "${zone.toLowerCase()}" not recognized`);
  return found;
}

/** A `timestamp` ignores any zone in the text, as in PostgreSQL. */
export function parseTimestamp(text: string, withZone: boolean, env: Environment): Timestamp {
  const word = trimSpace(text).toLowerCase();
  const fields = ISO.exec(word)?.groups;
  if (fields) {
    const local = localTimeOf(fields, text);
    const zone = zoneOf(fields, text);
    return checkTimestamp(withZone ? fromLocalTime(local, zone ?? sessionTimeZone(env)) : local, text);
  }
  if (CONSTANTS.has(word)) return CONSTANTS.get(word)!;
  const localNow = toLocalTime(env.transactionStart, sessionTimeZone(env));
  if (word === 'now') return withZone ? env.transactionStart : localNow;
  if (DAYS_FROM_TODAY.has(word)) {
    const midnight = joinTimestamp(splitTimestamp(localNow).days + DAYS_FROM_TODAY.get(word)!, 0);
    return withZone ? fromLocalTime(midnight, sessionTimeZone(env)) : midnight;
  }
  if (/\d\D+\d|\d{6}/.test(word)) throw unsupported(`the date and time notation of "${text}"`);
  const typeName = withZone ? 'timestamp with time zone' : 'timestamp';
  throw new SqlError('invalid_datetime_format', `invalid input syntax for type ${typeName}: "${text}"`);
}

function pad(value: number, width = 2): string {
  return String(value).padStart(width, '0');
}

function formatSeconds(seconds: number): string {
  return `${pad(Math.floor(seconds / 3600))}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

/** `+05`, `+05:30` or `+05:53:28`. */
export function formatOffset(seconds: number): string {
  return (seconds < 0 ? '-' : '+') + formatSeconds(Math.abs(seconds)).replace(/(:00)+$/, '');
}

/** With a `zone`, `value` is an instant, and is shown in that zone with its offset. */
export function formatTimestamp(value: Timestamp, zone?: TimeZone): string {
  if (!isFiniteTimestamp(value)) return value > 0 ? 'infinity' : '-infinity';
  const local = zone ? toLocalTime(value, zone) : value;
  const { days, micros } = splitTimestamp(local);
  const { year, month, day } = civilFromDays(days);
  const date = `${pad(year > 0 ? year : 1 - year, 4)}-${pad(month)}-${pad(day)}`;
  const fraction = `.${pad(micros % MICROS_PER_SECOND, 6)}`.replace(/\.?0*$/, '');
  const time = formatSeconds(Math.floor(micros / MICROS_PER_SECOND)) + fraction;
  const offset = zone ? formatOffset(Number(subtractExactly(local, value)) / MICROS_PER_SECOND) : '';
  return `${date} ${time}${offset}${year > 0 ? '' : ' BC'}`;
}
