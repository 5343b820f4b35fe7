/**
 * An array on disk, in 32-bit words after the varlena header. The data offset is zero if there are no nulls,
 * and the elements start on a multiple of 8:
 *
 *     | dimensions | data offset | element type | lengths... | lower bounds... | null bitmap? | elements...
 *
 * On the wire:  | dimensions | has nulls | element type | (length, lower bound)... | (size, bytes)...
 */
import { FIRST_USER_OID, SqlError } from '@quintet/runtime';
import type { ArrayValue, DataType, Value } from '../declarations/data-type.ts';
import type { DiskCodec } from '../declarations/define-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { checkedMember } from '../declarations/type-relations.ts';
import { BinaryReader, lengthAndValue, words } from '../layout/binary-message.ts';
import { alignUp, isPresent, NestedCursor, VARLENA_HEADER, writeNullBitmap } from '../layout/nested-value.ts';
import { checkDimensionCount, checkShape, EMPTY_ARRAY, shapedArray } from './array-value.ts';

const FIXED_SIZE = 12;

/** From the payload's start. */
function bitmapOffset(dimensions: number): number {
  return FIXED_SIZE + dimensions * 8;
}

/** From the varlena header's start. */
function dataOffset(dimensions: number, bitmapBits: number): number {
  return alignUp(VARLENA_HEADER + bitmapOffset(dimensions) + Math.ceil(bitmapBits / 8), 8);
}

export function arrayCodec(element: DataType): Required<Omit<DiskCodec<ArrayValue>, 'inlineRead'>> {
  const start = ({ lengths, elements }: ArrayValue): number =>
    dataOffset(lengths.length, elements.includes(null) ? elements.length : 0);
  const putElements = (array: ArrayValue, cursor: NestedCursor): number => {
    for (const value of array.elements) if (value !== null) cursor.put(element.disk, value, false);
    return alignUp(cursor.position, element.disk.alignment) - VARLENA_HEADER;
  };
  return {
    size: (array) => putElements(array, new NestedCursor(start(array))),
    write(array, bytes, view, offset) {
      const { lengths, lowerBounds, elements } = array;
      const hasNulls = elements.includes(null);
      const header = [lengths.length, hasNulls ? start(array) : 0, element.oid, ...lengths, ...lowerBounds];
      header.forEach((word, index) => view.setInt32(offset + index * 4, word, true));
      if (hasNulls) writeNullBitmap(elements, bytes, offset + bitmapOffset(lengths.length));
      putElements(array, new NestedCursor(start(array), { bytes, view, base: offset - VARLENA_HEADER }));
    },
    read(bytes, view, offset) {
      const word = (index: number): number => view.getInt32(offset + index * 4, true);
      const dimensions = word(0);
      const lengths = Array.from({ length: dimensions }, (_, index) => word(3 + index));
      const lowerBounds = lengths.map((_, index) => word(3 + dimensions + index));
      const count = checkShape(lengths, lowerBounds);
      if (count === 0) return EMPTY_ARRAY;
      const hasNulls = word(1) !== 0;
      const bitmap = offset + bitmapOffset(dimensions);
      const cursor = new NestedCursor(word(1) || dataOffset(dimensions, 0), {
        bytes,
        view,
        base: offset - VARLENA_HEADER,
      });
      const elements: Value[] = [];
      for (let index = 0; index < count; index++) {
        elements.push(hasNulls && !isPresent(bytes, bitmap, index) ? null : cursor.take(element.disk));
      }
      return { lengths, lowerBounds, elements };
    },
  };
}

export function sendArray(element: DataType, { lengths, lowerBounds, elements }: ArrayValue, env: Environment): Buffer {
  const bounds = lengths.flatMap((length, dimension) => [length, lowerBounds[dimension]!]);
  return Buffer.concat([
    words(lengths.length, Number(elements.includes(null)), element.oid, ...bounds),
    ...elements.flatMap((value) => lengthAndValue(element, value, env)),
  ]);
}

export function receiveArray(element: DataType, bytes: Buffer, typmod: number, env: Environment): ArrayValue {
  const reader = new BinaryReader(bytes);
  const dimensions = reader.word();
  if (dimensions < 0)
    throw new SqlError('invalid_binary_representation', `invalid number of dimensions: ${dimensions}`);
  checkDimensionCount(dimensions);
  if (reader.word() >>> 1 !== 0) throw new SqlError('invalid_binary_representation', 'invalid array flags');
  // The OIDs of users' types differ from one database to the next, so only built-in ones are held against the data.
  const claimed = reader.word() >>> 0;
  if (claimed !== element.oid && claimed < FIRST_USER_OID && element.oid < FIRST_USER_OID) {
    throw new SqlError(
      'datatype_mismatch',
      `binary data has array element type ${claimed} instead of expected ${element.oid} (${element.displayName()})`,
    );
  }
  const bounds = Array.from({ length: dimensions }, () => ({ length: reader.word(), lower: reader.word() }));
  const lengths = bounds.map(({ length }) => length);
  const lowerBounds = bounds.map(({ lower }) => lower);
  const elements: Value[] = [];
  for (let count = checkShape(lengths, lowerBounds); count > 0; count--) {
    elements.push(checkedMember(element, reader.value(element, typmod, env), env));
  }
  reader.finish();
  return shapedArray(lengths, lowerBounds, elements);
}
