/** Binary strings, held as Buffers. Their text is `\x` and hex digits, or the bytes with octal escapes. */
import { SqlError } from '@quintet/runtime';
import { defineType } from '../declarations/define-type.ts';

export function decodeHex(text: string): Buffer {
  const digits = text.replace(/[ \t\n\r]*([^ \t\n\r]{2})[ \t\n\r]*/g, '$1');
  const stray = /[^0-9a-f]/iu.exec(digits);
  if (stray) throw new SqlError('invalid_parameter_value', `invalid hexadecimal digit: "${stray[0]}"`);
  if (digits.length % 2 !== 0) {
    throw new SqlError('invalid_parameter_value', 'invalid hexadecimal data: odd number of digits');
  }
  return Buffer.from(digits, 'hex');
}

export function decodeEscapes(text: string): Buffer {
  const unescaped = Buffer.from(text)
    .toString('latin1')
    .replace(/\\(\\|[0-3][0-7]{2})?/g, (_match, escape?: string) => {
      if (!escape) throw new SqlError('invalid_text_representation', 'invalid input syntax for type bytea');
      return escape === '\\' ? escape : String.fromCharCode(parseInt(escape, 8));
    });
  return Buffer.from(unescaped, 'latin1');
}

function encodeEscapes(value: Buffer): string {
  return value
    .toString('latin1')
    .replace(/[^ -~]|\\/g, (byte) => (byte === '\\' ? '\\\\' : `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`));
}

export const byteaType = defineType<Buffer>('bytea', {
  disk: {
    read: (bytes, _view, offset, size) => Buffer.from(bytes.subarray(offset, offset + size)),
    size: (value) => value.length,
    write: (value, bytes, _view, offset) => bytes.set(value, offset),
  },
  parse: (text) => (text.startsWith('\\x') ? decodeHex(text.slice(2)) : decodeEscapes(text)),
  format: (value, env) =>
    env.setting('bytea_output') === 'hex' ? `\\x${value.toString('hex')}` : encodeEscapes(value),
  compare: (a, b) => Buffer.compare(a, b),
  hashKey: (value) => value.toString('latin1'),
});
