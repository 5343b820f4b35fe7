import { compareNumerics, type Environment, joinTimestamp, MICROS_PER_DAY, numeric } from '@quintet/types';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { readByTemplate } from './datetime-reader.ts';
import { writeTimestamp } from './datetime-writer.ts';
import { readNumber } from './number-reader.ts';
import { writeNumeric } from './number-writer.ts';

const RUNS = { seed: 1, numRuns: 200 };

it.each([
  'YYYYMMDDHH24MISSUS',
  'FMDay, FMMonth FMDDth Y,YYY "at" FMHH12:MI:SS.FF6 a.m.',
  'IYYY-IW-ID SSSSS.US',
  'IYYY IDDD HH24 MI SS US',
  'YYYY DDD HH24:MI:SS.US',
  'J HH24:MI:SS.US',
  'DD RM YYYY BC HH24:MI:SS.US',
])('reads back a timestamp written as %s', (template) => {
  const moments = fc.record({
    days: fc.integer({ min: -700_000, max: 2_900_000 }),
    micros: fc.integer({ min: 0, max: MICROS_PER_DAY - 1 }),
  });
  const survives = fc.property(moments, ({ days, micros }) => {
    expect(readByTemplate(writeTimestamp(joinTimestamp(days, micros), template)!, template)).toMatchObject({
      days,
      micros,
    });
  });
  fc.assert(survives, RUNS);
});

it.each(['9999999.99', 'S0000000D00', '9999999.99S', '9999999.99MI', '9999999.99PR', 'FM9999999.99', 'SG0,000,000.00'])(
  'reads back a number written as %s',
  (template) => {
    const survives = fc.property(fc.integer({ min: -999_999_999, max: 999_999_999 }), (cents) => {
      const value = numeric(cents, 2);
      expect(compareNumerics(readNumber(writeNumeric(value, template), template, {} as Environment)!, value)).toBe(0);
    });
    fc.assert(survives, RUNS);
  },
);
