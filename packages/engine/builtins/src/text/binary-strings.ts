import { createHash } from 'node:crypto';
import { comparisons } from '../registry/comparisons.ts';
import { type Family, fn, operator } from '../registry/declare.ts';
import { substringBounds } from './strings.ts';

export const BINARY_STRINGS: Family = [
  comparisons('bytea'),
  operator('bytea || bytea', (a: Buffer, b: Buffer) => Buffer.concat([a, b])),
  fn(['length(bytea)', 'octet_length(bytea)'], (bytes: Buffer) => bytes.length),
  fn('position(bytea, bytea)', (bytes: Buffer, sought: Buffer) => bytes.indexOf(sought) + 1),
  ['substr', 'substring'].map((name) => [
    fn(`${name}(bytea, int4)`, (bytes: Buffer, start: number) => bytes.subarray(Math.max(start - 1, 0))),
    fn(`${name}(bytea, int4, int4)`, (bytes: Buffer, start: number, length: number) =>
      bytes.subarray(...substringBounds(start, length)),
    ),
  ]),
  fn(['md5(text)', 'md5(bytea)'], (value: string | Buffer) => createHash('md5').update(value).digest('hex')),
];
