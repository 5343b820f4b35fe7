/** Z-order: coordinates take turns to give one bit each, so points that are near mostly share a long prefix. */
import { type Bytes, filled } from '@quintet/access';

/** A byte's bits, moved apart so that one or three others fit between each two. */
function spread(byte: number, dimensions: number): number {
  if (dimensions === 2) {
    byte = (byte | (byte << 4)) & 0x0f0f;
    byte = (byte | (byte << 2)) & 0x3333;
    return (byte | (byte << 1)) & 0x5555;
  }
  byte = (byte | (byte << 12)) & 0x000f000f;
  byte = (byte | (byte << 6)) & 0x03030303;
  return (byte | (byte << 3)) & 0x11111111;
}

function gather(bits: number, dimensions: number): number {
  if (dimensions === 2) {
    bits &= 0x5555;
    bits = (bits | (bits >> 1)) & 0x3333;
    bits = (bits | (bits >> 2)) & 0x0f0f;
    return (bits | (bits >> 4)) & 0xff;
  }
  bits &= 0x11111111;
  bits = (bits | (bits >> 3)) & 0x03030303;
  bits = (bits | (bits >> 6)) & 0x000f000f;
  return (bits | (bits >> 12)) & 0xff;
}

/** The coordinates are equally long, and two or four. */
export function weave(coordinates: readonly Bytes[]): Bytes {
  const codes: number[] = [];
  for (let at = 0; at < coordinates[0]!.length; at++) {
    let woven = 0;
    for (const coordinate of coordinates) woven = (woven << 1) | spread(coordinate.charCodeAt(at), coordinates.length);
    for (let byte = coordinates.length - 1; byte >= 0; byte--) codes.push((woven >>> (8 * byte)) & 0xff);
  }
  return String.fromCharCode(...codes);
}

function unweave(path: Bytes, dimensions: number): Bytes[] {
  const coordinates: Bytes[] = [];
  for (let shift = dimensions - 1; shift >= 0; shift--) {
    const codes: number[] = [];
    for (let at = 0; at < path.length;) {
      let woven = 0;
      for (let byte = 0; byte < dimensions; byte++) woven = (woven << 8) | path.charCodeAt(at++);
      codes.push(gather(woven >>> shift, dimensions));
    }
    coordinates.push(String.fromCharCode(...codes));
  }
  return coordinates;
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
