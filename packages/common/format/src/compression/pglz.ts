/**
 * pglz, PostgreSQL's own member of the LZ77 family. A control byte describes the next eight items,
 * lowest bit first: a clear bit is a literal byte, a set bit a copy of earlier output.
 *
 *     | distance, high 4 bits | length - 3 |   | distance, low 8 bits |   | length - 18, if the nibble is 15 |
 */
const MIN_INPUT = 32;
const MIN_MATCH = 3;
const LONG_MATCH = 18;
const MAX_MATCH = 273;
const WINDOW = 4096;
const HASH_SIZE = 8192;
/** Input that shows no repetition this far in is taken to be compressed already. */
const FIRST_MATCH_BY = 1024;
const GOOD_MATCH = 128;

const latestWithHash = new Int32Array(HASH_SIZE);
const previousWithHash = new Int32Array(WINDOW);

/** Returns undefined unless a quarter is saved. */
export function pglzCompress(input: Buffer): Buffer | undefined {
  if (input.length < MIN_INPUT) return undefined;
  const limit = Math.floor(input.length * 0.75);
  const output = Buffer.allocUnsafe(limit + 4);
  latestWithHash.fill(-1);

  let size = 0;
  let controlAt = 0;
  let matched = false;
  for (let at = 0, item = 0; at < input.length; item = (item + 1) & 7) {
    if (size >= limit || (!matched && size >= FIRST_MATCH_BY)) return undefined;
    if (item === 0) output[(controlAt = size++)] = 0;

    const match = longestMatch(input, at);
    const length = match === 0 ? 1 : match >> 12;
    if (match === 0) {
      output[size++] = input[at]!;
    } else {
      matched = true;
      output[controlAt]! |= 1 << item;
      output[size++] = ((match >> 4) & 0xf0) | (Math.min(length, LONG_MATCH) - MIN_MATCH);
      output[size++] = match & 0xff;
      if (length >= LONG_MATCH) output[size++] = length - LONG_MATCH;
    }
    for (const end = at + length; at < end; at++) {
      const hash = hashAt(input, at);
      previousWithHash[at % WINDOW] = latestWithHash[hash]!;
      latestWithHash[hash] = at;
    }
  }
  return size < limit ? output.subarray(0, size) : undefined;
}

function hashAt(input: Buffer, at: number): number {
  if (at + 4 > input.length) return input[at]!;
  return ((input[at]! << 6) ^ (input[at + 1]! << 4) ^ (input[at + 2]! << 2) ^ input[at + 3]!) & (HASH_SIZE - 1);
}

/** Returns `length << 12 | distance`, or zero. Each candidate tried lowers the length that is good enough. */
function longestMatch(input: Buffer, at: number): number {
  const longestPossible = Math.min(MAX_MATCH, input.length - at);
  let bestLength = 0;
  let bestDistance = 0;
  let goodEnough = GOOD_MATCH;
  let candidate = latestWithHash[hashAt(input, at)]!;
  while (candidate >= 0 && at - candidate < WINDOW - 1) {
    let length = 0;
    while (length < longestPossible && input[candidate + length] === input[at + length]) length++;
    if (length > bestLength) {
      bestLength = length;
      bestDistance = at - candidate;
    }
    if (bestLength >= goodEnough) break;
    goodEnough -= Math.floor(goodEnough / 10);
    candidate = previousWithHash[candidate % WINDOW]!;
  }
  return bestLength < MIN_MATCH ? 0 : (bestLength << 12) | bestDistance;
}

/** Returns undefined if `input` is not exactly the compressed form of `rawSize` bytes. */
export function pglzDecompress(input: Buffer, rawSize: number): Buffer | undefined {
  const output = Buffer.allocUnsafe(rawSize);
  let size = 0;
  let at = 0;
  while (at < input.length && size < rawSize) {
    const control = input[at++]!;
    for (let item = 0; item < 8 && at < input.length && size < rawSize; item++) {
      const first = input[at++]!;
      if (!(control & (1 << item))) {
        output[size++] = first;
        continue;
      }
      const distance = ((first & 0xf0) << 4) | input[at++]!;
      let length = (first & 0x0f) + MIN_MATCH;
      if (length === LONG_MATCH) length += input[at++]!;
      if (at > input.length || distance === 0 || distance > size || size + length > rawSize) return undefined;
      // Byte by byte, because a copy may overlap its own output.
      for (const end = size + length; size < end; size++) output[size] = output[size - distance]!;
    }
  }
  return at === input.length && size === rawSize ? output : undefined;
}
