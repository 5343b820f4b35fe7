import {
  baseType,
  checkComparable,
  compareRecords,
  type DataType,
  type Datum,
  type RecordValue,
  viewOf,
} from '@quintet/types';
import { comparisons, VERDICTS } from '../registry/comparisons.ts';
import { type Family, operator, type OrderOf } from '../registry/declare.ts';

/** A named type knows its fields' collations. One with a field that has no order fails only when that field decides. */
const recordOrder: OrderOf = ({ argumentTypes }) =>
  baseType(argumentTypes[0]!).compare ?? ((a: RecordValue, b: RecordValue) => compareRecords(a, b));

/** A value's bytes on disk. A number's are turned round, so that they compare as an unsigned number would. */
function imageOf({ disk }: DataType, value: Datum): Buffer {
  const bytes = Buffer.alloc(disk.size(value));
  disk.write(value, bytes, viewOf(bytes), 0);
  return disk.length === disk.alignment ? bytes.reverse() : bytes;
}

/** For `*=` and its kin, which tell apart values that are equal but not the same, such as 1.0 and 1.00. */
function compareImages(a: RecordValue, b: RecordValue): number {
  for (let index = 0; index < a.fields.length || index < b.fields.length; index++) {
    checkComparable(a, b, index);
    const [x, y, { type }] = [a.values[index]!, b.values[index]!, a.fields[index]!];
    const order =
      x === null || y === null ? Number(x === null) - Number(y === null) : imageOf(type, x).compare(imageOf(type, y));
    if (order !== 0) return order;
  }
  return 0;
}

export const RECORDS: Family = [
  comparisons('record', 'record', { order: recordOrder }),
  VERDICTS.map(({ name, holds }) =>
    operator(`record *${name} record`, (a: RecordValue, b: RecordValue) => holds(compareImages(a, b))),
  ),
];
