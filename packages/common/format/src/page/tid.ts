/**
 * A tuple's address: its block and line. On disk it is three 16-bit numbers,
 *
 *     | block, high half | block, low half | line |
 *
 * and in memory the one number `block * 65536 + line`, which sorts as the pair does.
 */
import type { BlockNumber } from '@quintet/runtime';

export type Tid = number;

export const TID_SIZE = 6;

export function makeTid(block: number, line: number): Tid {
  return block * 65536 + line;
}

export function tidBlock(tid: Tid): BlockNumber {
  return ((tid / 65536) >>> 0) as BlockNumber;
}

export function tidOffset(tid: Tid): number {
  return tid & 0xffff;
}

export function readTid(view: DataView, at: number): Tid {
  return makeTid(view.getUint16(at, true) * 65536 + view.getUint16(at + 2, true), view.getUint16(at + 4, true));
}

export function writeTid(bytes: Uint8Array, at: number, tid: Tid): void {
  const block = tidBlock(tid);
  bytes[at] = block >>> 16;
  bytes[at + 1] = block >>> 24;
  bytes[at + 2] = block;
  bytes[at + 3] = block >>> 8;
  bytes[at + 4] = tid & 0xff;
  bytes[at + 5] = tidOffset(tid) >>> 8;
}
