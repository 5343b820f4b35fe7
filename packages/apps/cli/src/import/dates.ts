/** Dates and times as people spell them, turned into ISO 8601. */
import type { DateOrder } from './options.ts';

const LOCALES = ['en', 'de', 'fr', 'es', 'it', 'nl', 'pt'];
const TIME =
  /(?:^|,? +(?:at +)?|T)(\d{1,2}):(\d\d)(?::(\d\d)([.,]\d+)?)? *(?:([ap])\.?m\.?)? *(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?, */i;
const NUMERIC_DATE = /^(\d{1,4}) ?([-/.]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?$/;

let months: Map<string, number> | undefined;

function monthNamed(word: string): number | undefined {
  months ??= new Map([
    ['sep', 9],
    ['sept', 9],
    ...LOCALES.flatMap((locale) =>
      (['long', 'short'] as const).flatMap((month) => {
        const format = new Intl.DateTimeFormat(locale, { month, timeZone: 'UTC' });
        const name = (index: number): string => format.format(Date.UTC(2000, index)).toLowerCase().replace('.', '');
        return Array.from({ length: 12 }, (_, index) => [name(index), index + 1] as const);
      }),
    ),
  ]);
  return months.get(word.toLowerCase());
}

function twoDigits(value: number | string): string {
  return String(value).padStart(2, '0');
}

/** `HH:MM:SS`, with any fraction and offset, or undefined if `text` is no time of day. */
export function readTime(text: string): string | undefined {
  const match = TIME.exec(text);
  return match?.index === 0 ? timeOf(match) : undefined;
}

function timeOf([, hours, minutes, seconds = '00', fraction = '', half, zone = '']: RegExpExecArray):
  string | undefined {
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  return `${twoDigits(hour)}:${minutes}:${seconds}${fraction.replace(',', '.')}${/^[a-z]/i.test(zone) ? '+00' : zone}`;
}

/**
 * `YYYY-MM-DD` and any time, or undefined if `text` is no date. `order` matters only where the spelling leaves it open.
 * Without `yearsFrom`, a year of two digits stays so, after a question mark.
 */
export function readDate(text: string, order: DateOrder, yearsFrom: number | undefined): string | undefined {
  const clock = TIME.exec(text);
  const time = clock && timeOf(clock);
  const parts = dateParts(text.slice(0, clock?.index).replace(WEEKDAY, ''), order);
  if (!parts || time === undefined) return undefined;

  const [written, month, day] = [parts[0], Number(parts[1]), Number(parts[2])];
  if ((written.length !== 2 && written.length !== 4) || parts[2].length > 2) return undefined;
  const from = yearsFrom ?? 2000;
  const year = written.length === 4 ? Number(written) : from + ((Number(written) - (from % 100) + 100) % 100);
  if (year < 1 || month < 1 || month > 12 || day < 1 || day > new Date(Date.UTC(year, month, 0)).getUTCDate())
    return undefined;
  const shownYear = written.length === 2 && yearsFrom === undefined ? `?${written}` : String(year).padStart(4, '0');
  return `${shownYear}-${twoDigits(month)}-${twoDigits(day)}${time ? ` ${time}` : ''}`;
}

/** Year, month and day. */
function dateParts(text: string, order: DateOrder): readonly [string, string | number, string] | undefined {
  const numeric = NUMERIC_DATE.exec(text);
  if (numeric) {
    const [first, second, third] = [numeric[1]!, numeric[3]!, numeric[4]!];
    if (first.length === 4 || order === 'ymd') return [first, second, third];
    if (order === 'dmy') return [third, second, first];
    // Nobody who writes dots puts the month first.
    return numeric[2] === '.' ? undefined : [third, first, second];
  }
  const words = text.replace(/(?<=\d)(?:st|nd|rd|th|er)\b| (?:of|de)(?= )/gi, '').split(/[-/., ]+/);
  const month = words.length === 3 ? words.map(monthNamed).find(Boolean) : undefined;
  const [first, second] = words.filter((word) => /^\d+$/.test(word));
  if (!month || !first || !second) return undefined;
  return first.length === 4 ? [first, month, second] : [second, month, first];
}
