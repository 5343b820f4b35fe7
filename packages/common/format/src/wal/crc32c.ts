/** CRC-32C. A call into the native library costs as much as a loop over a few hundred bytes, and most records are shorter. */
import { crc32c as nativeCrc32c } from '@node-rs/crc32';

const NATIVE_FROM_BYTES = 512;
const POLYNOMIAL = 0x82f63b78;

/** Eight tables of 256: the remainder of a byte that is followed by none to seven bytes of zeros. */
const TABLES = Int32Array.from({ length: 8 * 256 }, (_, index) => {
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
  for (; at + 8 <= end; at += 8) {
    crc =
      TABLES[1792 + ((crc ^ bytes[at]!) & 0xff)]! ^
      TABLES[1536 + (((crc >>> 8) ^ bytes[at + 1]!) & 0xff)]! ^
      TABLES[1280 + (((crc >>> 16) ^ bytes[at + 2]!) & 0xff)]! ^
      TABLES[1024 + ((crc >>> 24) ^ bytes[at + 3]!)]! ^
      TABLES[768 + bytes[at + 4]!]! ^
      TABLES[512 + bytes[at + 5]!]! ^
      TABLES[256 + bytes[at + 6]!]! ^
      TABLES[bytes[at + 7]!]!;
  }
  for (; at < end; at++) crc = TABLES[(crc ^ bytes[at]!) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
