/** The text input of dates, times and timestamps. What ISO output looks like is read directly, without tokens. */
import type { Environment } from '../../declarations/environment.ts';
import { daysFromCivil, daysInMonth, EPOCH_UNIX_SECONDS, MICROS_PER_SECOND, SECONDS_PER_DAY } from '../calendar.ts';
import { checkDate, DATE_INFINITY, DATE_MINUS_INFINITY, dateToTimestamp } from '../date.ts';
import { MAX_OFFSET_HOURS, type ZonedTime } from '../time.ts';
import { checkTimestamp, fromLocalTime, joinTimestamp, sessionTimeZone, type Timestamp } from '../timestamp.ts';
import { fixedZone, offsetOfLocalTime } from '../zones/time-zone.ts';
import { readDateAndTime, type Reading, readTimeOfDay } from './datetime-reader.ts';
import { readingAs } from './input-errors.ts';

const CONSTANTS = {
  epoch: -EPOCH_UNIX_SECONDS / SECONDS_PER_DAY,
  infinity: DATE_INFINITY,
  '-infinity': DATE_MINUS_INFINITY,
};

const ISO = /^\d{4}-\d\d-\d\d(?:[ T](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?(Z|[+-]\d\d(?::[0-5]\d)?)?)?$/;
const ISO_DATE_LENGTH = 10;
const UTC = fixedZone(0);

function twoDigits(text: string, position: number): number {
  return (text.charCodeAt(position) - 48) * 10 + text.charCodeAt(position + 1) - 48;
}

/** Undefined for anything else, valid or not. */
function readIso(text: string): Reading | undefined {
  const match = ISO.exec(text);
  if (!match) return undefined;
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2);
  const month = twoDigits(text, 5);
  const day = twoDigits(text, 8);
  if (year < 1 || month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) return undefined;
  const days = daysFromCivil({ year, month, day });
  if (text.length === ISO_DATE_LENGTH) return { days, micros: 0, zone: undefined };

  const [, fraction, offset] = match;
  const seconds = twoDigits(text, 11) * 3600 + twoDigits(text, 14) * 60 + twoDigits(text, 17);
  const micros = seconds * MICROS_PER_SECOND + (fraction ? Math.round(Number(fraction) * MICROS_PER_SECOND) : 0);
  if (offset === undefined || offset === 'Z') return { days, micros, zone: offset ? UTC : undefined };
  if (twoDigits(offset, 1) > MAX_OFFSET_HOURS) return undefined;
  const size = twoDigits(offset, 1) * 3600 + (offset.length > 3 ? twoDigits(offset, 4) * 60 : 0);
  return { days, micros, zone: fixedZone(offset.startsWith('-') ? -size : size) };
}

export function parseDate(text: string, env: Environment): number {
  const reading = readIso(text) ?? readingAs('date', text, () => readDateAndTime(text, env));
  return typeof reading === 'string' ? CONSTANTS[reading] : checkDate(reading.days, text);
}

/** A `timestamp` ignores any zone in the text. */
export function parseTimestamp(text: string, withZone: boolean, env: Environment): Timestamp {
  const reading =
    readIso(text) ??
    readingAs(withZone ? 'timestamp with time zone' : 'timestamp', text, () => readDateAndTime(text, env));
  if (typeof reading === 'string') return dateToTimestamp(CONSTANTS[reading]);
  const local = joinTimestamp(reading.days, reading.micros);
  return checkTimestamp(withZone ? fromLocalTime(local, reading.zone ?? sessionTimeZone(env)) : local, text);
}

export function parseTime(text: string, env: Environment): number {
  return readingAs('time', text, () => readTimeOfDay(text, env)).micros;
}

export function zonedTimeOf({ days, micros, zone }: Reading, env: Environment): ZonedTime {
  const local = days * SECONDS_PER_DAY + Math.floor(micros / MICROS_PER_SECOND);
  return { micros, offset: offsetOfLocalTime(zone ?? sessionTimeZone(env), local) };
}

export function parseZonedTime(text: string, env: Environment): ZonedTime {
  return zonedTimeOf(
    readingAs('time with time zone', text, () => readTimeOfDay(text, env)),
    env,
  );
}
