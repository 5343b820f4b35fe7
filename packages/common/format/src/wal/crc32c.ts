/** CRC-32C. A call into the native library costs as much as a loop over a few hundred bytes, and most records are shorter. */
import { crc32c as nativeCrc32c } from '@node-rs/crc32';

const NATIVE_FROM_BYTES = 1024;
const POLYNOMIAL = 0x82f63b78;

/** Four tables of 256: the remainder of a byte that is followed by none, one, two and three bytes of zeros. */
const TABLES = Int32Array.from({ length: 4 * 256 }, (_, index) => {
  let remainder = index & 0xff;
  for (let bits = 8 * (1 + (index >> 8)); bits > 0; bits--) {
    remainder = (remainder >>> 1) ^ (remainder & 1 ? POLYNOMIAL : 0);
  }
  return remainder;
});

/** `previous` is the checksum of the bytes that come before. */
export function crc32c(bytes: Uint8Array, start: number, end: number, previous = 0): number {
  if (end - start >= NATIVE_FROM_BYTES) return nativeCrc32c(bytes.subarray(start, end), previous);
  let crc = ~previous;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    crc =
      TABLES[768 + ((crc ^ bytes[at]!) & 0xff)]! ^
      TABLES[512 + (((crc >>> 8) ^ bytes[at + 1]!) & 0xff)]! ^
      TABLES[256 + (((crc >>> 16) ^ bytes[at + 2]!) & 0xff)]! ^
      TABLES[(crc >>> 24) ^ bytes[at + 3]!]!;
  }
  for (; at < end; at++) crc = TABLES[(crc ^ bytes[at]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
