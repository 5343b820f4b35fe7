/** A cell is all the keys that begin with some bits, and so a run of the sorted keys. */
import { AFTER_ALL_BYTES, type Bytes } from '../pages/byte-strings.ts';

export interface Cell {
  /** Only its first `bits` count. */
  readonly key: Bytes;
  readonly bits: number;
}

/** `length` bytes: the first `bits` of `bytes`, and then those of `fill`. */
export function filled(bytes: Bytes, bits: number, length: number, fill: 0 | 0xff): Bytes {
  const [whole, mask] = [bits >> 3, 0xff >> (bits & 7)];
  if (whole >= length) return bytes.slice(0, length);
  const partial = String.fromCharCode((bytes.charCodeAt(whole) & ~mask) | (fill & mask));
  return (bytes.slice(0, whole) + partial).padEnd(length, String.fromCharCode(fill));
}

/** A cell's keys lie from the first up to the second. */
export function boundsOf({ key, bits }: Cell): [low: Bytes, high: Bytes] {
  const length = Math.ceil(bits / 8);
  return [filled(key, bits, length, 0), filled(key, bits, length, 0xff) + AFTER_ALL_BYTES];
}

/** The two halves of the smallest cell that holds both keys and can be cut. */
export function halvesAround(first: Bytes, last: Bytes): [Cell, Cell] {
  let at = 0;
  while (at < first.length - 1 && first[at] === last[at]) at++;
  const shared = 8 * at + Math.clz32((first.charCodeAt(at) ^ last.charCodeAt(at)) | 1) - 24;
  const half = (fill: 0 | 0xff): Cell => ({ key: filled(first, shared, at + 1, fill), bits: shared + 1 });
  return [half(0), half(0xff)];
}
