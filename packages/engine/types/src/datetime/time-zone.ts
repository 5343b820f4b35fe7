/** Time zones, by way of the IANA database that `Intl` carries. Instants are in seconds since 2000. */
import { EPOCH_UNIX_SECONDS, SECONDS_PER_DAY } from './calendar.ts';

export interface TimeZone {
  /** Seconds east of Greenwich. */
  offsetAt(instant: number): number;
}

/** A JavaScript date reaches about 270,000 years each way. */
const MAX_INSTANT = 8e12;
const MAX_CACHED_ZONES = 1024;

const zones = new Map<string, TimeZone>();

export function fixedZone(offset: number): TimeZone {
  return { offsetAt: () => offset };
}

/** Reads `+05`, `-08:00`, `+0530` or `+05:53:28`. */
export function parseOffset(text: string): number | undefined {
  const match = /^([+-]?)(\d{1,2}?)(?::?(\d\d)(?::?(\d\d))?)?$/.exec(text);
  if (!match) return undefined;
  const [hours, minutes, seconds] = match.slice(2).map((part) => Number(part ?? 0)) as [number, number, number];
  return (match[1] === '-' ? -1 : 1) * (hours * 3600 + minutes * 60 + seconds) + 0;
}

function namedZone(name: string): TimeZone | undefined {
  let formatter: Intl.DateTimeFormat;
  try {
    formatter = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  } catch {
    return undefined;
  }
  return {
    offsetAt(instant) {
      const clamped = Math.max(-MAX_INSTANT, Math.min(instant, MAX_INSTANT));
      const text = formatter.format((clamped + EPOCH_UNIX_SECONDS) * 1000);
      return parseOffset(text.slice(text.indexOf('GMT') + 3)) ?? 0;
    },
  };
}

function loadZone(name: string): TimeZone | undefined {
  if (/^(utc|gmt|z|zulu)$/i.test(name)) return fixedZone(0);
  // In POSIX's notation, such as `UTC+3` or `<-03>+03`, offsets count westwards.
  const posixOffset = parseOffset(/^(?:[a-z]{3,}|<[^>]*>)?([+-]?[\d:]+)$/i.exec(name)?.[1] ?? '');
  return posixOffset === undefined ? namedZone(name) : fixedZone(0 - posixOffset);
}

export function findTimeZone(name: string): TimeZone | undefined {
  let zone = zones.get(name);
  if (!zone && (zone = loadZone(name))) {
    if (zones.size >= MAX_CACHED_ZONES) zones.clear();
    zones.set(name, zone);
  }
  return zone;
}

/**
 * The offset of a wall-clock time. One that a change of the clocks skipped takes the offset from before the
 * change, and one that happened twice the offset from after it.
 */
export function offsetOfLocalTime(zone: TimeZone, local: number): number {
  const after = zone.offsetAt(local + SECONDS_PER_DAY);
  return zone.offsetAt(local - after) === after ? after : zone.offsetAt(local - SECONDS_PER_DAY);
}
