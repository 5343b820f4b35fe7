/**
 * The four forms of a variable-length value, told apart by the low bits of the first byte. Sizes count the header.
 *
 *     plain       | size << 2      (4) | payload |
 *     compressed  | size << 2 | 2  (4) | raw size, and method << 30 (4) | compressed payload |
 *     short       | size << 1 | 1  (1) | payload |                          never aligned
 *     external    | 1 | 18 | raw size + 4 (4) | stored size, and method << 30 (4) | value id (4) | TOAST table (4) |
 */
import type { Oid } from '@quintet/runtime';
import { COMPRESSION_METHODS, type CompressionMethod } from '../compression/compression.ts';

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
  readonly compression: CompressionMethod | undefined;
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

function withMethod(size: number, method: CompressionMethod = 'pglz'): number {
  return size + COMPRESSION_METHODS.indexOf(method) * 2 ** 30;
}

/** Of the four bytes at `at`, which hold a size and a method. Undefined if there is no such method. */
export function methodAt(bytes: Buffer, at: number): CompressionMethod | undefined {
  return COMPRESSION_METHODS[bytes[at + 3]! >> 6];
}

/** `compressed` is what `method` made of `rawSize` bytes. */
export function encodeCompressedVarlena(compressed: Buffer, rawSize: number, method: CompressionMethod): Buffer {
  const bytes = Buffer.allocUnsafe(8 + compressed.length);
  bytes.writeUInt32LE(bytes.length * 4 + 2, 0);
  bytes.writeUInt32LE(withMethod(rawSize, method), 4);
  bytes.set(compressed, 8);
  return bytes;
}

export function encodeToastPointer(pointer: ToastPointer): Buffer {
  const bytes = Buffer.allocUnsafe(TOAST_POINTER_SIZE);
  bytes[0] = EXTERNAL;
  bytes[1] = ON_DISK_TAG;
  bytes.writeUInt32LE(pointer.rawSize + VARLENA_HEADER_SIZE, 2);
  bytes.writeUInt32LE(withMethod(pointer.storedSize, pointer.compression), 6);
  bytes.writeUInt32LE(pointer.valueId, 10);
  bytes.writeUInt32LE(pointer.table, 14);
  return bytes;
}

export function decodeToastPointer(bytes: Buffer, at: number): ToastPointer {
  const rawSize = bytes.readUInt32LE(at + 2) - VARLENA_HEADER_SIZE;
  const storedSize = bytes.readUInt32LE(at + 6) & MAX_VARLENA_SIZE;
  return {
    rawSize,
    storedSize,
    compression: storedSize < rawSize ? methodAt(bytes, at + 6) : undefined,
    valueId: bytes.readUInt32LE(at + 10) as Oid,
    table: bytes.readUInt32LE(at + 14) as Oid,
  };
}
