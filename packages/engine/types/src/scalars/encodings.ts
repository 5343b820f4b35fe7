/** The encodings that text may have outside the server. Inside, all of it is UTF-8. */
import { createRequire } from 'node:module';
import { SqlError, encodingNames } from '@quintet/runtime';
import type Iconv from 'iconv-lite';
import type { Environment } from '../declarations/environment.ts';
import { decodeText } from './characters.ts';

export interface Encoding {
  /** As PostgreSQL spells it. */
  readonly name: string;
  /** `bytes` must end with a whole character. */
  decode(bytes: Buffer): string;
  /** Throws for a character that the encoding lacks, unless it may be `lossy`. */
  encode(text: string, lossy?: boolean): Buffer;
}

export const UTF8_ENCODING: Encoding = { name: 'UTF8', decode: decodeText, encode: (text) => Buffer.from(text) };

const REPLACEMENT = '\ufffd';

/** Loaded when first needed, which for most servers is never. */
let iconv: typeof Iconv | undefined;

const known = new Map([[UTF8_ENCODING.name, UTF8_ENCODING]]);

/** Undefined if PostgreSQL has no such encoding. */
export function findEncoding(spelling: string): Encoding | undefined {
  if (known.has(spelling)) return known.get(spelling);
  const [name, characterSet] = encodingNames(spelling) ?? [];
  if (name === undefined) return undefined;
  if (!known.has(name)) known.set(name, characterSet ? converting(name, characterSet) : UTF8_ENCODING);
  return known.get(name);
}

export function clientEncoding(env: Environment): Encoding {
  return findEncoding(env.setting('client_encoding'))!;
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
    encode(text, lossy) {
      const bytes = encode(text);
      // iconv puts a question mark for what it cannot encode.
      const lost =
        !lossy && bytes.includes('?') && [...text].find((character) => decode(encode(character)) !== character);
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
