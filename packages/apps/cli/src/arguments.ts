/** Flags and kinds of value that several subcommands share. */
import { convertToUnit } from '@quintet/runtime';
import { InvalidArgumentError, Option } from 'commander';

const LARGEST_COUNT = 2 ** 31 - 1;

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above zero.');
  return Number(text);
}

/** One that fits a message's field. */
export function count(text: string, least = 0): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= LARGEST_COUNT) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number from ${least} to ${LARGEST_COUNT}.`);
}

/** In milliseconds. A bare number counts seconds, and `m` is short for `min`. */
export function duration(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text) ?? [];
  const durationMs = Math.round(convertToUnit(Number(amount), unit === 'm' ? 'min' : unit || 's', 'ms') ?? NaN);
  if (durationMs >= 1 && durationMs <= LARGEST_COUNT) return durationMs;
  throw new InvalidArgumentError('It must be a time from 1ms to 24d, such as 500ms, 30s or 10min.');
}

export function dataOption(): Option {
  return new Option('-D, --data <dir>', 'the data folder').default('quintet-data');
}
