/** Z-order: coordinates take turns to give one bit each, so points that are near mostly share a long prefix. */
import type { Bytes } from '@quintet/access';

/** The coordinates are equally long, and two or four. */
export function weave(coordinates: readonly Bytes[]): Bytes {
  const codes: number[] = [];
  for (let at = 0; at < coordinates[0]!.length; at++) {
    let woven = 0;
    for (let bit = 7; bit >= 0; bit--) {
      for (const coordinate of coordinates) woven = (woven << 1) | ((coordinate.charCodeAt(at) >> bit) & 1);
    }
    for (let byte = coordinates.length - 1; byte >= 0; byte--) codes.push((woven >>> (8 * byte)) & 0xff);
  }
  return String.fromCharCode(...codes);
}

function unweave(path: Bytes, dimensions: number): Bytes[] {
  const coordinates: Bytes[] = [];
  for (let dimension = 0; dimension < dimensions; dimension++) {
    const codes: number[] = [];
    for (let at = 0; at < path.length; at += dimensions) {
      let code = 0;
      for (let bit = dimension; bit < 8 * dimensions; bit += dimensions) {
        code = (code << 1) | ((path.charCodeAt(at + (bit >> 3)) >> (7 - (bit & 7))) & 1);
      }
      codes.push(code);
    }
    coordinates.push(String.fromCharCode(...codes));
  }
  return coordinates;
}

/** `length` bytes: the first `bits` of `path`, and then those of `fill`. */
export function filled(path: Bytes, bits: number, length: number, fill: 0 | 0xff): Bytes {
  const [whole, mask] = [bits >> 3, 0xff >> (bits & 7)];
  if (whole >= length) return path.slice(0, length);
  const partial = String.fromCharCode((path.charCodeAt(whole) & ~mask) | (fill & mask));
  return (path.slice(0, whole) + partial).padEnd(length, String.fromCharCode(fill));
}

/** The least and the greatest that each coordinate can be, given the first `bits` of their weave. */
export function cellOfWeave(
  path: Bytes,
  bits: number,
  dimensions: number,
  width: number,
): { lows: Bytes[]; highs: Bytes[] } {
  const length = dimensions * width;
  const lows = unweave(filled(path, bits, length, 0), dimensions);
  return { lows, highs: bits >= 8 * length ? lows : unweave(filled(path, bits, length, 0xff), dimensions) };
}
