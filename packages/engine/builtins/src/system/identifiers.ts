/** The numbers that name objects, transactions, commands and tuples. */
import { SqlError } from '@quintet/runtime';
import { type Int8, itself } from '@quintet/types';
import { comparisons, minAndMax } from '../registry/comparisons.ts';
import { cast, conversion, type Family, operator } from '../registry/declare.ts';
import { OBJECT_NAME_TYPES } from './object-name-types.ts';

const OID_TYPES = ['oid', ...OBJECT_NAME_TYPES.map(({ name }) => name)];

function toOid(value: Int8): number {
  if (value < 0 || value > 0xffffffff) throw new SqlError('numeric_value_out_of_range', 'OID out of range');
  return Number(value);
}

const isSame = (a: number, b: number): boolean => a === b >>> 0;

export const IDENTIFIERS: Family = [
  comparisons('oid', 'oid', { native: 'all' }),
  comparisons('tid', 'tid', { native: 'all' }),
  minAndMax(['oid', 'tid']),
  operator(['xid = xid', 'cid = cid'], isSame, { comparison: '=' }),
  operator('xid = int4', isSame),
  operator(['xid <> xid', 'xid <> int4'], (a: number, b: number) => !isSame(a, b)),
  cast('int8 as oid', toOid),
  cast('oid as int8', itself),
  OID_TYPES.map((type) => [
    conversion([`int4 as ${type}`, `int2 as ${type}`], (value: number) => value >>> 0),
    conversion(`${type} as int4`, (value: number) => value | 0),
  ]),
];
