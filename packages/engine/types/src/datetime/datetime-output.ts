/**
 * Dates and times as text. `style` is the value of DateStyle:
 *
 *     ISO       1997-12-17 07:37:16-08           SQL     12/17/1997 07:37:16 PST
 *     Postgres  Wed Dec 17 07:37:16 1997 PST     German  17.12.1997 07:37:16 PST
 */
import { addExactly, type Int8 } from '../scalars/int8.ts';
import { type CivilDate, civilFromDays, DAY_NAMES, dayOfWeek, MICROS_PER_SECOND, MONTH_NAMES } from './calendar.ts';
import { isFiniteDate } from './date.ts';
import { splitClock, type ZonedTime } from './time.ts';
import { isFiniteTimestamp, splitTimestamp, type Timestamp, wholeSeconds } from './timestamp.ts';
import { formatOffset, type TimeZone } from './zones/time-zone.ts';

const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0'));

/** The point and the decimals of a second that are needed, if any are. */
export function formatFraction(micro: number): string {
  if (micro === 0) return '';
  let digits = Math.abs(micro) + MICROS_PER_SECOND;
  while (digits % 10 === 0) digits /= 10;
  return `.${String(digits).slice(1)}`;
}

/** `micros` is not negative, and may be more than a day. */
export function formatTime(micros: Int8): string {
  const { hour, minute, second, micro } = splitClock(micros);
  return `${TWO_DIGITS[hour] ?? hour}:${TWO_DIGITS[minute]}:${TWO_DIGITS[second]}${formatFraction(micro)}`;
}

export function formatZonedTime({ micros, offset }: ZonedTime): string {
  return formatTime(micros) + formatOffset(offset);
}

function yearText(year: number): string {
  return year >= 1000 ? String(year) : String(year > 0 ? year : 1 - year).padStart(4, '0');
}

function dateText({ year, month, day }: CivilDate, style: string): string {
  if (style.startsWith('ISO')) return `${yearText(year)}-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}`;
  const separator = style.startsWith('SQL') ? '/' : style.startsWith('German') ? '.' : '-';
  const [first, second] = separator === '.' || style.endsWith('DMY') ? [day, month] : [month, day];
  return [TWO_DIGITS[first], TWO_DIGITS[second], yearText(year)].join(separator);
}

function wordyText(days: number, { year, month, day }: CivilDate, time: string, style: string): string {
  const monthAndDay = [MONTH_NAMES[month - 1]!.slice(0, 3), TWO_DIGITS[day]];
  if (style.endsWith('DMY')) monthAndDay.reverse();
  return [DAY_NAMES[dayOfWeek(days)]!.slice(0, 3), ...monthAndDay, time, yearText(year)].join(' ');
}

export function formatDate(days: number, style: string): string {
  if (!isFiniteDate(days)) return days > 0 ? 'infinity' : '-infinity';
  const date = civilFromDays(days);
  return dateText(date, style) + (date.year > 0 ? '' : ' BC');
}

/** With a `zone`, `value` is an instant, and is shown as the clocks of that zone show it. */
export function formatTimestamp(value: Timestamp, style: string, zone?: TimeZone): string {
  if (!isFiniteTimestamp(value)) return value > 0 ? 'infinity' : '-infinity';
  const period = zone?.periodAt(wholeSeconds(value));
  const { days, micros } = splitTimestamp(period ? addExactly(value, period.offset * MICROS_PER_SECOND) : value);
  const date = civilFromDays(days);
  const time = formatTime(micros);
  let text = style.startsWith('Postgres') ? wordyText(days, date, time, style) : `${dateText(date, style)} ${time}`;
  if (period) text += style.startsWith('ISO') ? formatOffset(period.offset) : ` ${period.abbreviation.slice(0, 10)}`;
  return date.year > 0 ? text : `${text} BC`;
}
