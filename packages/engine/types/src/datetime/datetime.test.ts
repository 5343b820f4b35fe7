import { SqlError } from '@quintet/runtime';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as t from '../index.ts';

const RUNS = { seed: 1, numRuns: 200 };

function session(settings: Record<string, string> = {}): t.Environment {
  const all: Record<string, string> = {
    TimeZone: 'UTC',
    DateStyle: 'ISO, MDY',
    IntervalStyle: 'postgres',
    ...settings,
  };
  return { setting: (name: string) => all[name], transactionStart: 0 } as t.Environment;
}

function readBack<T extends t.Datum>(type: t.DataType<T>, value: T, env: t.Environment): T {
  return type.parse(type.format(value, env), t.NO_TYPMOD, env);
}

const days = fc.integer({ min: -2_000_000, max: 2_000_000 });
/** From 1970 to 2800, which is past the years for which transitions are listed. */
const seconds = fc.integer({ min: -t.EPOCH_UNIX_SECONDS, max: 800 * 365 * t.SECONDS_PER_DAY });

describe('the calendar', () => {
  it("agrees with JavaScript's", () => {
    const agrees = fc.property(days, (day) => {
      const date = new Date((day * t.SECONDS_PER_DAY + t.EPOCH_UNIX_SECONDS) * 1000);
      const civil = { year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate() };
      expect([t.civilFromDays(day), t.daysFromCivil(civil), t.dayOfWeek(day)]).toEqual([civil, day, date.getUTCDay()]);
    });
    fc.assert(agrees, RUNS);
  });
});

describe.each(['America/New_York', 'Europe/Dublin', 'Australia/Lord_Howe', 'Asia/Kathmandu'])('the zone %s', (name) => {
  const zone = t.findTimeZone(name)!;

  it('has the offsets that Intl gives it', () => {
    const intl = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    const agrees = fc.property(seconds, (instant) => {
      const offset = intl.format((instant + t.EPOCH_UNIX_SECONDS) * 1000).split('GMT')[1];
      expect(zone.periodAt(instant).offset).toBe(t.readOffset(offset || '+0'));
    });
    fc.assert(agrees, RUNS);
  });

  it('takes a time that happens twice for the later instant', () => {
    for (const { start, offset } of zone.transitions.slice(1)) {
      expect(t.offsetOfLocalTime(zone, start + offset)).toBe(offset);
    }
  });
});

it('reads a POSIX rule as the zone that follows it', () => {
  const [rule, named] = ['CET-1CEST,M3.5.0,M10.5.0/3', 'Europe/Paris'].map((name) => t.findTimeZone(name)!);
  const agrees = fc.property(
    seconds.filter((instant) => instant > 0),
    (instant) => {
      expect(rule!.periodAt(instant).abbreviation).toBe(named!.periodAt(instant).abbreviation);
    },
  );
  fc.assert(agrees, RUNS);
});

it.each(['ISO, YMD', 'SQL, MDY', 'SQL, DMY', 'Postgres, MDY', 'Postgres, DMY', 'German, DMY'])(
  'reads back what it writes under DateStyle %s',
  (DateStyle) => {
    const env = session({ DateStyle, TimeZone: 'America/New_York' });
    const survives = fc.property(days, seconds, fc.nat(999_999), (day, second, micro) => {
      const value = t.addExactly(t.multiplyExactly(second, t.MICROS_PER_SECOND), micro);
      expect(readBack(t.dateType, day, env)).toBe(day);
      expect(readBack(t.timestampType, value, env)).toBe(value);
      expect(readBack(t.timestamptzType, value, env)).toBe(value);
    });
    fc.assert(survives, RUNS);
  },
);

it.each(['postgres', 'postgres_verbose', 'sql_standard', 'iso_8601'])(
  'reads back what it writes under IntervalStyle %s',
  (IntervalStyle) => {
    const part = (max: number): fc.Arbitrary<number> => fc.oneof(fc.constant(0), fc.integer({ min: -max, max }));
    const survives = fc.property(fc.record({ months: part(1e6), days: part(1e6), micros: part(1e15) }), (value) => {
      expect(readBack(t.intervalType, value, session({ IntervalStyle }))).toEqual(value);
    });
    fc.assert(survives, RUNS);
  },
);

it('answers any jumble of fields with a value that it can write, or an SQL error', () => {
  const pieces =
    '1999-01-08 1/8/99 jan 04:05 040506 T J P Y . - + : 7 99999999999999999999 pm bc pst dst est5edt ago day now';
  const jumble = fc.array(fc.constantFrom(' ', ' ', ' ', ...pieces.split(' ')), { maxLength: 7 });
  const types = fc.constantFrom<t.DataType>(t.dateType, t.timetzType, t.timestamptzType, t.intervalType);
  const answers = fc.property(types, jumble, (type, parts) => {
    let value;
    try {
      value = type.parse(parts.join(''), t.NO_TYPMOD, session());
    } catch (error) {
      return error instanceof SqlError;
    }
    return type.compare!(readBack(type, value, session()), value) === 0;
  });
  fc.assert(answers, { ...RUNS, numRuns: 3000 });
});
