/** The encodings that text may have outside the server. Inside, all of it is UTF-8. */
import { createRequire } from 'node:module';
import { SqlError, unsupported } from '@quintet/runtime';
import type Iconv from 'iconv-lite';
import { decodeText } from './characters.ts';

export interface Encoding {
  /** As PostgreSQL spells it. */
  readonly name: string;
  /** `bytes` must end with a whole character. */
  decode(bytes: Buffer): string;
  encode(text: string): Buffer;
}

export const UTF8_ENCODING: Encoding = { name: 'UTF8', decode: decodeText, encode: (text) => Buffer.from(text) };

/** PostgreSQL's name, then iconv's, then any others that PostgreSQL accepts. */
const CHARACTER_SETS: readonly (readonly string[])[] = [
  ...[1, 2, 3, 4, 9, 10, 13, 14, 15, 16].map((part, index) => [`LATIN${index + 1}`, `iso8859${part}`]),
  ...[5, 6, 7, 8].map((part) => [`ISO_8859_${part}`, `iso8859${part}`]),
  ...[874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => [`WIN${page}`, `windows${page}`]),
  ['WIN866', 'cp866', 'windows866'],
  ['KOI8R', 'koi8r', 'koi8'],
  ['KOI8U', 'koi8u'],
  ['SJIS', 'shiftjis', 'mskanji', 'win932', 'windows932'],
  ['EUC_JP', 'eucjp'],
  ['EUC_CN', 'gb2312'],
  ['EUC_KR', 'euckr'],
  ['UHC', 'windows949', 'win949'],
  ['GBK', 'windows936', 'win936'],
  ['GB18030', 'gb18030'],
  ['BIG5', 'windows950', 'win950'],
];
const NOT_BUILT = ['euctw', 'eucjis2004', 'shiftjis2004', 'johab', 'muleinternal'];
const REPLACEMENT = '\ufffd';

/** Loaded when first needed, which for most servers is never. */
let iconv: typeof Iconv | undefined;

function lettersOf(name: string): string {
  return name.replace(/[^a-z\d]/gi, '').toLowerCase();
}

/** Undefined if PostgreSQL has no such encoding. */
export function findEncoding(spelling: string): Encoding | undefined {
  const letters = lettersOf(spelling);
  if (letters === 'utf8' || letters === 'unicode') return UTF8_ENCODING;
  // It declares ignorance, so nothing is converted.
  if (letters === 'sqlascii') return { ...UTF8_ENCODING, name: 'SQL_ASCII' };
  if (NOT_BUILT.includes(letters)) throw unsupported(`encoding "${spelling}"`);
  const names = CHARACTER_SETS.find((names) => names.some((name) => lettersOf(name) === letters));
  return names && converting(names[0]!, names[1]!);
}

function converting(name: string, characterSet: string): Encoding {
  const converter = (iconv ??= createRequire(import.meta.url)('iconv-lite') as typeof Iconv);
  const decode = (bytes: Buffer): string => converter.decode(bytes, characterSet, { stripBOM: false });
  const encode = (text: string): Buffer => converter.encode(text, characterSet);
  return {
    name,
    decode(bytes) {
      const text = decode(bytes);
      if (!text.includes(REPLACEMENT) && !text.includes('\0')) return text;
      const before = text.replaceAll('\0', REPLACEMENT).split(REPLACEMENT, 1)[0]!;
      const at = encode(before).length;
      const culprit = bytes.subarray(at, at + 1);
      if (culprit[0] !== 0 && /^(LATIN|ISO|WIN|KOI)/.test(name)) throw noEquivalent(culprit, name, 'UTF8');
      throw new SqlError(
        'character_not_in_repertoire',
        `invalid byte sequence for encoding "${name}": ${hex(culprit)}`,
      );
    },
    encode(text) {
      const bytes = encode(text);
      // iconv puts a question mark for what it cannot encode.
      const lost = bytes.includes('?') && [...text].find((character) => decode(encode(character)) !== character);
      if (lost) throw noEquivalent(Buffer.from(lost), 'UTF8', name);
      return bytes;
    },
  };
}

function hex(bytes: Buffer): string {
  return Array.from(bytes, (byte) => `0x${byte.toString(16).padStart(2, '0')}`).join(' ');
}

function noEquivalent(bytes: Buffer, from: string, to: string): SqlError {
  const character = `character with byte sequence ${hex(bytes)} in encoding "${from}"`;
  return new SqlError('untranslatable_character', `${character} has no equivalent in encoding "${to}"`);
}
