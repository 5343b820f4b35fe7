/** Single bytes and bits of a bytea, its digests, and its conversions to and from text. */
import { createHash } from 'node:crypto';
import { invalidParameter } from '@quintet/runtime';
import {
  type Accumulator,
  bitsOfBytes,
  decodeEscapes,
  decodeHex,
  type Encoding,
  type Environment,
  findEncoding,
  type Int8,
} from '@quintet/types';
import { aggregate, type Family, fn } from '../registry/declare.ts';
import { checkBitIndex, checkNewBit } from '../specialised/bit-strings.ts';
import { overlays } from './overlay.ts';

interface Codec {
  encode(bytes: Buffer): string;
  decode(text: string): Buffer;
}

function decodeBase64(text: string): Buffer {
  const compact = text.replace(/[ \t\r\n]/g, '');
  const stray = /[^A-Za-z\d+/=]/u.exec(compact);
  if (stray) throw invalidParameter(`invalid symbol "${stray[0]}" found while decoding base64 sequence`);
  if (compact.length % 4 !== 0 || !/^[^=]*={0,2}$/.test(compact)) throw invalidParameter('invalid base64 end sequence');
  return Buffer.from(compact, 'base64');
}

const CODECS: Readonly<Record<string, Codec>> = {
  hex: { encode: (bytes) => bytes.toString('hex'), decode: decodeHex },
  base64: { encode: (bytes) => bytes.toString('base64').replace(/.{73}[^=]{3}/g, '$&\n'), decode: decodeBase64 },
  escape: {
    encode: (bytes) =>
      bytes
        .toString('latin1')
        .replace(/[\0\\\x80-\xff]/g, (byte) =>
          byte === '\\' ? '\\\\' : `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`,
        ),
    decode: decodeEscapes,
  },
};

function codecNamed(name: string): Codec {
  if (Object.hasOwn(CODECS, name.toLowerCase())) return CODECS[name.toLowerCase()]!;
  throw invalidParameter(`unrecognized encoding: "${name}"`);
}

function encodingNamed(name: string): Encoding {
  const encoding = findEncoding(name);
  if (!encoding) throw invalidParameter(`invalid encoding name "${name}"`);
  return encoding;
}

function withByte(bytes: Buffer, index: number, value: number): Buffer {
  return Buffer.from(bytes).fill(value & 0xff, index, index + 1);
}

function setBit(bytes: Buffer, position: Int8, bit: number): Buffer {
  const index = checkBitIndex(position, bytes.length * 8);
  const [at, shift] = [Math.floor(index / 8), index % 8];
  return withByte(bytes, at, (bytes[at]! & ~(1 << shift)) | (checkNewBit(bit) << shift));
}

function trimming(name: string, fromStart: boolean, fromEnd: boolean): Family {
  const trim = (bytes: Buffer, unwanted: Buffer): Buffer => {
    let [start, end] = [0, bytes.length];
    while (fromStart && start < end && unwanted.includes(bytes[start]!)) start++;
    while (fromEnd && start < end && unwanted.includes(bytes[end - 1]!)) end--;
    return bytes.subarray(start, end);
  };
  return [fn(`${name}(bytea, bytea)`, trim)];
}

const BYTES_AGG: Accumulator<Buffer[]> = {
  start: () => [],
  step(parts, bytes: Buffer | null, separator: Buffer | null) {
    if (bytes && separator && parts.length > 0) parts.push(separator);
    if (bytes) parts.push(bytes);
    return parts;
  },
  finish: (parts) => (parts.length > 0 ? Buffer.concat(parts) : null),
};

export const BYTES: Family = [
  fn('encode(bytea, text)', (bytes: Buffer, format: string) => codecNamed(format).encode(bytes)),
  fn('decode(text, text)', (text: string, format: string) => codecNamed(format).decode(text)),
  fn('convert_from(bytea, name)', (bytes: Buffer, from: string) => encodingNamed(from).decode(bytes)),
  fn('convert_to(text, name)', (text: string, to: string) => encodingNamed(to).encode(text)),
  fn('convert(bytea, name, name)', (bytes: Buffer, from: string, to: string) =>
    encodingNamed(to).encode(encodingNamed(from).decode(bytes)),
  ),
  fn('pg_client_encoding()', (env: Environment) => env.setting('client_encoding')),
  ['sha224', 'sha256', 'sha384', 'sha512'].map((name) =>
    fn(`${name}(bytea)`, (bytes: Buffer) => createHash(name).update(bytes).digest()),
  ),
  fn('get_byte(bytea, int4)', (bytes: Buffer, index: number) => bytes[checkBitIndex(index, bytes.length)]),
  fn('set_byte(bytea, int4, int4)', (bytes: Buffer, index: number, value: number) =>
    withByte(bytes, checkBitIndex(index, bytes.length), value),
  ),
  fn(
    'get_bit(bytea, int8)',
    (bytes: Buffer, index: Int8) =>
      (bytes[Math.floor(checkBitIndex(index, bytes.length * 8) / 8)]! >> (Number(index) % 8)) & 1,
  ),
  fn('set_bit(bytea, int8, int4)', setBit),
  fn('bit_count(bytea)', (bytes: Buffer) => bitsOfBytes(bytes).replaceAll('0', '').length),
  fn(['bit_length(bytea)', 'bit_length(text)'], (value: Buffer | string) => 8 * Buffer.byteLength(value)),
  overlays<Buffer>('bytea', {
    length: (bytes) => bytes.length,
    slice: (bytes, start, end) => bytes.subarray(start, end),
    join: (parts) => Buffer.concat(parts),
  }),
  trimming('btrim', true, true),
  trimming('ltrim', true, false),
  trimming('rtrim', false, true),
  aggregate('string_agg(bytea, bytea)', BYTES_AGG, { acceptsNulls: true }),
];
