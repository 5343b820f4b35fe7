/** Strings as PostgreSQL counts them: in code points or in UTF-8 bytes, where JavaScript counts UTF-16 units. */
import { isUtf8 } from 'node:buffer';
import { SqlError } from '@quintet/runtime';
import keywords from '../facts/keywords.json' with { type: 'json' };

const SURROGATE = /[\ud800-\udfff]/;

/** One less than PostgreSQL's NAMEDATALEN. */
export const MAX_NAME_BYTES = 63;

export function characterLength(text: string): number {
  return SURROGATE.test(text) ? Array.from(text).length : text.length;
}

/** Like `slice`, in code points. */
export function sliceCharacters(text: string, start: number, end?: number): string {
  return SURROGATE.test(text) ? Array.from(text).slice(start, end).join('') : text.slice(start, end);
}

/** The longest prefix of whole characters that fits in `maxBytes`. */
export function clipToBytes(text: string, maxBytes: number): string {
  if (Buffer.byteLength(text) <= maxBytes) return text;
  const bytes = Buffer.from(text);
  let end = maxBytes;
  while ((bytes[end]! & 0xc0) === 0x80) end--;
  return bytes.toString('utf8', 0, end);
}

export function trimPadding(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === 32) end--;
  return text.slice(0, end);
}

/** Decodes bytes from outside, refusing what is not UTF-8 and the zero byte, which no text may hold. */
export function decodeText(bytes: Buffer): string {
  if (isUtf8(bytes) && !bytes.includes(0)) return bytes.toString();
  for (let start = 0; ;) {
    const lead = bytes[start]!;
    const size = lead < 0xc0 || lead >= 0xf8 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    const sequence = bytes.subarray(start, (start += size));
    if (lead !== 0 && isUtf8(sequence)) continue;
    const shown = Array.from(sequence, (byte) => `0x${byte.toString(16).padStart(2, '0')}`).join(' ');
    throw new SqlError('character_not_in_repertoire', `invalid byte sequence for encoding "UTF8": ${shown}`);
  }
}

/** Quotes `name` unless the parser would read it back as it stands. */
export function quoteIdentifier(name: string): string {
  return /^[a-z_][a-z0-9_]*$/.test(name) && !Object.hasOwn(keywords, name) ? name : `"${name.replaceAll('"', '""')}"`;
}

export function quoteLiteral(text: string): string {
  return `${text.includes('\\') ? 'E' : ''}'${text.replace(/['\\]/g, '$&$&')}'`;
}

/**
 * Splits a list such as `a, "B c"` at `separator`. Names lose their quotes, or else their capitals.
 * Returns undefined if the list is malformed.
 */
export function splitIdentifiers(text: string, separator: ',' | '.'): string[] | undefined {
  if (text.trim() === '') return [];
  const item = new RegExp(
    `\\s*(?:"((?:[^"]|"")*)"|([^\\s"${separator}][^\\s${separator}]*))\\s*([${separator}]|$)`,
    'y',
  );
  const names: string[] = [];
  for (;;) {
    const match = item.exec(text);
    if (!match) return undefined;
    names.push(clipToBytes(match[1]?.replaceAll('""', '"') ?? lowerAscii(match[2]!), MAX_NAME_BYTES));
    if (match[3] === '') return names;
  }
}

export function lowerAscii(text: string): string {
  if (!/[\u0080-\uffff]/.test(text)) return text.toLowerCase();
  return text.replace(/[A-Z]+/g, (run) => run.toLowerCase());
}

export function upperAscii(text: string): string {
  return text.replace(/[a-z]+/g, (run) => run.toUpperCase());
}
