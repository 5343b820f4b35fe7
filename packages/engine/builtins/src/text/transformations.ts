/** Padding, splitting, translating and otherwise respelling strings. */
import { invalidParameter, SqlError } from '@quintet/runtime';
import { characterLength, type Collation, type Int8, arrayOf, sliceCharacters, splitIdentifiers } from '@quintet/types';
import { type Family, fn, perCall } from '../registry/declare.ts';
import { overlays } from './overlay.ts';
import { lowerCase, upperCase } from './strings.ts';

const MAX_CODE_POINT = 0x10ffff;

function padding(name: string, join: (text: string, fill: string) => string): Family {
  const pad = (text: string, length: number, fill: string): string => {
    const missing = length - characterLength(text);
    if (missing <= 0 || fill === '') return sliceCharacters(text, 0, Math.max(length, 0));
    return join(text, sliceCharacters(fill.repeat(Math.ceil(missing / characterLength(fill))), 0, missing));
  };
  return [
    fn(`${name}(text, int4, text)`, pad),
    fn(`${name}(text, int4)`, (text: string, length: number) => pad(text, length, ' ')),
  ];
}

function splitPart(text: string, separator: string, position: number): string {
  if (position === 0) throw invalidParameter('field position must not be zero');
  return (separator === '' ? [text] : text.split(separator)).at(position > 0 ? position - 1 : position) ?? '';
}

function translate(text: string, from: string, to: string): string {
  const [sources, targets] = [[...from], [...to]];
  return Array.from(text, (character) =>
    sources.includes(character) ? (targets[sources.indexOf(character)] ?? '') : character,
  ).join('');
}

function chr(code: number): string {
  if (code < 0) throw invalidParameter('character number must be positive');
  if (code === 0) throw new SqlError('program_limit_exceeded', 'null character not permitted');
  if (code <= MAX_CODE_POINT && (code < 0xd800 || code > 0xdfff)) return String.fromCodePoint(code);
  throw new SqlError('program_limit_exceeded', `requested character not valid for encoding: ${code}`);
}

function initcap(text: string, collation: Collation | undefined): string {
  const word = collation?.locale ? /([\p{L}\p{N}])([\p{L}\p{N}]*)/gu : /([a-z\d])([a-z\d]*)/gi;
  return text.replace(
    word,
    (_, first: string, rest: string) => upperCase(first, collation) + lowerCase(rest, collation),
  );
}

function unistr(text: string): string {
  const result = text.replace(
    /\\(?:(\\)|u?([\da-fA-F]{4})|\+([\da-fA-F]{6})|U([\da-fA-F]{8}))?/g,
    (_, backslash?: string, ...digits: (string | undefined)[]) => {
      if (backslash) return backslash;
      const code = parseInt(digits[0] ?? digits[1] ?? digits[2] ?? '', 16);
      if (Number.isNaN(code)) throw new SqlError('syntax_error', 'invalid Unicode escape');
      if (code === 0 || code > MAX_CODE_POINT)
        throw invalidParameter(`invalid Unicode code point: ${code.toString(16).toUpperCase()}`);
      return String.fromCodePoint(code);
    },
  );
  if (/\p{Surrogate}/u.test(result)) throw new SqlError('syntax_error', 'invalid Unicode surrogate pair');
  return result;
}

function normalize(text: string, form: string): string {
  if (/^NFK?[CD]$/i.test(form)) return text.normalize(form.toUpperCase());
  throw invalidParameter(`invalid normalization form: ${form}`);
}

const IDENTIFIER = String.raw`\s*(?:"(?:[^"]|"")+"|[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*)\s*`;
const DOTTED_NAME = new RegExp(`^${IDENTIFIER}(?:\\.${IDENTIFIER})*`);

function parseIdentifier(text: string, strict: boolean): string[] {
  const name = DOTTED_NAME.exec(text)?.[0];
  const parts =
    name !== undefined && (name === text || (!strict && text[name.length] !== '.')) && splitIdentifiers(name, '.');
  if (!parts) throw invalidParameter(`string is not a valid identifier: "${text}"`);
  return parts;
}

export const TRANSFORMATIONS: Family = [
  padding('lpad', (text, fill) => fill + text),
  padding('rpad', (text, fill) => text + fill),
  overlays<string>('text', { length: characterLength, slice: sliceCharacters, join: (parts) => parts.join('') }),
  fn('split_part(text, text, int4)', splitPart),
  fn('translate(text, text, text)', translate),
  fn('reverse(text)', (text: string) => [...text].reverse().join('')),
  fn('ascii(text)', (text: string) => text.codePointAt(0) ?? 0),
  fn('chr(int4)', chr),
  fn(
    'initcap(text)',
    perCall(
      ({ collation }) =>
        (text: string) =>
          initcap(text, collation),
    ),
  ),
  fn('to_hex(int4)', (value: number) => (value >>> 0).toString(16)),
  fn('to_hex(int8)', (value: Int8) => BigInt.asUintN(64, BigInt(value)).toString(16)),
  fn('unistr(text)', unistr),
  fn('normalize(text, text)', normalize),
  fn('is_normalized(text, text)', (text: string, form: string) => normalize(text, form) === text),
  fn('parse_ident(text, bool)', (text: string, strict: boolean) => arrayOf(parseIdentifier(text, strict))),
];
