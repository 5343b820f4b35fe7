import type { Numeric, Value } from '@quintet/types';

const ARRAY_BYTES = 40;
const SLOT_BYTES = 8;
const OBJECT_BYTES = 48;

/** Roughly the memory that a row holds. */
export function rowBytes(row: readonly Value[]): number {
  let bytes = ARRAY_BYTES + SLOT_BYTES * row.length;
  for (const value of row) {
    if (typeof value === 'string') bytes += 2 * SLOT_BYTES + value.length;
    else if (typeof value === 'object' && value !== null) bytes += objectBytes(value);
  }
  return bytes;
}

function objectBytes(value: object): number {
  if (value instanceof Uint8Array) return 2 * OBJECT_BYTES + value.length;
  // Numerics are by far the most common objects, and listing an object's fields is slow.
  if (typeof (value as Partial<Numeric>).coefficient === 'number') return ARRAY_BYTES;
  return Array.isArray(value) ? rowBytes(value) : rowBytes(Object.values(value));
}
