/** `to_char` of timestamps and intervals. */
import { SqlError } from '@quintet/runtime';
import {
  addExactly,
  type CivilDate,
  civilFromDays,
  type ClockTime,
  DAY_NAMES,
  dayOfWeek,
  DAYS_PER_MONTH,
  daysFromCivil,
  EPOCH_JULIAN_DAY,
  formatOffset,
  type Interval,
  isFiniteTimestamp,
  isoDayOfWeek,
  isoWeekOf,
  MICROS_PER_SECOND,
  modulo,
  MONTH_NAMES,
  ordinalPeriod,
  splitClock,
  splitTimestamp,
  startOfIsoYear,
  startOfYear,
  type Timestamp,
  type TimeZone,
  wholeSeconds,
  type ZonePeriod,
} from '@quintet/types';
import { datetimeTemplate } from './datetime-template.ts';
import { inCaseOf, ordinalSuffix, type PatternNode, romanNumeral } from './template.ts';

/** Of an interval, the year, month and day are counts, and any field may be negative. */
interface Moment {
  readonly date: CivilDate;
  readonly clock: ClockTime;
  readonly days: number;
  readonly dayOfYear: number;
  readonly period: ZonePeriod;
  readonly isInterval: boolean;
}

type NumberPattern = readonly [width: number, read: (moment: Moment) => number];

const NO_ZONE: ZonePeriod = { offset: 0, isDst: false, abbreviation: '' };
const NEEDS_CALENDAR = /^(TZ.?|OF|A\.?D\.?|B\.?C\.?|MON(TH)?|DA?Y|I?D)$/;
const LONGEST_NAME = 9;

function shownYear(year: number, { isInterval }: Moment): number {
  return isInterval || year > 0 ? year : 1 - year;
}

/** `YYYY` is the whole year, and `YYY`, `YY` and `Y` its last digits. */
function yearPatterns(initial: string, yearOf: (moment: Moment) => number): Record<string, NumberPattern> {
  const entries = [1, 2, 3, 4].map((width): [string, NumberPattern] => [
    initial.padEnd(width, 'Y'),
    [width, (moment) => shownYear(yearOf(moment), moment) % (width < 4 ? 10 ** width : Infinity)],
  ]);
  return Object.fromEntries(entries);
}

const HOUR_OF_TWELVE: NumberPattern = [2, ({ clock }) => clock.hour % 12 || 12];
const SECOND_OF_DAY: NumberPattern = [0, ({ clock }) => clock.hour * 3600 + clock.minute * 60 + clock.second];

const NUMBERS: Readonly<Partial<Record<string, NumberPattern>>> = {
  HH: HOUR_OF_TWELVE,
  HH12: HOUR_OF_TWELVE,
  HH24: [2, ({ clock }) => clock.hour],
  MI: [2, ({ clock }) => clock.minute],
  SS: [2, ({ clock }) => clock.second],
  SSSS: SECOND_OF_DAY,
  SSSSS: SECOND_OF_DAY,
  ...yearPatterns('Y', ({ date }) => date.year),
  ...yearPatterns('I', ({ days }) => isoWeekOf(days).year),
  CC: [2, ({ date, isInterval }) => (isInterval ? date.year / 100 : ordinalPeriod(date.year, 100))],
  MM: [2, ({ date }) => date.month],
  DDD: [3, ({ dayOfYear }) => dayOfYear],
  IDDD: [3, ({ days }) => days - startOfIsoYear(isoWeekOf(days).year) + 1],
  DD: [2, ({ date }) => date.day],
  D: [0, ({ days }) => dayOfWeek(days) + 1],
  ID: [0, ({ days }) => isoDayOfWeek(days)],
  W: [0, ({ date }) => Math.trunc((date.day - 1) / 7) + 1],
  WW: [2, ({ dayOfYear }) => Math.trunc((dayOfYear - 1) / 7) + 1],
  IW: [2, ({ days }) => isoWeekOf(days).week],
  J: [0, ({ days }) => days + EPOCH_JULIAN_DAY],
};

/** In these, a minus sign takes the place of a leading zero. */
const SIGN_WITHIN_WIDTH = /^(DDD?|WW|MS|US|FF.)$/;

function digitsOf(name: string, value: number, width: number): string {
  const sign = value <= -1 ? '-' : '';
  const zeros = SIGN_WITHIN_WIDTH.test(name) ? width - sign.length : width;
  return sign + String(Math.abs(Math.trunc(value))).padStart(zeros, '0');
}

function numberText({ name, prefix }: PatternNode, moment: Moment): string | undefined {
  const pattern = NUMBERS[name];
  if (pattern) return digitsOf(name, pattern[1](moment), prefix === 'FM' ? 0 : pattern[0]);
  const { date, clock } = moment;
  if (name === 'Q') return date.month === 0 ? '' : String(Math.trunc((date.month - 1) / 3) + 1);
  if (name === 'Y,YYY') return digitsOf(name, shownYear(date.year, moment), 4).replace(/...$/, ',$&');
  const decimals = name === 'MS' ? 3 : name === 'US' ? 6 : name.startsWith('FF') ? Number(name[2]) : 0;
  return decimals > 0 ? digitsOf(name, clock.micro / 10 ** (6 - decimals), decimals) : undefined;
}

function wordText({ name, prefix }: PatternNode, { date, clock, days, period }: Moment): string {
  const padded = (word: string, width: number): string =>
    prefix === 'FM' || (prefix === 'TM' && name !== 'RM') ? word : word.padEnd(width);
  const dotted = (word: string): string => (name.endsWith('.') ? word.replace(/./g, '$&.') : word);
  switch (name.replaceAll('.', '')) {
    case 'AM':
    case 'PM':
      return dotted(clock.hour % 24 >= 12 ? 'PM' : 'AM');
    case 'AD':
    case 'BC':
      return dotted(date.year > 0 ? 'AD' : 'BC');
    case 'MONTH':
      return padded(MONTH_NAMES[date.month - 1]!, LONGEST_NAME);
    case 'MON':
      return MONTH_NAMES[date.month - 1]!.slice(0, 3);
    case 'DAY':
      return padded(DAY_NAMES[dayOfWeek(days)]!, LONGEST_NAME);
    case 'DY':
      return DAY_NAMES[dayOfWeek(days)]!.slice(0, 3);
    case 'RM': {
      // A negative interval counts back from December.
      const month = date.month > 0 || (date.month === 0 && date.year > 0) ? date.month - 1 : date.month || -12;
      return date.month === 0 && date.year === 0 ? '' : padded(romanNumeral(modulo(month, 12) + 1), 4);
    }
    case 'TZ':
      return period.abbreviation;
    case 'TZH':
      return formatOffset(period.offset).slice(0, 3);
    case 'TZM':
      return formatOffset(period.offset).slice(4, 6) || '00';
    case 'OF':
      return formatOffset(period.offset)
        .slice(0, 6)
        .replace(/^(.)0/, prefix === 'FM' ? '$1' : '$&');
    default:
      return '';
  }
}

function patternText(node: PatternNode, moment: Moment): string {
  if (moment.isInterval && NEEDS_CALENDAR.test(node.name)) {
    throw new SqlError('invalid_datetime_format', 'invalid format specification for an interval value', {
      hint: 'Intervals are not tied to specific calendar dates.',
    });
  }
  const digits = numberText(node, moment);
  if (digits === undefined) return inCaseOf(node.spelling, wordText(node, moment));
  return digits && node.suffix && node.suffix !== 'SP' ? digits + ordinalSuffix(digits, node.suffix) : digits;
}

function write(moment: Moment, template: string): string | null {
  if (template === '') return null;
  let text = '';
  for (const node of datetimeTemplate(template))
    text += node.kind === 'pattern' ? patternText(node, moment) : node.text;
  return text;
}

export function writeTimestamp(value: Timestamp, template: string, zone?: TimeZone): string | null {
  if (!isFiniteTimestamp(value)) return null;
  const period = zone?.periodAt(wholeSeconds(value)) ?? NO_ZONE;
  const { days, micros } = splitTimestamp(addExactly(value, period.offset * MICROS_PER_SECOND));
  const date = civilFromDays(days);
  const dayOfYear = days - startOfYear(date.year) + 1;
  return write({ date, clock: splitClock(micros), days, dayOfYear, period, isInterval: false }, template);
}

export function writeInterval({ months, days, micros }: Interval, template: string): string | null {
  const date = { year: Math.trunc(months / 12), month: months % 12, day: days };
  const dayOfYear = months * DAYS_PER_MONTH + days;
  const clock = splitClock(micros);
  return write({ date, clock, days: daysFromCivil(date), dayOfYear, period: NO_ZONE, isInterval: true }, template);
}
