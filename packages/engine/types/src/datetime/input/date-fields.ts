/**
 * The fields of a date and time, as they are found. A bare number is whichever field comes next, given those that are
 * known and the order that DateStyle sets. No field may be given twice.
 */
import { civilFromDays, daysFromCivil, daysInMonth, startOfYear } from '../calendar.ts';
import { type ClockTime, isTimeOfDay, joinClock } from '../time.ts';
import { refuse } from './input-errors.ts';
import { findKeyword } from './keywords.ts';
import { readInteger, readMicros } from './tokens.ts';

export const Part = {
  year: 1,
  month: 2,
  day: 4,
  date: 7,
  hour: 8,
  minute: 16,
  second: 32,
  fraction: 64,
  time: 120,
  zone: 128,
  dst: 256,
  weekday: 512,
  meridiem: 1024,
  era: 2048,
  constant: 4096,
} as const;

export type NumberField = 'year' | 'month' | 'day' | 'hour' | 'minute' | 'second';

export class DateFields {
  year = 0;
  month = 0;
  day = 0;
  hour = 0;
  minute = 0;
  second = 0;
  micro = 0;
  meridiem: string | undefined;
  era: string | undefined;
  #known = 0;
  #dayOfYear: number | undefined;
  #yearForm: 'full' | 'two digits' | 'astronomical' = 'full';
  #hasMonthName = false;

  /** `order` is `MDY`, `DMY` or `YMD`. */
  constructor(private readonly order: string) {}

  hasAll(parts: number): boolean {
    return (this.#known & parts) === parts;
  }

  hasAny(parts: number): boolean {
    return (this.#known & parts) !== 0;
  }

  claim(parts: number): void {
    if (this.hasAny(parts)) refuse();
    this.#known |= parts;
  }

  set(field: NumberField, value: number): void {
    this.claim(Part[field]);
    this[field] = value;
  }

  setDays(days: number): void {
    this.claim(Part.date);
    Object.assign(this, civilFromDays(days));
    this.#yearForm = 'astronomical';
  }

  setClock(clock: ClockTime): void {
    this.claim(Part.time);
    Object.assign(this, clock);
  }

  /** In `8 January`, the 8 was taken for the month until the name came. */
  setMonthName(month: number): void {
    const wasDay = this.hasAll(Part.month) && !this.#hasMonthName && !this.hasAll(Part.day);
    if (wasDay && this.month >= 1 && this.month <= 31) this.set('day', this.month);
    else this.claim(Part.month);
    this.month = month;
    this.#hasMonthName = true;
  }

  /** `1999-01-08`, `1/8/99`, `08-jan-1999` or `1999.008`. A month's name is placed first, as it leaves no doubt. */
  readDate(text: string): void {
    const parts = [...text.matchAll(/(\d+|[a-z]+).?/g)];
    const last = parts.at(-1);
    if (!last || last.index + last[0].length < text.length) refuse();
    const words = parts.map((part) => part[1]!);
    const names = words.filter((word) => word >= 'a');
    for (const name of names) {
      const keyword = findKeyword(name);
      this.set('month', keyword?.kind === 'month' ? keyword.month : refuse());
    }
    for (const word of words) if (word < 'a') this.readNumber(word, names.length > 0);
    if ((this.#known & ~Part.zone) !== Part.date) refuse();
  }

  readNumber(text: string, hasMonthName = this.#hasMonthName): void {
    const [digits, decimals] = text.split('.') as [string, string?];
    const value = digits ? readInteger(digits) : refuse();
    if (decimals !== undefined && digits.length > 2) return this.readPackedTime(text);
    if (decimals !== undefined) this.micro = readMicros(`.${decimals}`);
    const isLong = text.length >= 3;
    switch (this.#known & Part.date) {
      case 0:
        if (isLong || this.order === 'YMD') return this.#setYear(value, text);
        return this.set(this.order === 'DMY' ? 'day' : 'month', value);
      case Part.year:
        if (text.length !== 3 || value < 1 || value > 366) return this.set('month', value);
        this.#dayOfYear = value;
        return this.claim(Part.month | Part.day);
      case Part.month:
        return hasMonthName && (isLong || this.order === 'YMD') ? this.#setYear(value, text) : this.set('day', value);
      case Part.year | Part.month:
        if (!hasMonthName || !isLong || this.#yearForm !== 'two digits') return this.set('day', value);
        // In `08-Jan-1999` under YMD, the 8 was taken for the year.
        this.set('day', this.year);
        this.year = value;
        this.#yearForm = 'full';
        return;
      case Part.day:
        return this.set('month', value);
      case Part.month | Part.day:
        return this.#setYear(value, text);
      case Part.date:
        return this.readPackedTime(text);
      default:
        refuse();
    }
  }

  /** `19990108` or `990108` while the date is not yet whole, and else a time. */
  readPacked(text: string): void {
    if (text.includes('.') || text.length < 6 || this.hasAll(Part.date)) return this.readPackedTime(text);
    this.#setYear(readInteger(text.slice(0, -4)), text.slice(0, -4));
    this.set('month', Number(text.slice(-4, -2)));
    this.set('day', Number(text.slice(-2)));
  }

  /** `0405`, `040506` or `040506.789`. */
  readPackedTime(text: string): void {
    const [, hour, minute, second = 0, fraction] = /^(\d\d)(\d\d)(\d\d)?(\.\d*)?$/.exec(text) ?? refuse();
    this.setClock({ hour: Number(hour), minute: Number(minute), second: Number(second), micro: readMicros(fraction) });
  }

  /** Checks the fields that are known. Undefined unless they make a whole date. */
  finishDate(): number | undefined {
    const year = this.hasAll(Part.year) ? this.#astronomicalYear() : 0;
    if (this.#dayOfYear !== undefined) return startOfYear(year) + this.#dayOfYear - 1;
    const { month, day } = this;
    if (this.hasAll(Part.month) && (month < 1 || month > 12)) refuse('month or day');
    if (this.hasAll(Part.day) && (day < 1 || day > 31)) refuse('month or day');
    if (!this.hasAll(Part.date)) return undefined;
    return day <= daysInMonth(year, month) ? daysFromCivil({ year, month, day }) : refuse('field');
  }

  /** Microseconds since midnight. */
  finishTime(mustFitDay: boolean): number {
    if (this.meridiem && this.hour > 12) refuse('field');
    if (this.meridiem) this.hour = (this.hour % 12) + (this.meridiem === 'pm' ? 12 : 0);
    return mustFitDay && !isTimeOfDay(this) ? refuse('field') : joinClock(this);
  }

  #setYear(year: number, digits: string): void {
    this.set('year', year);
    this.#yearForm = digits.length <= 2 ? 'two digits' : 'full';
  }

  #astronomicalYear(): number {
    const { year, era } = this;
    if (this.#yearForm === 'astronomical') return year;
    if (this.#yearForm === 'two digits' && era !== 'bc') return year + (year < 70 ? 2000 : 1900);
    if (year <= 0) refuse('field');
    return era === 'bc' ? 1 - year : year;
  }
}
