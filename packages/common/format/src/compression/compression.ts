/** The two ways in which PostgreSQL compresses a long value or a page in the log. Neither records the raw size itself. */
import { createRequire } from 'node:module';
import type * as Lz4 from 'lz4-napi';
import { pglzCompress, pglzDecompress } from './pglz.ts';

/** In the order of the numbers that a compressed value knows them by. */
export const COMPRESSION_METHODS = ['pglz', 'lz4'] as const;
export type CompressionMethod = (typeof COMPRESSION_METHODS)[number];

/** The library puts the raw size before an LZ4 block. */
const LZ4_PREFIX_BYTES = 4;

let library: typeof Lz4 | undefined;

/** Most servers never need it. */
function lz4(): typeof Lz4 {
  return (library ??= createRequire(import.meta.url)('lz4-napi') as typeof Lz4);
}

/** Undefined if it would save too little. */
export function compress(method: CompressionMethod, raw: Buffer): Buffer | undefined {
  if (method === 'pglz') return pglzCompress(raw);
  const block = lz4().compressSync(raw).subarray(LZ4_PREFIX_BYTES);
  return block.length < raw.length ? block : undefined;
}

/** Undefined if the bytes are damaged. */
export function decompress(method: CompressionMethod, compressed: Buffer, rawSize: number): Buffer | undefined {
  if (method === 'pglz') return pglzDecompress(compressed, rawSize);
  const input = Buffer.concat([Buffer.alloc(LZ4_PREFIX_BYTES), compressed]);
  input.writeUInt32LE(rawSize);
  const { uncompressSync } = lz4();
  try {
    const raw = uncompressSync(input);
    return raw.length === rawSize ? raw : undefined;
  } catch {
    return undefined;
  }
}
