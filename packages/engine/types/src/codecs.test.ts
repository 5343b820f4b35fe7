import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as t from './index.ts';

const RUNS = { seed: 1, numRuns: 200 };
const SETTINGS: Record<string, string> = {
  TimeZone: 'Europe/Amsterdam',
  client_encoding: 'UTF8',
  DateStyle: 'ISO, MDY',
  IntervalStyle: 'postgres',
  extra_float_digits: '1',
  bytea_output: 'hex',
};
const env: t.Environment = {
  setting: (name) => SETTINGS[name]!,
  transactionStart: 0,
  type: (oid) => t.CORE_TYPES.find((type) => type.oid === oid)!,
  checkDomain: () => {},
  notice: () => {},
};

const text = fc
  .string({
    unit: fc.oneof(
      fc.constantFrom(...'{}(),"\\ \'', 'NULL'),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    ),
  })
  .map((value) => value.replaceAll('\0', ''));
const int8 = fc.oneof(fc.bigInt(t.MIN_INT8, t.MAX_INT8), fc.bigInt(-1000n, 1000n)).map(t.toInt8);
const numeric = fc.oneof(
  {
    weight: 9,
    arbitrary: fc.tuple(fc.oneof(int8, fc.bigInt().map(t.toInt8)), fc.nat(70)).map((parts) => t.numeric(...parts)),
  },
  { weight: 1, arbitrary: fc.constantFrom('NaN', 'Infinity', '-Infinity').map(t.parseNumeric) },
);
const timestamp = fc.oneof(
  fc.bigInt(-211_813_400_000_000_000n, 9_223_371_000_000_000_000n).map(t.toInt8),
  fc.integer({ min: -4e15, max: 2e15 }),
  fc.constantFrom(t.TIMESTAMP_INFINITY, t.TIMESTAMP_MINUS_INFINITY),
);
const time = fc.integer({ min: 0, max: t.MICROS_PER_DAY });
const int4 = fc.oneof(fc.integer(), fc.integer({ min: -40, max: 40 }));

function arrays(element: fc.Arbitrary<t.Datum>): fc.Arbitrary<t.ArrayValue> {
  const dimension = fc.tuple(fc.integer({ min: 1, max: 3 }), fc.integer({ min: -2, max: 2 }));
  return fc.array(dimension, { maxLength: 3 }).chain((dimensions) => {
    const [lengths, lowerBounds] = [dimensions.map(([length]) => length), dimensions.map(([, lower]) => lower)];
    const count = t.checkShape(lengths, lowerBounds);
    const elements = fc.array(fc.option(element), { minLength: count, maxLength: count });
    return elements.map((values) => t.shapedArray(lengths, lowerBounds, values));
  });
}

const pairType = t.compositeType(
  {
    oid: 20000 as Oid,
    name: 'pair',
    namespace: t.NamespaceOid.public,
    arrayOid: 20001 as Oid,
    displayName: () => 'pair',
  },
  [t.int2Type, t.textType, t.int8Type, t.arrayType(t.numericType)].map((type, index) => ({
    name: `f${index}`,
    type,
    typmod: t.NO_TYPMOD,
    collation: INVALID_OID,
  })),
  () => t.codePointCollation(t.CollationOid.C, 'C'),
);
const pair = fc
  .tuple(fc.option(fc.nat(100)), fc.option(text), fc.option(int8), fc.option(arrays(numeric)))
  .map((values) => ({ fields: pairType.fields!, values }));

const point = fc.record({ x: fc.double(), y: fc.double() });
const points = fc.array(point, { minLength: 1, maxLength: 4 });
const macAddress = (length: number) => fc.uint8Array({ minLength: length, maxLength: length }).map(t.macAddress);

function rangeCases(family: t.RangeFamily, element: fc.Arbitrary<t.Datum>): [t.DataType, fc.Arbitrary<t.Datum>][] {
  const { algebra } = family;
  const range = fc
    .tuple(fc.option(element), fc.option(element), fc.boolean(), fc.boolean())
    .map(([a, b, ...inclusive]) => {
      const [lower, upper] = a !== null && b !== null && algebra.compareElements(a, b) > 0 ? [b, a] : [a, b];
      return algebra.make(t.lowerBound(lower, inclusive[0]), t.upperBound(upper, inclusive[1]));
    });
  return [
    [family.range, range],
    [family.multirange, fc.array(range, { maxLength: 6 }).map((ranges) => algebra.union(ranges))],
  ];
}

const builtInRanges = (subtype: t.DataType) => t.BUILT_IN_RANGES.find((family) => family.subtype === subtype)!;
const lexeme = text.filter((value) => value !== '');
const position = fc.tuple(fc.integer({ min: 1, max: t.MAX_PLACE }), fc.nat(3)).map((parts) => t.positionAt(...parts));
const tsVector = fc.array(fc.record({ text: lexeme, positions: fc.array(position, { maxLength: 3 }) }), {
  maxLength: 5,
});
const { node: queryNode } = fc.letrec<{ node: t.QueryNode }>((tie) => ({
  node: fc.oneof(
    { maxDepth: 3 },
    fc.record({ kind: fc.constant('lexeme' as const), text: lexeme, prefix: fc.boolean(), weights: fc.nat(15) }),
    fc.record({ kind: fc.constant('not' as const), operand: tie('node') }),
    fc.record({ kind: fc.constant('phrase' as const), left: tie('node'), right: tie('node'), distance: fc.nat(300) }),
    // To the right of its like, it would come back from text on the left.
    fc
      .record({ kind: fc.constantFrom('and' as const, 'or' as const), left: tie('node'), right: tie('node') })
      .filter(({ kind, right }) => kind !== right.kind),
  ),
}));

const CASES: [t.DataType, fc.Arbitrary<t.Datum>][] = [
  [t.boolType, fc.boolean()],
  [t.int2Type, fc.integer({ min: -32768, max: 32767 })],
  [t.int4Type, fc.integer()],
  [t.int8Type, int8],
  [t.oidType, fc.integer({ min: 0, max: 2 ** 32 - 1 })],
  [t.tidType, fc.integer({ min: 0, max: 2 ** 48 - 1 })],
  [t.float4Type, fc.float()],
  [t.float8Type, fc.double()],
  [t.numericType, numeric],
  [t.textType, text],
  [t.nameType, text.map((value) => t.clipToBytes(value, t.MAX_NAME_BYTES))],
  [t.charType, fc.nat(255).map(t.byteToChar)],
  [t.byteaType, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
  [t.dateType, fc.integer({ min: -t.EPOCH_JULIAN_DAY, max: 2_145_031_948 })],
  [t.timeType, time],
  [t.timetzType, fc.record({ micros: time, offset: fc.integer({ min: -57_599, max: 57_599 }) })],
  [t.intervalType, fc.record({ months: int4, days: int4, micros: int8.filter((micros) => micros !== t.MIN_INT8) })],
  [t.timestampType, timestamp],
  [t.timestamptzType, timestamp],
  [t.arrayType(t.int8Type), arrays(int8)],
  [t.arrayType(t.textType), arrays(text)],
  [t.macAddressType, macAddress(6)],
  [t.macAddress8Type, macAddress(8)],
  ...rangeCases(builtInRanges(t.int4Type), fc.integer({ min: -40, max: 40 })),
  ...rangeCases(builtInRanges(t.timestamptzType), timestamp),
  ...rangeCases(
    t.rangeFamily({ ...pairType, name: 'textrange' }, { ...pairType, name: 'textmultirange' }, t.textType, {}),
    text,
  ),
  [t.pointType, point],
  [t.arrayType(t.boxType), arrays(fc.tuple(point, point).map((corners) => t.boxOf(...corners)))],
  [t.segmentType, fc.record({ from: point, to: point })],
  [t.lineType, fc.record({ a: fc.double({ min: 1 }), b: fc.double(), c: fc.double() })],
  [t.circleType, fc.record({ center: point, radius: fc.double({ min: 0 }) })],
  [t.pathType, fc.record({ points, closed: fc.boolean() })],
  [t.polygonType, points.map(t.polygonOf)],
  [t.tsVectorType, tsVector.map((lexemes) => t.tsVectorOf(lexemes))],
  [t.tsQueryType, fc.record({ root: queryNode })],
  [pairType, pair],
  [t.arrayType(pairType), arrays(pair)],
];

/** Bad input may be refused, but only with an error that is meant for the client. */
function refusedOrRead(read: () => unknown): boolean {
  try {
    return read() !== undefined;
  } catch (error) {
    return error instanceof SqlError;
  }
}

describe.each(CASES.map(([type, values]) => ({ name: type.name, type, values })))('$name', ({ type, values }) => {
  it('reads back its text, binary and disk forms', () => {
    const survives = fc.property(values, (value) => {
      expect(type.parse(type.format(value, env), t.NO_TYPMOD, env)).toEqual(value);
      expect(type.receive(type.send(value, env), t.NO_TYPMOD, env)).toEqual(value);
      const size = type.disk.size(value);
      const bytes = Buffer.alloc(size + 16);
      type.disk.write(value, bytes, t.viewOf(bytes), 4);
      expect(type.disk.read(bytes, t.viewOf(bytes), 4, size)).toEqual(value);
      expect(bytes.subarray(4 + size).every((byte) => byte === 0)).toBe(true);
    });
    fc.assert(survives, { ...RUNS, numRuns: type.element ? 40 : 200 });
  });

  it('has an order that agrees with its hash keys, or has neither', () => {
    expect(!type.compare).toBe(!type.hashKey);
    if (!type.compare) return;
    const agrees = fc.property(values, values, (a, b) => {
      expect(type.compare!(a, a)).toBe(0);
      expect(Math.sign(type.compare!(a, b)) + Math.sign(type.compare!(b, a))).toBe(0);
      expect(new Set([type.hashKey!(a), type.hashKey!(b)]).size === 1).toBe(type.compare!(a, b) === 0);
    });
    fc.assert(agrees, { ...RUNS, numRuns: 50 });
  });

  it('refuses damaged input with an SQL error', () => {
    const refuses = fc.property(values, fc.nat(), fc.nat(255), (value, place, byte) => {
      const [written, sent] = [type.format(value, env), Buffer.from(type.send(value, env))];
      const at = place % (written.length + 1);
      const garbled = written.slice(0, at) + String.fromCharCode(byte) + written.slice(at + 1);
      sent[place % sent.length] = byte;
      return (
        refusedOrRead(() => type.parse(garbled, t.NO_TYPMOD, env)) &&
        refusedOrRead(() => type.receive(sent, t.NO_TYPMOD, env)) &&
        refusedOrRead(() => type.receive(sent.subarray(0, place % (sent.length + 1)), t.NO_TYPMOD, env))
      );
    });
    fc.assert(refuses, { ...RUNS, numRuns: 100 });
  });
});

describe('numeric arithmetic', () => {
  const finite = numeric.filter(t.isFiniteNumeric);

  it('is exact', () => {
    const exact = fc.property(finite, finite, (a, b) => {
      expect(t.compareNumerics(t.subtractNumerics(t.addNumerics(a, b), b), a)).toBe(0);
      fc.pre(t.signOrSpecial(b) !== 0);
      const quotient = t.divideNumerics(a, b, 0, 'towards zero');
      expect(t.compareNumerics(t.addNumerics(t.multiplyNumerics(quotient, b), t.remainderOfNumerics(a, b)), a)).toBe(0);
    });
    fc.assert(exact, RUNS);
  });
});
