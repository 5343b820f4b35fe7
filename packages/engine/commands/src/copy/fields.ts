/**
 * One line of the text and CSV formats, taken apart and put together.
 *
 *     text   1<tab>two\nlines<tab>\N        a backslash escapes; \N is null
 *     CSV    1,"say ""hi""",                quotes protect; only an unquoted empty field is null
 */
import { SqlError } from '@quintet/runtime';
import { decodeText } from '@quintet/types';
import type { Dialect } from './options.ts';

export type Fields = (string | null)[];

const CONTROL_OF_LETTER: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const LETTER_OF_CONTROL = Object.fromEntries(
  Object.entries(CONTROL_OF_LETTER).map(([letter, control]) => [control, letter]),
);
/** Bytes in a row are taken together, since they may spell one character. */
const ESCAPE = /((?:\\[0-7]{1,3}|\\x[\da-fA-F]{1,2})+)|\\(.?)/gs;

export const END_MARKER = '\\.';

export function badFormat(message: string, hint?: string): SqlError {
  return new SqlError('bad_copy_file_format', message, hint === undefined ? {} : { hint });
}

/** A pattern that matches any of `characters`, which are ASCII. */
export function anyOf(characters: string, flags = ''): RegExp {
  const escaped = [...characters].map((character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
  return new RegExp(`[${escaped.join('')}]`, flags);
}

export function splitFields(line: string, dialect: Dialect): Fields {
  const { csv, delimiter, nullText, quote } = dialect;
  if (csv && line.includes(quote)) return splitQuoted(line, dialect);
  const escaped = !csv && line.includes('\\');
  const fields: Fields = [];
  for (let start = 0, end = -1; end < line.length; start = end + 1) {
    do end = line.indexOf(delimiter, end + 1);
    while (escaped && end > 0 && isEscaped(line, end));
    if (end < 0) end = line.length;
    const field = line.slice(start, end);
    fields.push(field === nullText ? null : escaped ? unescape(field) : field);
  }
  return fields;
}

function isEscaped(line: string, position: number): boolean {
  let first = position;
  while (line[first - 1] === '\\') first--;
  return (position - first) % 2 === 1;
}

function unescape(field: string): string {
  return field.replace(ESCAPE, (_, bytes: string | undefined, other: string) => {
    if (bytes === undefined) return CONTROL_OF_LETTER[other] ?? other;
    const codes = bytes.slice(1).split('\\');
    return decodeText(
      Buffer.from(codes.map((code) => (code[0] === 'x' ? parseInt(code.slice(1), 16) : parseInt(code, 8)))),
    );
  });
}

function splitQuoted(line: string, { delimiter, nullText, quote, escape }: Dialect): Fields {
  const fields: Fields = [];
  let field = '';
  let everQuoted = false;
  let inQuotes = false;
  // The characters from `plain` up to the present one belong to the field as they stand.
  for (let at = 0, plain = 0; at <= line.length; at++) {
    const character = line[at];
    if (inQuotes && character === escape && (line[at + 1] === quote || line[at + 1] === escape)) {
      field += line.slice(plain, at);
      plain = ++at;
    } else if (character === quote) {
      field += line.slice(plain, at);
      plain = at + 1;
      inQuotes = !inQuotes;
      everQuoted = true;
    } else if (!inQuotes && (character === delimiter || character === undefined)) {
      field += line.slice(plain, at);
      plain = at + 1;
      fields.push(!everQuoted && field === nullText ? null : field);
      field = '';
      everQuoted = false;
    }
  }
  if (inQuotes) throw badFormat('unterminated CSV quoted field');
  return fields;
}

/** Returns the function that writes a value so that it reads back the same. */
export function fieldWriter(dialect: Dialect, onlyColumn: boolean): (text: string, forceQuote: boolean) => string {
  const { delimiter, nullText, quote, escape } = dialect;
  if (!dialect.csv) {
    const special = anyOf(`\\\b\f\n\r\t\v${delimiter}`, 'g');
    return (text) => text.replace(special, (character) => `\\${LETTER_OF_CONTROL[character] ?? character}`);
  }
  const needsQuotes = anyOf(`\r\n${delimiter}${quote}`);
  const needsEscape = anyOf(quote + escape, 'g');
  return (text, forceQuote) =>
    forceQuote || text === nullText || needsQuotes.test(text) || (onlyColumn && text === END_MARKER)
      ? quote + text.replace(needsEscape, (character) => escape + character) + quote
      : text;
}
