/**
 * Zones in POSIX's notation, where offsets count westwards: `UTC+3`, `<+0530>-5:30`, `CET-1CEST,M3.5.0,M10.5.0/3`.
 * Daylight saving without dates follows the present rule of the United States.
 */
import { dayOfWeek, daysFromCivil, daysInMonth, modulo, SECONDS_PER_DAY, startOfYear } from '../calendar.ts';
import { changingZone, clockSeconds, CYCLE_YEARS, fixedZone, type TimeZone, type Transition } from './time-zone.ts';

const CLOCK = String.raw`[+-]?\d+(?::[0-5]?\d(?::[0-5]?\d)?)?`;
const CHANGE = String.raw`(M(?:1[0-2]|0?[1-9])\.[1-5]\.[0-6]|J?\d{1,3})(?:/(${CLOCK}))?`;
const NAME = String.raw`<[^>]*>|[^\d,+<-]`;
const ZONE = new RegExp(`^(${NAME}*)(${CLOCK})(?:(${NAME}+)(${CLOCK})?(?:,${CHANGE},${CHANGE})?)?$`);
const MAX_OFFSET = 168 * 3600 - 1;

/** `M3.2.0` is March's second Sunday. `J60` counts days from 1 without February 29, and `60` from 0 with it. */
function dayOfChange(year: number, spelling: string): number {
  const [first, week = 0, weekday = 0] = spelling.match(/\d+/g)!.map(Number) as [number, ...number[]];
  if (spelling.startsWith('J')) return startOfYear(year) + first - 1 + (first >= 60 ? daysInMonth(year, 2) - 28 : 0);
  if (!spelling.startsWith('M')) return startOfYear(year) + first;
  const monthStart = daysFromCivil({ year, month: first, day: 1 });
  const day = modulo(weekday - dayOfWeek(monthStart), 7) + (week - 1) * 7;
  return monthStart + (day < daysInMonth(year, first) ? day : day - 7);
}

/** `text` is in upper case. */
export function parsePosixZone(text: string): TimeZone | undefined {
  const match = ZONE.exec(text);
  if (!match) return undefined;
  const [, name, west, summerName, summerWest, from = 'M3.2.0', fromTime = '2', to = 'M11.1.0', toTime = '2'] = match;
  const bare = (quoted: string): string => quoted.replace(/^<(.*)>$/, '$1');
  const winter = { offset: 0 - clockSeconds(west!), isDst: false, abbreviation: bare(name!) };
  const offset = summerWest ? 0 - clockSeconds(summerWest) : winter.offset + 3600;
  if (Math.abs(winter.offset) > MAX_OFFSET || (summerWest && Math.abs(offset) > MAX_OFFSET)) return undefined;
  if (!summerName) return fixedZone(winter.offset, winter.abbreviation);

  const summer = { offset, isDst: true, abbreviation: bare(summerName) };
  const transitions: Transition[] = [{ ...winter, start: -Infinity }];
  for (let year = CYCLE_YEARS.first - 1; year <= CYCLE_YEARS.last + 1; year++) {
    const local = (day: string, time: string): number => dayOfChange(year, day) * SECONDS_PER_DAY + clockSeconds(time);
    transitions.push(
      { ...summer, start: local(from, fromTime) - winter.offset },
      { ...winter, start: local(to, toTime) - summer.offset },
    );
  }
  return changingZone(
    transitions.sort((a, b) => a.start - b.start),
    true,
  );
}
