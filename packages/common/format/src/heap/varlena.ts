/**
 * The four forms of a variable-length value, told apart by the low bits of the first byte. Sizes count the header.
 *
 *     plain       | size << 2      (4) | payload |
 *     compressed  | size << 2 | 2  (4) | raw size, and method << 30 (4) | compressed payload |
 *     short       | size << 1 | 1  (1) | payload |                          never aligned
 *     external    | 1 | 18 | raw size + 4 (4) | stored size (4) | value id (4) | TOAST table (4) |
 */
import type { Oid } from '@quintet/runtime';

export const VARLENA_HEADER_SIZE = 4;
export const MAX_SHORT_VARLENA_SIZE = 127;
export const MAX_VARLENA_SIZE = 2 ** 30 - 1;
export const TOAST_POINTER_SIZE = 18;

const EXTERNAL = 0x01;
const ON_DISK_TAG = 18;

export interface ToastPointer {
  /** Of the payload, uncompressed. */
  readonly rawSize: number;
  /** Of the chunks together. If it is less than `rawSize`, they hold a compressed varlena less its first 4 bytes. */
  readonly storedSize: number;
  readonly valueId: Oid;
  readonly table: Oid;
}

export function varlenaSize(bytes: Buffer, view: DataView, at: number): number {
  const first = bytes[at]!;
  if (first & 1) return first === EXTERNAL ? TOAST_POINTER_SIZE : first >> 1;
  return view.getUint32(at, true) >>> 2;
}

export function isExternalVarlena(bytes: Buffer, at: number): boolean {
  return bytes[at] === EXTERNAL;
}

export function isCompressedVarlena(bytes: Buffer, at: number): boolean {
  return (bytes[at]! & 3) === 2;
}

/** `compressed` is what pglz made of `rawSize` bytes. Its method number is zero. */
export function encodeCompressedVarlena(compressed: Buffer, rawSize: number): Buffer {
  const bytes = Buffer.allocUnsafe(8 + compressed.length);
  bytes.writeUInt32LE(bytes.length * 4 + 2, 0);
  bytes.writeUInt32LE(rawSize, 4);
  bytes.set(compressed, 8);
  return bytes;
}

export function encodeToastPointer(pointer: ToastPointer): Buffer {
  const bytes = Buffer.allocUnsafe(TOAST_POINTER_SIZE);
  bytes[0] = EXTERNAL;
  bytes[1] = ON_DISK_TAG;
  bytes.writeUInt32LE(pointer.rawSize + VARLENA_HEADER_SIZE, 2);
  bytes.writeUInt32LE(pointer.storedSize, 6);
  bytes.writeUInt32LE(pointer.valueId, 10);
  bytes.writeUInt32LE(pointer.table, 14);
  return bytes;
}

export function decodeToastPointer(bytes: Buffer, at: number): ToastPointer {
  return {
    rawSize: bytes.readUInt32LE(at + 2) - VARLENA_HEADER_SIZE,
    storedSize: bytes.readUInt32LE(at + 6) & MAX_VARLENA_SIZE,
    valueId: bytes.readUInt32LE(at + 10) as Oid,
    table: bytes.readUInt32LE(at + 14) as Oid,
  };
}
