import { createHash } from 'node:crypto';
import { comparisons } from '../registry/comparisons.ts';
import { type Family, fn, operator } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { PAYLOAD_SIZE, shortcut, slicePayload } from '../system/stored-values.ts';
import { substringBounds } from './strings.ts';

export const BINARY_STRINGS: Family = [
  comparisons('bytea'),
  operator('bytea || bytea', (a: Buffer, b: Buffer) => Buffer.concat([a, b])),
  fn(['length(bytea)', 'octet_length(bytea)'], (bytes: Buffer) => bytes.length, { onStoredForm: PAYLOAD_SIZE }),
  fn('position(bytea, bytea)', (bytes: Buffer, sought: Buffer) => bytes.indexOf(sought) + 1),
  ['substr', 'substring'].map((name) => [
    fn(`${name}(bytea, int4)`, (bytes: Buffer, start: number) => bytes.subarray(Math.max(start - 1, 0)), {
      onStoredForm: shortcut((stored: Buffer, start: number, env: SessionEnvironment) =>
        slicePayload(stored, Math.max(start - 1, 0), Infinity, env),
      ),
    }),
    fn(
      `${name}(bytea, int4, int4)`,
      (bytes: Buffer, start: number, length: number) => bytes.subarray(...substringBounds(start, length)),
      {
        onStoredForm: shortcut((stored: Buffer, start: number, length: number, env: SessionEnvironment) =>
          slicePayload(stored, ...substringBounds(start, length), env),
        ),
      },
    ),
  ]),
  fn(['md5(text)', 'md5(bytea)'], (value: string | Buffer) => createHash('md5').update(value).digest('hex')),
];
