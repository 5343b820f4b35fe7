import { invalidSettingValue } from '@quintet/runtime';
import { findTimeZone, formatOffset } from '@quintet/types';

const MAX_OFFSET_HOURS = 167;

/** A zone that is so many seconds east of Greenwich, in POSIX's notation, where offsets count westwards. */
export function fixedZoneName(seconds: number): string {
  const east = formatOffset(seconds);
  return `<${east}>${east.startsWith('-') ? '+' : '-'}${east.slice(1)}`;
}

/** The canonical value of `TimeZone`, from a zone's name or a number of hours. */
export function readTimeZone(text: string): string {
  const hours = /^\s*[+-]?(\d+\.?\d*|\.\d+)\s*$/.test(text) ? Number(text) : NaN;
  const name = Math.abs(hours) <= MAX_OFFSET_HOURS ? fixedZoneName(Math.trunc(hours * 3600)) : text;
  if (!findTimeZone(name)) throw invalidSettingValue('TimeZone', text);
  if (!name.includes('/')) return /^(utc|gmt)$|\d/i.test(name) ? name.toUpperCase() : name;
  // `Intl` knows how a name is capitalized, but may also swap it for another name of the same zone.
  const known = new Intl.DateTimeFormat('en-US', { timeZone: name }).resolvedOptions().timeZone;
  return known.toLowerCase() === name.toLowerCase() ? known : name;
}
