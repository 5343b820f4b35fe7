/** PostgreSQL's own hashes, bit for bit. Applications mostly use them to turn a name into the key of an advisory lock. */
import {
  bpcharType,
  type Datum,
  extendedHash,
  float8Type,
  type Int8,
  int2Type,
  int4Type,
  int8Type,
  nameType,
  textType,
  toInt8,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';

export const HASHES: Family = [textType, bpcharType, nameType, int2Type, int4Type, int8Type, float8Type].flatMap(
  (type) => [
    fn(`hash${type.name}(${type.name})`, (value: Datum) => Number(BigInt.asIntN(32, extendedHash(type, value, 0n)))),
    fn(`hash${type.name}extended(${type.name}, int8)`, (value: Datum, seed: Int8) =>
      toInt8(BigInt.asIntN(64, extendedHash(type, value, BigInt.asUintN(64, BigInt(seed))))),
    ),
  ],
);
