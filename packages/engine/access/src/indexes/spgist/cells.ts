/** The cells that a run of sorted paths lies in. `high` may be AFTER_ALL_BYTES, and `low` may be empty. */
import { AFTER_ALL_BYTES, type Bytes } from '../pages/byte-strings.ts';

/** All the paths that begin with the first `bits` of `path`. */
export interface Cell {
  readonly path: Bytes;
  readonly bits: number;
}

/** How many cuts below the cell around a run its two ends are followed. */
const TRACED_BITS = 24;

function byteAt(path: Bytes, at: number): number {
  return path === AFTER_ALL_BYTES ? 0xff : path.charCodeAt(at) || 0;
}

function sharedBits(low: Bytes, high: Bytes): number {
  for (let at = 0; at < low.length; at++) {
    const difference = byteAt(low, at) ^ byteAt(high, at);
    if (difference !== 0) return 8 * at + Math.clz32(difference) - 24;
  }
  return 8 * low.length;
}

/** The smallest cell that holds the whole run. For a run that crosses an early cut, it is far too large. */
export function cellAround(low: Bytes, high: Bytes): Cell[] {
  return [{ path: low, bits: sharedBits(low, high) }];
}

/**
 * Cells that together hold the run, and little else. Past the cut that parts its ends, whatever turns right from the
 * way to `low` is inside the run, and so is whatever turns left from the way to `high`.
 */
export function cellsAcross(low: Bytes, high: Bytes): Cell[] {
  if (low === '' || high === AFTER_ALL_BYTES) return cellAround(low, high);
  const shared = sharedBits(low, high);
  return [low, high].flatMap((path, turn) => {
    const bits = Math.min(shared + TRACED_BITS, 8 * path.length);
    const cells = [{ path, bits }];
    for (let bit = shared + 1; bit < bits; bit++) {
      const [at, mask] = [bit >> 3, 0x80 >> (bit & 7)];
      if ((byteAt(path, at) & mask ? 1 : 0) !== turn) continue;
      cells.push({ path: path.slice(0, at) + String.fromCharCode(byteAt(path, at) ^ mask), bits: bit + 1 });
    }
    return cells;
  });
}
