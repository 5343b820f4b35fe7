import {
  type DataType,
  type Value,
  boolType,
  float8Type,
  int2Type,
  int4Type,
  int8Type,
  nameType,
  textType,
} from '@quintet/types';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TupleLayout, copyOut, tupleOver } from './tuple-layout.ts';

const VALUES: [DataType, fc.Arbitrary<Value>][] = [
  [boolType, fc.boolean()],
  [int2Type, fc.integer({ min: -32768, max: 32767 })],
  [int4Type, fc.integer()],
  [int8Type, fc.maxSafeInteger()],
  [float8Type, fc.double()],
  [nameType, fc.stringMatching(/^[a-z]{0,63}$/)],
  [textType, fc.string({ maxLength: 200, size: 'max' })],
];

const anyColumn = fc.oneof(
  ...VALUES.map(([type, values]) =>
    fc.record({ type: fc.constant(type), first: fc.option(values), second: fc.option(values), chosen: fc.boolean() }),
  ),
);

test.each(['heap', 'index'] as const)('any columns of a %s tuple can be read, and replaced', (kind) => {
  const property = fc.property(fc.array(anyColumn, { minLength: 1, maxLength: 20 }), (columns) => {
    const layout = new TupleLayout(kind, columns);
    const tuple = tupleOver(copyOut(layout.form(columns.map(({ first }) => first))));
    const read = layout.reader(layout.allColumns.filter((column) => columns[column]!.chosen));
    expect(read(tuple.bytes, tuple.view, 0)).toEqual(columns.map(({ first, chosen }) => (chosen ? first : null)));

    const assigned = columns.map(({ second, chosen }) => (chosen ? second : undefined));
    const replaced = copyOut(layout.form(assigned, layout.locate(tuple, 0)));
    expect(replaced).toEqual(
      copyOut(layout.form(columns.map(({ first, second, chosen }) => (chosen ? second : first)))),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
