import { SqlError } from '@quintet/runtime';
import type { DataType } from '../declarations/data-type.ts';
import {
  comparePrimitives,
  defineType,
  type DiskCodec,
  invalidInput,
  itself,
  trimSpace,
} from '../declarations/define-type.ts';
import { INT16, INT32, INT64 } from '../layout/number-codecs.ts';
import { type Int8, MAX_INT8, MIN_INT8, toInt8 } from './int8.ts';

const INTEGER = /^[+-]?\d+$/;
const MAX_EXACT_DIGITS = 15;
const ZERO = 0x30;

/** The usual case: a few digits and nothing else. */
function plainDigits(text: string): number | undefined {
  if (text.length === 0 || text.length > MAX_EXACT_DIGITS) return undefined;
  let value = 0;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - ZERO;
    if (digit < 0 || digit > 9) return undefined;
    value = value * 10 + digit;
  }
  return value;
}

function anyInteger(text: string, typeName: string): Int8 {
  const digits = trimSpace(text);
  if (!INTEGER.test(digits)) throw invalidInput(typeName, text);
  return digits.length <= MAX_EXACT_DIGITS ? Number(digits) + 0 : toInt8(BigInt(digits));
}

export function parseInteger(text: string, typeName: string, min: Int8, max: Int8): Int8 {
  const value = plainDigits(text) ?? anyInteger(text, typeName);
  if (value < min || value > max) {
    throw new SqlError('numeric_value_out_of_range', `value "${text}" is out of range for type ${typeName}`);
  }
  return value;
}

function integerType<T extends Int8>(name: string, sqlName: string, disk: DiskCodec<T>, min: T, max: T): DataType<T> {
  return defineType<T>(name, {
    disk,
    parse: (text) => parseInteger(text, sqlName, min, max) as T,
    format: String,
    compare: comparePrimitives,
    hashKey: itself,
  });
}

export const int2Type = integerType<number>('int2', 'smallint', INT16, -0x8000, 0x7fff);
export const int4Type = integerType<number>('int4', 'integer', INT32, -0x80000000, 0x7fffffff);
export const int8Type = integerType<Int8>('int8', 'bigint', INT64, MIN_INT8, MAX_INT8);
