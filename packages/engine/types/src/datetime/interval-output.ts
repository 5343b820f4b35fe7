/**
 * Intervals as text, in each IntervalStyle:
 *
 *     postgres          -1 years -2 mons +3 days -04:05:06      sql_standard  -1-2 +3 -4:05:06
 *     postgres_verbose  @ 1 year 2 mons -3 days 4 hours ago     iso_8601      P-1Y-2M3DT-4H-5M-6S
 */
import { formatFraction, formatTime } from './datetime-output.ts';
import { MICROS_PER_MINUTE, MICROS_PER_SECOND } from './calendar.ts';
import type { Interval } from './interval.ts';
import { splitClock } from './time.ts';
import { remainderExactly } from '../scalars/int8.ts';

const WORDS = ['year', 'mon', 'day', 'hour', 'min'];

/** Years, months, days, hours, minutes, and microseconds. */
function partsOf({ months, days, micros }: Interval): number[] {
  const { hour, minute } = splitClock(micros);
  return [
    Math.trunc(months / 12),
    months % 12,
    days,
    hour,
    minute,
    Number(remainderExactly(micros, MICROS_PER_MINUTE)),
  ];
}

function secondsText(micros: number): string {
  const whole = Math.floor(Math.abs(micros) / MICROS_PER_SECOND);
  return `${micros < 0 ? '-' : ''}${whole}${formatFraction(micros % MICROS_PER_SECOND)}`;
}

function counted(count: number, word: string): string {
  return `${count} ${word}${count === 1 ? '' : 's'}`;
}

function unsignedClock({ micros }: Interval): string {
  return formatTime(micros < 0 ? -micros : micros);
}

/** A positive part has a plus sign if it follows a negative one. */
function postgres(value: Interval): string {
  const pieces = [];
  let plus = '';
  for (const [index, count] of partsOf(value).slice(0, 3).entries()) {
    if (count === 0) continue;
    pieces.push((count > 0 ? plus : '') + counted(count, WORDS[index]!));
    plus = count < 0 ? '+' : '';
  }
  if (value.micros !== 0 || pieces.length === 0) pieces.push((value.micros < 0 ? '-' : plus) + unsignedClock(value));
  return pieces.join(' ');
}

/** If the first part is negative, all change their sign and `ago` follows. */
function verbose(value: Interval): string {
  const parts = partsOf(value);
  const sign = Math.sign(parts.find((count) => count !== 0) ?? 0);
  if (sign === 0) return '@ 0';
  const pieces = parts.flatMap((count, index) => {
    if (count === 0) return [];
    if (index < WORDS.length) return counted(count * sign, WORDS[index]!);
    return `${secondsText(count * sign)} sec${Math.abs(count) === MICROS_PER_SECOND ? '' : 's'}`;
  });
  return `@ ${pieces.join(' ')}${sign < 0 ? ' ago' : ''}`;
}

/** The standard has one sign, and either years and months or days and time. Anything else shows all three signs. */
function sqlStandard(value: Interval): string {
  const { months, days, micros } = value;
  const parts = [months, days, micros];
  const yearMonth = `${Math.floor(Math.abs(months) / 12)}-${Math.abs(months) % 12}`;
  const clock = unsignedClock(value).replace(/^0/, '');
  const isNegative = parts.some((part) => part < 0);
  if ((isNegative && parts.some((part) => part > 0)) || (months !== 0 && (days !== 0 || micros !== 0))) {
    return [yearMonth, Math.abs(days), clock].map((text, index) => `${parts[index]! < 0 ? '-' : '+'}${text}`).join(' ');
  }
  const sign = isNegative ? '-' : '';
  if (months !== 0) return sign + yearMonth;
  if (days !== 0) return `${days} ${clock}`;
  return micros === 0 ? '0' : sign + clock;
}

function iso8601(value: Interval): string {
  const pieces = partsOf(value).map((count, index) => {
    if (count === 0) return '';
    return index < WORDS.length ? `${count}${'YMDHM'[index]}` : `${secondsText(count)}S`;
  });
  const [date, time] = [pieces.slice(0, 3).join(''), pieces.slice(3).join('')];
  return date || time ? `P${date}${time && 'T'}${time}` : 'PT0S';
}

const STYLES: Readonly<Record<string, (value: Interval) => string>> = {
  postgres,
  postgres_verbose: verbose,
  sql_standard: sqlStandard,
  iso_8601: iso8601,
};

export function formatInterval(value: Interval, style: string): string {
  return STYLES[style]!(value);
}
