/**
 * Keys as strings in which each character is one byte. JavaScript compares, joins and hashes those natively, and the
 * codecs here keep order: if `a < b`, then `bytesOf(a) <= bytesOf(b)`.
 */
import { TID_SIZE, type Tid } from '@quintet/format';

export type Bytes = string;

/** After every string of bytes. It is never stored. */
export const AFTER_ALL_BYTES: Bytes = '\u0100';

const { fromCharCode } = String;
const scratch = new DataView(new ArrayBuffer(8));

export function compareBytes(a: Bytes, b: Bytes): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function uint16Bytes(value: number): Bytes {
  return fromCharCode(value >>> 8, value & 0xff);
}

export function uint16At(bytes: Bytes, at: number): number {
  return (bytes.charCodeAt(at) << 8) | bytes.charCodeAt(at + 1);
}

export function uint32Bytes(value: number): Bytes {
  return fromCharCode(value >>> 24, (value >>> 16) & 0xff, (value >>> 8) & 0xff, value & 0xff);
}

export function uint32At(bytes: Bytes, at: number): number {
  return uint16At(bytes, at) * 0x10000 + uint16At(bytes, at + 2);
}

export function tidBytes(tid: Tid): Bytes {
  return uint32Bytes(tid / 0x10000) + uint16Bytes(tid & 0xffff);
}

/** The TID that `bytes` end with. */
export function lastTid(bytes: Bytes): Tid {
  const at = bytes.length - TID_SIZE;
  return uint32At(bytes, at) * 0x10000 + uint16At(bytes, at + 4);
}

/** Eight bytes. The two zeros are one, and NaN comes last. */
export function floatBytes(value: number): Bytes {
  if (Number.isNaN(value)) return '\xff'.repeat(8);
  scratch.setFloat64(0, value + 0);
  const flip = value < 0 ? -1 : 0;
  const high = scratch.getInt32(0) ^ (flip | 0x80000000);
  const low = scratch.getInt32(4) ^ flip;
  return fromCharCode(
    high >>> 24,
    (high >>> 16) & 0xff,
    (high >>> 8) & 0xff,
    high & 0xff,
    low >>> 24,
    (low >>> 16) & 0xff,
    (low >>> 8) & 0xff,
    low & 0xff,
  );
}

/** Bytes that lie beyond an infinity's read as that infinity. */
export function floatAt(bytes: Bytes, at: number): number {
  const high = uint32At(bytes, at);
  const flip = high < 0x80000000 ? -1 : 0;
  scratch.setInt32(0, high ^ (flip | 0x80000000));
  scratch.setInt32(4, uint32At(bytes, at + 4) ^ flip);
  const value = scratch.getFloat64(0);
  return Number.isNaN(value) ? (flip ? -Infinity : Infinity) : value;
}

/** UTF-8, whose order is that of the code points. */
export function textBytes(text: string): Bytes {
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) > 0x7f) return Buffer.from(text).toString('latin1');
  return text;
}

/** The same bytes without any zero, so that a zero can end them. */
export function withoutZeros(bytes: Bytes): Bytes {
  if (!bytes.includes('\x00') && !bytes.includes('\x01')) return bytes;
  return bytes.replaceAll('\x01', '\x01\x02').replaceAll('\x00', '\x01\x01');
}

/** FNV-1a, stirred so that the low bits depend on all the others. Stored indexes rely on it never changing. */
export function hashOfText(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
