import { invalidSettingValue } from './text-form.ts';

/** What `synchronous_standby_names` asks for. */
export interface StandbyRule {
  /** Whether any of the standbys will do, or only the first in the list that are connected. */
  readonly isQuorum: boolean;
  readonly count: number;
  /** In lower case. `*` matches every name. */
  readonly names: readonly string[];
}

const NAME = /"(?:[^"]|"")*"|\*|[\p{L}\w$]+/gu;
const LIST = new RegExp(`^\\s*(?:${NAME.source})(?:\\s*,\\s*(?:${NAME.source}))*\\s*$`, 'u');

/** Reads `a, b`, `2 (a, b)`, `FIRST 2 (a, b)` or `ANY 2 (a, b)`. Undefined if the text is blank. */
export function parseStandbyNames(text: string): StandbyRule | undefined {
  if (text.trim() === '') return undefined;
  const [, method = '', count = '1', list = text] = /^\s*(?:(first|any)\s+)?(\d+)\s*\((.*)\)\s*$/is.exec(text) ?? [];
  if (!LIST.test(list) || Number(count) === 0) throw invalidSettingValue('synchronous_standby_names', text);
  const names = list.match(NAME)!.map((name) => name.replace(/^"|"$/g, '').replaceAll('""', '"').toLowerCase());
  return { isQuorum: method.toLowerCase() === 'any', count: Number(count), names };
}
