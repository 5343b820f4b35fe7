import type { SqlError } from '@quintet/runtime';
import { type Environment, type Field, type Row, findEncoding, textType } from '@quintet/types';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BinaryRowReader, binaryRowWriter } from './binary-format.ts';
import type { RowReader } from './formats.ts';
import { type CopyOptions, readCopyOptions } from './options.ts';
import { TextRowReader, textRowWriter } from './text-format.ts';

/** Text needs nothing of a session but its encoding. */
const env = { setting: (_name) => 'UTF8' } as Environment;
const TEXT = readCopyOptions({}, 'UTF8');
const CSV: CopyOptions = { ...TEXT, csv: true, delimiter: ',', nullText: '' };

function columnsOf(count: number): Field[] {
  return Array.from({ length: count }, (_, at) => ({
    name: `c${at}`,
    type: textType,
    typmod: -1,
    collation: textType.collation,
  }));
}

function readAll(reader: RowReader, bytes: Buffer, chunkSize: number): Row[] {
  const rows: Row[] = [];
  for (let at = 0; !reader.ended; at += chunkSize) {
    reader.push(at < bytes.length ? bytes.subarray(at, at + chunkSize) : undefined);
    for (let row; (row = reader.next());) rows.push(row);
  }
  return rows;
}

test.each<[string, CopyOptions]>([
  ['text', TEXT],
  ['text with its own marks', { ...TEXT, delimiter: ',', nullText: '\\0', header: true }],
  ['CSV', CSV],
  ['CSV with its own marks', { ...CSV, quote: "'", escape: '\\', nullText: 'N', header: true }],
  ['Shift JIS', { ...CSV, encoding: findEncoding('sjis')! }],
  ['binary', { ...TEXT, binary: true }],
])('what is written as %s reads back, in chunks of any size', (_, options) => {
  const value = fc.option(fc.string({ unit: fc.constantFrom(...'\\.N,"\'\t\r\n a表ソ'), maxLength: 5 }));
  const tables = fc
    .integer({ min: 1, max: 3 })
    .chain((width) => fc.array(fc.array(value, { minLength: width, maxLength: width })));
  const property = fc.property(tables, fc.integer({ min: 1, max: 40 }), (rows, chunkSize) => {
    const columns = columnsOf(rows[0]?.length ?? 1);
    const writer = options.binary ? binaryRowWriter(columns, env) : textRowWriter(columns, options, env);
    const parts = [writer.header, ...rows.map((row) => writer.row(row)), writer.trailer];
    const reader = options.binary ? new BinaryRowReader(columns, env) : new TextRowReader(columns, options, env);
    expect(readAll(reader, Buffer.concat(parts.filter((part) => part !== undefined)), chunkSize)).toEqual(rows);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each<[string, CopyOptions, string[] | string]>([
  ['a\r\nb\r\n', TEXT, ['a', 'b']],
  ['a\rb', TEXT, ['a', 'b']],
  ['a\\\nb\n\\.\nc\n', TEXT, ['a\nb']],
  ['\\303\\xa9\n', TEXT, ['é']],
  ['\\.x\n\\.\n', CSV, ['\\.x']],
  ['a\nb\r\n', TEXT, '22P04 at line 2'],
  ['a\r\nb\n', CSV, '22P04 at line 2'],
  ['a\n\\.x\n', TEXT, '22P04 at line 2'],
  ['a\n"b\nc"\n"d', CSV, '22P04 at line 4'],
  ['a\nb\n\xff\n', TEXT, '22021 at line 3'],
  ['a\n\x81\n', { ...TEXT, encoding: findEncoding('win1252')! }, '22P05 at line 2'],
])('the input %j', (input, options, expected) => {
  for (const chunkSize of [1, 2, 100]) {
    const reader = new TextRowReader(columnsOf(1), options, env);
    let outcome;
    try {
      outcome = readAll(reader, Buffer.from(input, 'latin1'), chunkSize).flat();
    } catch (error) {
      outcome = `${(error as SqlError).code} at line ${reader.lineNumber}`;
    }
    expect(outcome).toEqual(expected);
  }
});

test('binary input that is cut short, or goes on after its end, is refused', () => {
  const columns = columnsOf(1);
  const writer = binaryRowWriter(columns, env);
  const whole = Buffer.concat([writer.row(['abc']), writer.trailer!]);
  const read = (bytes: Buffer) => () => readAll(new BinaryRowReader(columns, env), bytes, 7);
  expect(read(whole.subarray(0, 5))).toThrow('signature not recognized');
  expect(read(whole.subarray(0, -3))).toThrow('unexpected EOF');
  expect(read(Buffer.concat([whole, whole]))).toThrow('after EOF marker');
});
