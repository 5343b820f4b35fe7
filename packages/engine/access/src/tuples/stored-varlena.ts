/** Reading and compressing variable-length values as they lie in a tuple. */
import {
  Infomask,
  MAX_VARLENA_SIZE,
  type Page,
  VARLENA_HEADER_SIZE,
  encodeCompressedVarlena,
  isCompressedVarlena,
  isExternalVarlena,
  type CompressionMethod,
  compress,
  decodeToastPointer,
  decompress,
  methodAt,
  tupleInfomask,
} from '@quintet/format';
import { SqlError, assert } from '@quintet/runtime';
import { type Datum, type DiskForm, viewOf } from '@quintet/types';

const COMPRESSED_HEADER_SIZE = 8;

/** Whether a heap tuple has a value in the TOAST table. */
export function hasExternal(page: Page, tuple: number): boolean {
  return (tupleInfomask(page, tuple) & Infomask.hasExternal) !== 0;
}

/** Any form but an external one, which a scan replaces before it hands the tuple over. */
export function readVarlena(disk: DiskForm, bytes: Buffer, view: DataView, at: number): Datum {
  const first = bytes[at]!;
  if (first & 1) {
    assert(!isExternalVarlena(bytes, at), 'a column was read that its scan was not told of');
    return disk.read(bytes, view, at + 1, (first >> 1) - 1);
  }
  const size = view.getUint32(at, true) >>> 2;
  if (!isCompressedVarlena(bytes, at)) return disk.read(bytes, view, at + VARLENA_HEADER_SIZE, size - 4);

  const payload = payloadOf(bytes.subarray(at, at + size));
  return disk.read(payload, viewOf(payload), 0, payload.length);
}

/** What a value that is in line holds, decompressed. */
export function payloadOf(stored: Buffer): Buffer {
  if (!isCompressedVarlena(stored, 0)) return afterHeader(stored);
  const method = compressionOf(stored);
  const payload = method && decompress(method, stored.subarray(COMPRESSED_HEADER_SIZE), payloadSizeOf(stored));
  if (!payload) throw new SqlError('data_corrupted', `compressed ${method ?? 'unknown'} data is corrupt`);
  return payload;
}

export function compressionOf(stored: Buffer): CompressionMethod | undefined {
  if (isExternalVarlena(stored, 0)) return decodeToastPointer(stored, 0).compression;
  return isCompressedVarlena(stored, 0) ? methodAt(stored, VARLENA_HEADER_SIZE) : undefined;
}

/** What follows the length of a value that is in line. */
export function afterHeader(stored: Buffer): Buffer {
  return stored.subarray(stored[0]! & 1 ? 1 : VARLENA_HEADER_SIZE);
}

/** The size of the payload of a value in any form, once it is decompressed. */
export function payloadSizeOf(stored: Buffer): number {
  if (isExternalVarlena(stored, 0)) return decodeToastPointer(stored, 0).rawSize;
  if (!isCompressedVarlena(stored, 0)) return afterHeader(stored).length;
  return stored.readUInt32LE(VARLENA_HEADER_SIZE) & MAX_VARLENA_SIZE;
}

/** Undefined unless compression saves more than it could lose to alignment. */
export function compressVarlena(stored: Buffer, method: CompressionMethod = 'pglz'): Buffer | undefined {
  const payload = afterHeader(stored);
  const compressed = compress(method, payload);
  if (!compressed || compressed.length + COMPRESSED_HEADER_SIZE >= payload.length - 2) return undefined;
  return encodeCompressedVarlena(compressed, payload.length, method);
}
