/** Makes a date and time of the fields that a template found. What is missing comes from 0001-01-01 BC, midnight. */
import {
  civilFromDays,
  daysFromCivil,
  daysInMonth,
  EPOCH_JULIAN_DAY,
  joinClock,
  MAX_OFFSET_HOURS,
  MICROS_PER_SECOND,
  modulo,
  NO_TYPMOD,
  readingAs,
  refuse,
  splitClock,
  startOfIsoYear,
  startOfYear,
} from '@quintet/types';
import { formatError, scanDatetime, type ScannedFields } from './datetime-scanner.ts';

export interface TemplateReading {
  readonly days: number;
  readonly micros: number;
  /** Seconds east of Greenwich, if the text says. */
  readonly offset: number | undefined;
  readonly precision: number;
}

/** Astronomical. */
function yearOf({ values: { year = 0, century = 0, bc }, shortYear }: ScannedFields): number {
  const sign = bc ? -1 : 1;
  if (!century || (year && !shortYear)) return year * sign + (year * sign < 0 ? 1 : 0);
  // A century alone means its first year, and its year 00 is its last.
  const within = year ? year % 100 || 100 : century * sign > 0 ? 1 : 100;
  const count = (Math.abs(century) - 1) * 100 + within;
  return century * sign > 0 ? count : 1 - count;
}

function daysOf(fields: ScannedFields): number {
  const { values, calendar } = fields;
  let date = values.julian
    ? civilFromDays(values.julian - EPOCH_JULIAN_DAY)
    : { year: yearOf(fields), month: 1, day: 1 };
  let { dayOfYear } = values;
  if (values.week && calendar === 'iso') {
    const sinceMonday = values.weekday ? modulo(values.weekday - 2, 7) : 0;
    date = civilFromDays(startOfIsoYear(date.year) + (values.week - 1) * 7 + sinceMonday);
  } else if (values.week) dayOfYear = (values.week - 1) * 7 + 1;
  let { year } = date;
  let month = values.month || date.month;
  let day = values.weekOfMonth ? (values.weekOfMonth - 1) * 7 + 1 : values.day || date.day;
  if (dayOfYear && (month <= 1 || day <= 1)) {
    if (!year && !values.bc) throw formatError('cannot calculate day of year without year information');
    const counted = civilFromDays((calendar === 'iso' ? startOfIsoYear : startOfYear)(year) + dayOfYear - 1);
    if (calendar === 'iso') ({ year, month, day } = counted);
    else if (counted.year !== year) refuse('field');
    else [month, day] = [month <= 1 ? counted.month : month, day <= 1 ? counted.day : day];
  }
  if (month < 1 || month > 12 || day < 1 || day > daysInMonth(year, month)) refuse('field');
  return daysFromCivil({ year, month, day });
}

function microsOf({ values, twelveHours }: ScannedFields): number {
  const base = splitClock((values.secondOfDay ?? 0) * MICROS_PER_SECOND);
  let hour = values.hour || base.hour;
  if (twelveHours) {
    if (hour < 1 || hour > 12) throw formatError(`hour "${hour}" is invalid for the 12-hour clock`);
    hour = (hour % 12) + (values.pm ? 12 : 0);
  }
  const [minute, second] = [values.minute || base.minute, values.second || base.second];
  const micro = (values.milli ?? 0) * 1000 + (values.micro ?? 0);
  const isValid =
    Math.min(hour, minute, second, micro) >= 0 && hour < 24 && minute < 60 && second < 60 && micro < MICROS_PER_SECOND;
  return isValid ? joinClock({ hour, minute, second, micro }) : refuse('field');
}

function offsetOf({ values: { offsetHour = 0, offsetMinute = 0 }, offsetSign }: ScannedFields): number | undefined {
  if (offsetHour < 0 || offsetHour > MAX_OFFSET_HOURS || offsetMinute < 0 || offsetMinute > 59) refuse('offset');
  return offsetSign && offsetSign * (offsetHour * 3600 + offsetMinute * 60) + 0;
}

export function readByTemplate(text: string, template: string, strict = false): TemplateReading {
  const fields = scanDatetime(text, template, strict);
  return readingAs('timestamp', text, () => ({
    micros: microsOf(fields),
    days: daysOf(fields),
    offset: offsetOf(fields),
    precision: fields.precision ?? NO_TYPMOD,
  }));
}
