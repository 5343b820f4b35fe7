/**
 * Ranges and multiranges on disk and in binary messages. A bound that is infinite takes no room.
 *
 *     range        type OID | lower | upper | flags (1 byte)
 *     multirange   type OID | count | count - 1 positions | count flags | each range's bounds, aligned
 *
 * A position is the length of the range before, or for every fourth range its offset, with the top bit set.
 */
import type { Oid } from '@quintet/runtime';
import type { DataType, Datum } from '../declarations/data-type.ts';
import type { DiskCodec } from '../declarations/define-type.ts';
import { alignUp, NestedCursor, VARLENA_HEADER } from '../layout/nested-value.ts';
import { EMPTY_RANGE, lowerBound, type MultirangeValue, type RangeValue, upperBound } from './range-value.ts';

const Flag = { empty: 1, lowerInclusive: 2, upperInclusive: 4, lowerInfinite: 8, upperInfinite: 16 } as const;
const OID_END = VARLENA_HEADER + 4;
const COUNT_END = OID_END + 4;
const OFFSET_STRIDE = 4;
const IS_OFFSET = 0x80000000;

type Target = ConstructorParameters<typeof NestedCursor>[1];

export function flagsOf({ empty, lower, upper }: RangeValue): number {
  if (empty) return Flag.empty;
  const below = lower.value === null ? Flag.lowerInfinite : lower.inclusive ? Flag.lowerInclusive : 0;
  return below | (upper.value === null ? Flag.upperInfinite : upper.inclusive ? Flag.upperInclusive : 0);
}

/** `next` reads a bound's value. */
export function rangeFromFlags(flags: number, next: () => Datum): RangeValue {
  if (flags & Flag.empty) return EMPTY_RANGE;
  return {
    empty: false,
    lower: lowerBound(flags & Flag.lowerInfinite ? null : next(), (flags & Flag.lowerInclusive) !== 0),
    upper: upperBound(flags & Flag.upperInfinite ? null : next(), (flags & Flag.upperInclusive) !== 0),
  };
}

function putBounds(cursor: NestedCursor, { disk }: DataType, { lower, upper }: RangeValue): NestedCursor {
  if (lower.value !== null) cursor.put(disk, lower.value, true);
  if (upper.value !== null) cursor.put(disk, upper.value, true);
  return cursor;
}

export function rangeCodec(oid: Oid, subtype: DataType): Required<Omit<DiskCodec<RangeValue>, 'inlineRead'>> {
  return {
    read(bytes, view, offset, size) {
      const cursor = new NestedCursor(OID_END, { bytes, view, base: offset - VARLENA_HEADER });
      return rangeFromFlags(bytes[offset + size - 1]!, () => cursor.take(subtype.disk));
    },
    size: (range) => putBounds(new NestedCursor(OID_END), subtype, range).position + 1 - VARLENA_HEADER,
    write(range, bytes, view, offset) {
      const base = offset - VARLENA_HEADER;
      view.setUint32(offset, oid, true);
      bytes[base + putBounds(new NestedCursor(OID_END, { bytes, view, base }), subtype, range).position] =
        flagsOf(range);
    },
  };
}

export function multirangeCodec(oid: Oid, subtype: DataType): Required<Omit<DiskCodec<MultirangeValue>, 'inlineRead'>> {
  const { alignment } = subtype.disk;
  const flagsStart = (count: number): number => COUNT_END + Math.max(count - 1, 0) * 4;
  const boundsStart = (count: number): number => alignUp(flagsStart(count) + count, alignment);

  /** Where each range's bounds start, and last where they all end. */
  function layOut(ranges: MultirangeValue, target?: Target): number[] {
    const starts = [boundsStart(ranges.length)];
    for (const range of ranges) {
      starts.push(alignUp(putBounds(new NestedCursor(starts.at(-1)!, target), subtype, range).position, alignment));
    }
    return starts;
  }

  return {
    read(bytes, view, offset) {
      const base = offset - VARLENA_HEADER;
      const count = view.getUint32(base + OID_END, true);
      const cursor = new NestedCursor(boundsStart(count), { bytes, view, base });
      return Array.from({ length: count }, (_, index) => {
        cursor.position = alignUp(cursor.position, alignment);
        return rangeFromFlags(bytes[base + flagsStart(count) + index]!, () => cursor.take(subtype.disk));
      });
    },
    size: (ranges) => layOut(ranges).at(-1)! - VARLENA_HEADER,
    write(ranges, bytes, view, offset) {
      const base = offset - VARLENA_HEADER;
      const starts = layOut(ranges, { bytes, view, base });
      view.setUint32(offset, oid, true);
      view.setUint32(base + OID_END, ranges.length, true);
      ranges.forEach((range, index) => {
        bytes[base + flagsStart(ranges.length) + index] = flagsOf(range);
        if (index === 0) return;
        const position = starts[index]! + (index % OFFSET_STRIDE === 0 ? IS_OFFSET - starts[0]! : -starts[index - 1]!);
        view.setUint32(base + COUNT_END + (index - 1) * 4, position, true);
      });
    },
  };
}
