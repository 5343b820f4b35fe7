import { type Oid, SqlError } from '@quintet/runtime';
import type { Collation } from '../declarations/data-type.ts';

const FIRST_SURROGATE = 0xd800;
const PAST_SURROGATES = 0xe000;

/**
 * The order of UTF-8 bytes. JavaScript's `<` compares UTF-16 units, which puts the surrogate pairs for the code
 * points past U+FFFF before U+E000 to U+FFFF.
 */
export function compareCodePoints(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    const unitA = a.charCodeAt(index);
    const unitB = b.charCodeAt(index);
    if (unitA !== unitB) return rank(unitA) - rank(unitB);
  }
  return a.length - b.length;
}

function rank(unit: number): number {
  return unit >= FIRST_SURROGATE && unit < PAST_SURROGATES ? unit + 0x10000 : unit;
}

export function codePointCollation(oid: Oid, name: string): Collation {
  return { oid, name, locale: undefined, compare: compareCodePoints };
}

const STRENGTHS: Readonly<Record<string, Intl.CollatorOptions['sensitivity']>> = { level1: 'base', level2: 'accent' };

/** It is deterministic: strings that the locale holds equal are ordered by code point, so equality stays `===`. */
export function icuCollation(oid: Oid, name: string, locale: string): Collation {
  // The root locale has no tailoring, and neither has English. `Intl` would take `und` for the host's locale.
  const tag = locale.replaceAll('_', '-').replace(/^(und\b|$)/, 'en');
  let collator: Intl.Collator;
  try {
    collator = new Intl.Collator(tag, { sensitivity: STRENGTHS[/-ks-(level\d)/.exec(tag)?.[1] ?? ''] });
  } catch {
    throw new SqlError('invalid_parameter_value', `could not open collator for locale "${locale}"`);
  }
  return { oid, name, locale: tag, compare: (a, b) => collator.compare(a, b) || compareCodePoints(a, b) };
}
