/** Comparing, converting, joining and cutting strings. Positions count characters from 1. */
import { type Task, SqlError } from '@quintet/runtime';
import {
  type Accumulator,
  type ArrayValue,
  baseType,
  byteToChar,
  type CallSite,
  characterLength,
  charType,
  clipToBytes,
  type Collation,
  compareCodePoints,
  type Datum,
  type Environment,
  fitBpchar,
  fitVarchar,
  itself,
  lowerAscii,
  MAX_NAME_BYTES,
  outOfRange,
  quoteIdentifier,
  quoteLiteral,
  sliceCharacters,
  trimPadding,
  TypeOid,
  upperAscii,
  type Value,
} from '@quintet/types';
import { comparisons, crossComparisons, minAndMax } from '../registry/comparisons.ts';
import { aggregate, cast, type Family, fn, operator, perCall } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { PAYLOAD_SIZE, shortcut, slicePayload } from '../system/stored-values.ts';

/** The C collation knows the case of ASCII letters alone. */
export function lowerCase(text: string, collation?: Collation): string {
  return collation?.locale ? text.toLocaleLowerCase(collation.locale) : lowerAscii(text);
}

export function upperCase(text: string, collation?: Collation): string {
  return collation?.locale ? text.toLocaleUpperCase(collation.locale) : upperAscii(text);
}

/** The bounds, from 0, of the part that starts at `start` and is `length` long, of which some may lie before 1. */
export function substringBounds(start: number, length: number): [start: number, end: number] {
  if (length < 0) throw new SqlError('substring_error', 'negative substring length not allowed');
  return [Math.max(start - 1, 0), Math.max(start - 1 + length, 0)];
}

/** A character takes four bytes at most, so the part lies within a prefix of known length. */
function* storedSubstring(stored: Buffer, start: number, length: number, env: SessionEnvironment): Task<string> {
  const [from, to] = substringBounds(start, length);
  return sliceCharacters((yield* slicePayload(stored, 0, 4 * to, env)).toString(), from, to);
}

function position(text: string, sought: string): number {
  const index = text.indexOf(sought);
  return index < 0 ? 0 : characterLength(text.slice(0, index)) + 1;
}

function trimming(name: string, fromStart: boolean, fromEnd: boolean): Family {
  const trim = (text: string, unwanted: string): string => {
    const characters = Array.from(text);
    const isKept = (character: string): boolean => !unwanted.includes(character);
    const first = characters.findIndex(isKept);
    if (first < 0) return '';
    return characters.slice(fromStart ? first : 0, fromEnd ? characters.findLastIndex(isKept) + 1 : undefined).join('');
  };
  return [fn(`${name}(text, text)`, trim), fn(`${name}(text)`, (text: string) => trim(text, ' '))];
}

/** What casting an argument to text gives, which for two types is not its output. */
export function textCastOf({ argumentTypes }: CallSite, index: number): (value: Datum, env: Environment) => string {
  const type = baseType(argumentTypes[index]!);
  if (type.oid === TypeOid.bool) return (value) => String(value);
  return type.oid === TypeOid.bpchar ? (value) => trimPadding(value as string) : type.format;
}

/** The output of each of the values passed as `VARIADIC "any"` from argument `first` on. Undefined for a null array. */
export function variadicTexts(
  { argumentTypes, spread }: CallSite,
  first: number,
  values: readonly Value[],
  env: Environment,
): (string | null)[] | undefined {
  if (!spread)
    return values.map((value, index) => (value === null ? null : argumentTypes[first + index]!.format(value, env)));
  const element = baseType(argumentTypes[first]!).element!;
  return (values[0] as ArrayValue | null)?.elements.map((value) =>
    value === null ? null : element.format(value, env),
  );
}

function joinPresent(texts: readonly (string | null)[] | undefined, separator: string | null): string | null {
  return texts && separator !== null ? texts.filter((text) => text !== null).join(separator) : null;
}

const STRING_AGG: Accumulator<string | null> = {
  start: () => null,
  step: (joined, text: string | null, separator: string | null) =>
    text === null ? joined : joined === null ? text : joined + (separator ?? '') + text,
  finish: itself,
};

/** `~<~` and its kin go by code point, whatever the collation. */
function patternComparisons(type: string, significant: (text: string) => string): Family {
  const signs = { '<': [-1], '<=': [-1, 0], '>=': [0, 1], '>': [1] };
  return Object.entries(signs).map(([name, accepted]) =>
    operator(`${type} ~${name}~ ${type}`, (a: string, b: string) =>
      accepted.includes(Math.sign(compareCodePoints(significant(a), significant(b)))),
    ),
  );
}

export const STRINGS: Family = [
  crossComparisons(['text', 'name'], { native: 'equality' }),
  comparisons('bpchar'),
  patternComparisons('text', itself),
  patternComparisons('bpchar', trimPadding),
  comparisons('char', 'char', { native: 'all' }),
  minAndMax(['text', 'bpchar']),

  cast('varchar as varchar', fitVarchar),
  cast('bpchar as bpchar', fitBpchar),
  cast('bpchar as text', trimPadding),
  cast(['name as text', 'name as varchar', 'name as bpchar'], itself),
  cast(['text as name', 'varchar as name'], (text: string) => clipToBytes(text, MAX_NAME_BYTES)),
  cast('bpchar as name', (text: string) => trimPadding(clipToBytes(text, MAX_NAME_BYTES))),
  cast(['char as text', 'char as bpchar'], charType.format),
  cast('text as char', charType.parse),
  cast('char as int4', (value: string) => (value.charCodeAt(0) << 24) >> 24),
  cast('int4 as char', (value: number) => {
    if (value < -128 || value > 127) throw outOfRange('"char"');
    return byteToChar(value & 0xff);
  }),

  operator('text || text', (a: string, b: string) => a + b, { inline: ([a, b]) => `(${a} + ${b})` }),
  operator(
    'anynonarray || text',
    perCall((site) => {
      const toText = textCastOf(site, 0);
      return (value: Datum, text: string, env: Environment) => toText(value, env) + text;
    }),
  ),
  operator(
    'text || anynonarray',
    perCall((site) => {
      const toText = textCastOf(site, 1);
      return (text: string, value: Datum, env: Environment) => text + toText(value, env);
    }),
  ),
  fn(
    'concat(any)',
    perCall((site) => (values: Value[], env: Environment) => joinPresent(variadicTexts(site, 0, values, env), '')),
  ),
  fn(
    'concat_ws(text, any)',
    perCall(
      (site) => (separator: string | null, values: Value[], env: Environment) =>
        joinPresent(variadicTexts(site, 1, values, env), separator),
    ),
  ),
  aggregate('string_agg(text, text)', STRING_AGG, { acceptsNulls: true }),

  ['length', 'char_length', 'character_length'].map((name) => [
    fn(`${name}(text)`, characterLength),
    fn(`${name}(bpchar)`, (text: string) => characterLength(trimPadding(text))),
  ]),
  fn(['octet_length(text)', 'octet_length(bpchar)'], (text: string) => Buffer.byteLength(text), {
    onStoredForm: PAYLOAD_SIZE,
  }),
  fn(
    'lower(text)',
    perCall(
      ({ collation }) =>
        (text: string) =>
          lowerCase(text, collation),
    ),
  ),
  fn(
    'upper(text)',
    perCall(
      ({ collation }) =>
        (text: string) =>
          upperCase(text, collation),
    ),
  ),
  ['substr', 'substring'].map((name) => [
    fn(`${name}(text, int4)`, (text: string, start: number) => sliceCharacters(text, Math.max(start - 1, 0))),
    fn(
      `${name}(text, int4, int4)`,
      (text: string, start: number, length: number) => sliceCharacters(text, ...substringBounds(start, length)),
      { onStoredForm: shortcut(storedSubstring) },
    ),
  ]),
  fn('left(text, int4)', (text: string, count: number) => sliceCharacters(text, 0, count)),
  fn('right(text, int4)', (text: string, count: number) => (count === 0 ? '' : sliceCharacters(text, -count))),
  fn(['position(text, text)', 'strpos(text, text)'], position),
  fn('starts_with(text, text)', (text: string, prefix: string) => text.startsWith(prefix)),
  fn('replace(text, text, text)', (text: string, from: string, to: string) =>
    from ? text.split(from).join(to) : text,
  ),
  fn('repeat(text, int4)', (text: string, count: number) => text.repeat(Math.max(count, 0))),
  trimming('btrim', true, true),
  trimming('ltrim', true, false),
  trimming('rtrim', false, true),
  fn('quote_ident(text)', quoteIdentifier),
  fn('quote_literal(text)', quoteLiteral),
];
