import type { Dice } from '@quintet/runtime';

const SECTOR_BYTES = 512;
/** Lengths and offsets go wrong at their extremes. */
const EDGES = [0x00, 0x01, 0x7f, 0x80, 0xfe, 0xff];

/** A copy that differs as a disk or a careless peer would make it differ. The damage begins before `limit`. */
export function damaged(dice: Dice, original: Buffer, limit = original.length): Buffer {
  const bytes = Buffer.from(original);
  while (bytes.equals(original)) {
    const at = dice.below(limit);
    const end = (length: number): number => Math.min(bytes.length, at + length);
    dice.oneOf<unknown>(
      () => (bytes[at]! ^= 1 << dice.below(8)),
      () => bytes.fill(dice.pick(EDGES), at, end(dice.pick([1, 2, 4]))),
      () => bytes.fill(Buffer.from(dice.several(1, 16, () => dice.below(256))), at, end(16)),
      () => bytes.fill(0, at, end(SECTOR_BYTES)),
      () => original.copy(bytes, at, dice.below(original.length)),
    );
  }
  return bytes;
}

/** `npm run soak` does ten times as many. */
export function rounds(count: number): number {
  return process.env['QUINTET_SOAK'] ? 10 * count : count;
}
