/** A time zone is a succession of periods, each with its own offset. Instants are in seconds since 2000. */
import { DAYS_PER_ERA, SECONDS_PER_DAY, startOfYear } from '../calendar.ts';

export interface ZonePeriod {
  /** Seconds east of Greenwich. */
  readonly offset: number;
  readonly isDst: boolean;
  readonly abbreviation: string;
}

export interface Transition extends ZonePeriod {
  readonly start: number;
}

export interface TimeZone {
  /** In order. The first starts at minus infinity. */
  readonly transitions: readonly Transition[];
  /** Of an abbreviation whose meaning has changed: the zone whose wall clock says which meaning holds. */
  readonly home?: TimeZone;
  periodAt(instant: number): ZonePeriod;
}

/**
 * Dates and weekdays repeat every 400 years, so a rule that never ends need only be worked out for one such cycle.
 * This one starts after the last year that any rule names.
 */
export const CYCLE_YEARS = { first: 2100, last: 2499 };
const CYCLE_START = startOfYear(CYCLE_YEARS.first) * SECONDS_PER_DAY;
const CYCLE_SECONDS = DAYS_PER_ERA * SECONDS_PER_DAY;

export function fixedZone(offset: number, abbreviation = ''): TimeZone {
  const period = { start: -Infinity, offset, isDst: false, abbreviation };
  return { transitions: [period], periodAt: () => period };
}

/** With `timeless`, the past follows the cycle as the future does. */
export function changingZone(transitions: readonly Transition[], timeless = false): TimeZone {
  return {
    transitions,
    periodAt(instant) {
      if (timeless || instant > CYCLE_START)
        instant -= Math.floor((instant - CYCLE_START) / CYCLE_SECONDS) * CYCLE_SECONDS;
      let low = 0;
      for (let high = transitions.length - 1; low < high;) {
        const middle = (low + high + 1) >> 1;
        if (transitions[middle]!.start <= instant) low = middle;
        else high = middle - 1;
      }
      return transitions[low]!;
    },
  };
}

/**
 * The offset of a wall-clock time. One that a change of the clocks skipped takes the offset from before the
 * change, and one that happened twice the offset from after it.
 */
export function offsetOfLocalTime(zone: TimeZone, local: number): number {
  if (zone.home) return zone.periodAt(local - offsetOfLocalTime(zone.home, local)).offset;
  const after = zone.periodAt(local + SECONDS_PER_DAY).offset;
  return zone.periodAt(local - after).offset === after ? after : zone.periodAt(local - SECONDS_PER_DAY).offset;
}

/** Reads `2`, `-7:52:58` and the like. */
export function clockSeconds(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.split(':').map((part) => Math.abs(parseInt(part)));
  return (text.startsWith('-') ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds) + 0;
}

/** `+05`, `+05:30` or `+05:53:28`. */
export function formatOffset(seconds: number): string {
  const size = Math.abs(seconds);
  const part = (value: number): string => String(Math.floor(value)).padStart(2, '0');
  const hours = (seconds < 0 ? '-' : '+') + part(size / 3600);
  if (size % 3600 === 0) return hours;
  return `${hours}:${part((size / 60) % 60)}${size % 60 === 0 ? '' : `:${part(size % 60)}`}`;
}
