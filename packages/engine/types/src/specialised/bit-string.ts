/** `bit` and `bit varying`, held as strings of `0` and `1`. On disk: the length in bits (4), then the bits from the highest on. */
import { SqlError } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import { checkBinaryLength, comparePrimitives, defineType, itself } from '../declarations/define-type.ts';

const MAX_BITS = 83_886_080;

export function bitsOfBytes(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(2).padStart(8, '0')).join('');
}

function packed(bits: string): Buffer {
  return Buffer.from(
    Array.from({ length: Math.ceil(bits.length / 8) }, (_, index) =>
      parseInt(bits.slice(index * 8, index * 8 + 8).padEnd(8, '0'), 2),
    ),
  );
}

function parseBits(text: string): string {
  const isHex = /^x/i.test(text);
  const digits = text.replace(/^[bx]/i, '');
  const stray = (isHex ? /[^\da-f]/iu : /[^01]/u).exec(digits);
  if (stray)
    throw new SqlError(
      'invalid_text_representation',
      `"${stray[0]}" is not a valid ${isHex ? 'hexadecimal' : 'binary'} digit`,
    );
  return isHex ? digits.replace(/./g, (digit) => parseInt(digit, 16).toString(2).padStart(4, '0')) : digits;
}

export function fitBit(bits: string, length: number, explicit = false): string {
  if (length <= 0 || bits.length === length) return bits;
  if (explicit) return bits.slice(0, length).padEnd(length, '0');
  throw new SqlError(
    'string_data_length_mismatch',
    `bit string length ${bits.length} does not match type bit(${length})`,
  );
}

export function fitVarbit(bits: string, length: number, explicit = false): string {
  if (length <= 0 || bits.length <= length) return bits;
  if (explicit) return bits.slice(0, length);
  throw new SqlError('string_data_right_truncation', `bit string too long for type bit varying(${length})`);
}

function defineBits(name: string, spelling: string, fit: (bits: string, typmod: number) => string): DataType<string> {
  return defineType<string>(name, {
    disk: {
      read: (bytes, view, offset, size) =>
        bitsOfBytes(bytes.subarray(offset + 4, offset + size)).slice(0, view.getInt32(offset, true)),
      size: (bits) => 4 + Math.ceil(bits.length / 8),
      write(bits, bytes, view, offset) {
        view.setInt32(offset, bits.length, true);
        bytes.set(packed(bits), offset + 4);
      },
    },
    parse: (text, typmod) => fit(parseBits(text), typmod),
    format: itself,
    send(bits) {
      const bytes = Buffer.concat([Buffer.alloc(4), packed(bits)]);
      bytes.writeInt32BE(bits.length);
      return bytes;
    },
    receive(bytes, typmod) {
      const length = bytes.length < 4 ? 0 : bytes.readUInt32BE();
      checkBinaryLength(bytes, 4 + Math.ceil(length / 8));
      return fit(bitsOfBytes(bytes.subarray(4)).slice(0, length), typmod);
    },
    compare: comparePrimitives,
    hashKey: itself,
    nameWithTypmod: (length) => `${spelling}(${length})`,
    packTypmod([length = 0, ...more]) {
      if (more.length === 0 && length >= 1 && length <= MAX_BITS) return length;
      throw new SqlError('invalid_parameter_value', `length for type ${name} must be between 1 and ${MAX_BITS}`);
    },
  });
}

export const bitType = defineBits('bit', 'bit', fitBit);
export const varbitType = defineBits('varbit', 'bit varying', fitVarbit);
