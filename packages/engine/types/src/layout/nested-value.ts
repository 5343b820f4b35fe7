/**
 * How values lie inside an array or a record. Positions count from the start of the container's own 4-byte
 * header, since that is what PostgreSQL aligns them to; `base` is where that header would be in `bytes`.
 *
 * A nested varlena has a 4-byte header, `size << 2`, or in a record may have an unaligned 1-byte header,
 * `size << 1 | 1`. Either size includes the header.
 */
import type { Datum, DiskForm } from '../declarations/data-type.ts';

export const VARLENA_HEADER = 4;
const MAX_SHORT_SIZE = 0x7f;

export function alignUp(position: number, alignment: number): number {
  return (position + alignment - 1) & -alignment;
}

/** Walks over nested values. Without `target`, `put` only measures. */
export class NestedCursor {
  constructor(
    public position: number,
    private readonly target?: { readonly bytes: Buffer; readonly view: DataView; readonly base: number },
  ) {}

  put(disk: DiskForm, value: Datum, mayPack: boolean): void {
    const size = disk.size(value);
    const packed = disk.length < 0 && mayPack && disk.storage !== 'plain' && size < MAX_SHORT_SIZE;
    const header = disk.length > 0 ? 0 : packed ? 1 : VARLENA_HEADER;
    const start = packed ? this.position : alignUp(this.position, disk.alignment);
    this.position = start + header + size;
    if (!this.target) return;
    const { bytes, view, base } = this.target;
    if (packed) bytes[base + start] = ((size + header) << 1) | 1;
    else if (header > 0) view.setUint32(base + start, (size + header) << 2, true);
    disk.write(value, bytes, view, base + start + header);
  }

  /** Moves past one value and returns it. */
  take(disk: DiskForm): Datum {
    const { bytes, view, base } = this.target!;
    // Padding is zeros, so an odd byte can only be a short header.
    const packed = disk.length < 0 && (bytes[base + this.position]! & 1) === 1;
    const start = packed ? this.position : alignUp(this.position, disk.alignment);
    const header = disk.length > 0 ? 0 : packed ? 1 : VARLENA_HEADER;
    const total =
      disk.length > 0 ? disk.length : packed ? bytes[base + start]! >> 1 : view.getUint32(base + start, true) >>> 2;
    this.position = start + total;
    return disk.read(bytes, view, base + start + header, total - header);
  }
}

/** In a null bitmap, a set bit means that the value is present. */
export function writeNullBitmap(values: readonly unknown[], bytes: Buffer, offset: number): void {
  values.forEach((value, index) => {
    if (value !== null) bytes[offset + (index >> 3)]! |= 1 << (index & 7);
  });
}

export function isPresent(bytes: Buffer, bitmapOffset: number, index: number): boolean {
  return (bytes[bitmapOffset + (index >> 3)]! & (1 << (index & 7))) !== 0;
}
