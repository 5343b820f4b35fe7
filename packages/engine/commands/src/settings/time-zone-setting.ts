import { invalidSettingValue } from '@quintet/runtime';
import {
  canonicalZoneName,
  type Environment,
  findTimeZone,
  formatOffset,
  intervalType,
  MICROS_PER_SECOND,
  NO_TYPMOD,
} from '@quintet/types';

const MAX_OFFSET_HOURS = 167;

/** A zone that is so many seconds east of Greenwich, in POSIX's notation, where offsets count westwards. */
function fixedZoneName(seconds: number): string {
  const east = formatOffset(seconds);
  return `<${east}>${east.startsWith('-') ? '+' : '-'}${east.slice(1)}`;
}

/** The zone of SET TIME ZONE INTERVAL '...'. */
export function intervalZoneName(text: string, env: Environment): string {
  const { months, days, micros } = intervalType.parse(text, NO_TYPMOD, env);
  if (months !== 0 || days !== 0) throw invalidSettingValue('TimeZone', `INTERVAL '${text}'`);
  return fixedZoneName(Math.trunc(Number(micros) / MICROS_PER_SECOND));
}

/** The canonical value of `TimeZone`, from a zone's name or a number of hours. */
export function readTimeZone(text: string): string {
  const hours = /^\s*[+-]?(\d+\.?\d*|\.\d+)\s*$/.test(text) ? Number(text) : NaN;
  const name = Math.abs(hours) <= MAX_OFFSET_HOURS ? fixedZoneName(Math.trunc(hours * 3600)) : text;
  if (!findTimeZone(name)) throw invalidSettingValue('TimeZone', text);
  return canonicalZoneName(name);
}
