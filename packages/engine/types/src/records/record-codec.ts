/**
 * A record on disk is a heap tuple whose transaction fields describe its type instead. After the varlena header:
 *
 *     | typmod (4) | type (4) | unused tid (6) | attribute count (2) | flags (2) | data offset (1) | null bitmap? | data
 *
 * On the wire:  | field count | (type, size, bytes)...
 */
import { FIRST_USER_OID, type Oid, SqlError } from '@quintet/runtime';
import type { DiskForm, Field, RecordValue, Value } from '../declarations/data-type.ts';
import type { Environment } from '../declarations/environment.ts';
import { checkedMember } from '../declarations/type-relations.ts';
import { BinaryReader, lengthAndValue, words } from '../layout/binary-message.ts';
import { alignUp, isPresent, NestedCursor, VARLENA_HEADER, writeNullBitmap } from '../layout/nested-value.ts';

const TYPE_OFFSET = 4;
const TID_OFFSET = 8;
const COUNT_OFFSET = 14;
const FLAGS_OFFSET = 16;
const DATA_OFFSET_OFFSET = 18;
const BITMAP_OFFSET = 19;
const HAS_NULL = 0x0001;
const HAS_VARIABLE_WIDTH = 0x0002;

/** A composite type's attribute. A dropped one keeps its place in stored values. */
export interface Attribute extends Field {
  readonly dropped?: boolean;
}

/** How the records of one type lie on disk. */
export interface RecordShape {
  readonly typmod: number;
  readonly attributes: readonly Attribute[];
  /** The attributes that are not dropped. */
  readonly fields: readonly Field[];
}

/** The record's values, with a null for each dropped attribute. */
function storedValues({ attributes, fields }: RecordShape, { values }: RecordValue): readonly Value[] {
  if (attributes.length === fields.length) return values;
  let next = 0;
  return attributes.map(({ dropped }) => (dropped ? null : values[next++]!));
}

function dataOffset(values: readonly Value[]): number {
  return alignUp(VARLENA_HEADER + BITMAP_OFFSET + (values.includes(null) ? Math.ceil(values.length / 8) : 0), 8);
}

function putValues({ attributes }: RecordShape, values: readonly Value[], cursor: NestedCursor): number {
  values.forEach((value, index) => value !== null && cursor.put(attributes[index]!.type.disk, value, true));
  return cursor.position - VARLENA_HEADER;
}

export function recordDiskForm(
  type: Oid,
  shapeOfValue: (record: RecordValue) => RecordShape,
  shapeOfTypmod: (typmod: number) => RecordShape,
): DiskForm<RecordValue> {
  return {
    length: -1,
    alignment: 8,
    storage: 'extended',
    size(record) {
      const shape = shapeOfValue(record);
      const values = storedValues(shape, record);
      return putValues(shape, values, new NestedCursor(dataOffset(values)));
    },
    write(record, bytes, view, offset) {
      const shape = shapeOfValue(record);
      const values = storedValues(shape, record);
      const hasNulls = values.includes(null);
      const varies = values.some((value, index) => value !== null && shape.attributes[index]!.type.disk.length < 0);
      view.setInt32(offset, shape.typmod, true);
      view.setUint32(offset + TYPE_OFFSET, type, true);
      view.setInt32(offset + TID_OFFSET, -1, true);
      view.setUint16(offset + COUNT_OFFSET, values.length, true);
      view.setUint16(offset + FLAGS_OFFSET, (hasNulls ? HAS_NULL : 0) | (varies ? HAS_VARIABLE_WIDTH : 0), true);
      bytes[offset + DATA_OFFSET_OFFSET] = dataOffset(values);
      if (hasNulls) writeNullBitmap(values, bytes, offset + BITMAP_OFFSET);
      putValues(shape, values, new NestedCursor(dataOffset(values), { bytes, view, base: offset - VARLENA_HEADER }));
    },
    read(bytes, view, offset) {
      const { attributes, fields } = shapeOfTypmod(view.getInt32(offset, true));
      const storedCount = view.getUint16(offset + COUNT_OFFSET, true);
      const hasNulls = (view.getUint16(offset + FLAGS_OFFSET, true) & HAS_NULL) !== 0;
      const cursor = new NestedCursor(bytes[offset + DATA_OFFSET_OFFSET]!, {
        bytes,
        view,
        base: offset - VARLENA_HEADER,
      });
      const values: Value[] = [];
      attributes.forEach(({ type, dropped }, index) => {
        const present = index < storedCount && (!hasNulls || isPresent(bytes, offset + BITMAP_OFFSET, index));
        const value = present ? cursor.take(type.disk) : null;
        if (!dropped) values.push(value);
      });
      return { fields, values };
    },
  };
}

export function sendRecord({ fields, values }: RecordValue, env: Environment): Buffer {
  const members = fields.flatMap(({ type }, index) => [words(type.oid), ...lengthAndValue(type, values[index]!, env)]);
  return Buffer.concat([words(fields.length), ...members]);
}

export function receiveRecord(bytes: Buffer, fields: readonly Field[], env: Environment): RecordValue {
  const reader = new BinaryReader(bytes);
  const count = reader.word();
  if (count !== fields.length) {
    throw new SqlError('datatype_mismatch', `wrong number of columns: ${count}, expected ${fields.length}`);
  }
  const values = fields.map(({ type, typmod }, index) => {
    const claimed = reader.word() >>> 0;
    if (claimed !== type.oid && claimed < FIRST_USER_OID && type.oid < FIRST_USER_OID) {
      throw new SqlError(
        'datatype_mismatch',
        `binary data has type ${claimed} instead of expected ${type.oid} in record column ${index + 1}`,
      );
    }
    return checkedMember(type, reader.value(type, typmod, env), env);
  });
  reader.finish();
  return { fields, values };
}
