/**
 * The proleptic Gregorian calendar. Days count from 2000-01-01, and years are astronomical: 1 BC is year 0.
 *
 * The conversions start each year in March, which puts the leap day last, and split time into eras of 400 years,
 * which all have the same length.
 */
export interface CivilDate {
  readonly year: number;
  readonly month: number;
  readonly day: number;
}

export const MICROS_PER_SECOND = 1_000_000;
export const MICROS_PER_MINUTE = 60 * MICROS_PER_SECOND;
export const MICROS_PER_HOUR = 60 * MICROS_PER_MINUTE;
export const SECONDS_PER_DAY = 86_400;
export const MICROS_PER_DAY = SECONDS_PER_DAY * MICROS_PER_SECOND;
/** 2000-01-01, in seconds since 1970. */
export const EPOCH_UNIX_SECONDS = 946_684_800;
/** 2000-01-01, as a Julian day number. */
export const EPOCH_JULIAN_DAY = 2_451_545;

export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');
export const DAY_NAMES = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

export const DAYS_PER_ERA = 146_097;
/** From 0000-03-01 to 2000-01-01. */
const DAYS_BEFORE_EPOCH = 730_425;

function daysBeforeYear(yearOfEra: number): number {
  return yearOfEra * 365 + Math.floor(yearOfEra / 4) - Math.floor(yearOfEra / 100);
}

function daysBeforeMonth(monthsSinceMarch: number): number {
  return Math.floor((153 * monthsSinceMarch + 2) / 5);
}

export function daysFromCivil({ year, month, day }: CivilDate): number {
  const marchYear = month <= 2 ? year - 1 : year;
  const era = Math.floor(marchYear / 400);
  const dayOfEra = daysBeforeYear(marchYear - era * 400) + daysBeforeMonth((month + 9) % 12) + day - 1;
  return era * DAYS_PER_ERA + dayOfEra - DAYS_BEFORE_EPOCH;
}

export function civilFromDays(days: number): CivilDate {
  const era = Math.floor((days + DAYS_BEFORE_EPOCH) / DAYS_PER_ERA);
  const dayOfEra = days + DAYS_BEFORE_EPOCH - era * DAYS_PER_ERA;
  const leapDays = Math.floor(dayOfEra / 1460) - Math.floor(dayOfEra / 36_524) + Math.floor(dayOfEra / 146_096);
  const yearOfEra = Math.floor((dayOfEra - leapDays) / 365);
  const dayOfYear = dayOfEra - daysBeforeYear(yearOfEra);
  const monthsSinceMarch = Math.floor((5 * dayOfYear + 2) / 153);
  const month = ((monthsSinceMarch + 2) % 12) + 1;
  return {
    year: era * 400 + yearOfEra + (month <= 2 ? 1 : 0),
    month,
    day: dayOfYear - daysBeforeMonth(monthsSinceMarch) + 1,
  };
}

export function daysInMonth(year: number, month: number): number {
  if (month !== 2) return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
  return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
}

/** Sunday is 0. */
export function dayOfWeek(days: number): number {
  return modulo(days + 6, 7);
}

/** Monday is 1, and Sunday 7. */
export function isoDayOfWeek(days: number): number {
  return dayOfWeek(days) || 7;
}

export function startOfYear(year: number): number {
  return daysFromCivil({ year, month: 1, day: 1 });
}

/** The Monday of the week that holds January 4. */
export function startOfIsoYear(year: number): number {
  const fourth = startOfYear(year) + 3;
  return fourth - isoDayOfWeek(fourth) + 1;
}

/** An ISO week belongs to the year that has its Thursday. */
export function isoWeekOf(days: number): { year: number; week: number } {
  const { year } = civilFromDays(days - isoDayOfWeek(days) + 4);
  return { year, week: Math.floor((days - startOfIsoYear(year)) / 7) + 1 };
}

/** The year as people count it, where -1 is 1 BC and there is no year 0. */
export function historicalYear(year: number): number {
  return year > 0 ? year : year - 1;
}

/** Which century or millennium a year lies in. The first starts with AD 1, and the one before it is -1. */
export function ordinalPeriod(year: number, yearsLong: number): number {
  return historicalYear(Math.ceil(year / yearsLong));
}

/** Never negative. */
export function modulo(value: number, divisor: number): number {
  return value - Math.floor(value / divisor) * divisor;
}
