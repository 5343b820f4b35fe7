/** Checks on what a caller passes, since JavaScript's callers have no types to tell them. */
import type { Settings } from './client-types.ts';

/** A misspelt option must not be passed over: `{ dataDir }` would give a database that forgets everything. */
export function checkOptions<Options extends object>(options: Options, known: readonly (keyof Options)[]): Options {
  if (typeof options !== 'object' || options === null) throw new TypeError('the options must be an object');
  const unknown = Object.keys(options).find((name) => !known.includes(name as keyof Options));
  if (unknown !== undefined) throw new TypeError(`there is no option "${unknown}" (choose from ${known.join(', ')})`);
  return options;
}

export function checkWhole(name: string, value: number, least: number, most = 2 ** 31 - 1): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}`);
}

export function assignmentsOf(settings: Settings = {}): [name: string, value: string][] {
  return Object.entries(settings).map(([name, value]) => [name, String(value)]);
}
