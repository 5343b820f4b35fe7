import { baseType, compareRecords, type RecordValue } from '@quintet/types';
import { comparisons } from '../registry/comparisons.ts';
import type { Family, OrderOf } from '../registry/declare.ts';

/** A named type knows its fields' collations. One with a field that has no order fails only when that field decides. */
const recordOrder: OrderOf = ({ argumentTypes }) =>
  baseType(argumentTypes[0]!).compare ?? ((a: RecordValue, b: RecordValue) => compareRecords(a, b));

export const RECORDS: Family = [comparisons('record', 'record', { order: recordOrder })];
