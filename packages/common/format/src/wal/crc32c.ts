/** CRC-32C. A call into the native library costs as much as a loop over a few hundred bytes, and most records are shorter. */
import { crc32c as nativeCrc32c } from '@node-rs/crc32';
import type { LogBytes } from './log-bytes.ts';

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
  return nativeCrc32c(bytes.subarray(start, end), previous);
}

/** The same, for what may be short. */
export function crc32cInLog(source: LogBytes, start: number, end: number, previous = 0): number {
  if (end - start >= NATIVE_FROM_BYTES) return nativeCrc32c(source.window(start, end - start), previous);
  const { view } = source;
  let crc = ~previous;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const low = crc ^ view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    crc =
      TABLES[1792 + (low & 0xff)]! ^
      TABLES[1536 + ((low >>> 8) & 0xff)]! ^
      TABLES[1280 + ((low >>> 16) & 0xff)]! ^
      TABLES[1024 + (low >>> 24)]! ^
      TABLES[768 + (high & 0xff)]! ^
      TABLES[512 + ((high >>> 8) & 0xff)]! ^
      TABLES[256 + ((high >>> 16) & 0xff)]! ^
      TABLES[high >>> 24]!;
  }
  for (; at < end; at++) crc = TABLES[(crc ^ view.getUint8(at)) & 0xff]! ^ (crc >>> 8);
  return ~crc >>> 0;
}
