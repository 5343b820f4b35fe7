/**
 * The text input of intervals: `1 year 2 mons ago`, or SQL's `1-2 3 4:05:06`. It is read from right to left, so that
 * a number's unit is known by the time that the number comes. The last one's is the smallest field of the type.
 */
import type { Environment } from '../../declarations/environment.ts';
import { addExactly, type Int8, multiplyExactly, toInt8 } from '../../scalars/int8.ts';
import { MICROS_PER_HOUR } from '../calendar.ts';
import { type Interval, intervalFields } from '../interval.ts';
import { joinClock } from '../time.ts';
import { findTimeUnit, type TimeUnit } from '../units.ts';
import { readingAs, refuse } from './input-errors.ts';
import { IntervalSum } from './interval-sum.ts';
import { readIsoDuration } from './iso-duration.ts';
import { readClock, type Token, tokenize } from './tokens.ts';

const SECOND_AND_BELOW: readonly TimeUnit[] = ['second', 'millisecond', 'microsecond'];

interface Amount {
  readonly unit: TimeUnit;
  readonly whole: Int8;
  readonly fraction: number;
  /** The units that it gives, none of which may be given twice. */
  readonly covers: readonly TimeUnit[];
}

/** `digits` have no sign. */
function readAmount(digits: string, unit: TimeUnit): Amount {
  const [, whole, months, decimals] = /^(\d*)(?:-(\d+)|(\.\d*))?$/.exec(digits) ?? refuse();
  if (months !== undefined) {
    if (Number(months) >= 12) refuse('field');
    return { unit: 'month', whole: toInt8(BigInt(whole!) * 12n + BigInt(months)), fraction: 0, covers: ['month'] };
  }
  const fraction = Number(`0${decimals ?? ''}`);
  const covers = unit === 'second' && fraction > 0 ? SECOND_AND_BELOW : [unit];
  return { unit, whole: toInt8(BigInt(whole!)), fraction, covers };
}

function readClockAmount(text: string, shortIsMinutes: boolean): Amount {
  const clock = readClock(text, shortIsMinutes);
  const whole = addExactly(multiplyExactly(clock.hour, MICROS_PER_HOUR), joinClock({ ...clock, hour: 0 }));
  return { unit: 'microsecond', whole, fraction: 0, covers: ['hour', 'minute', ...SECOND_AND_BELOW] };
}

function readTokens(tokens: readonly Token[], typmod: number, isSqlStandard: boolean): Interval {
  const fields = intervalFields(typmod);
  // In the standard, a leading minus that is the only sign covers every field.
  const allNegative =
    isSqlStandard && tokens.every(({ kind, text }, index) => (index === 0 ? text.startsWith('-') : kind !== 'signed'));
  const sum = new IntervalSum();
  const given = new Set<TimeUnit>();
  let unit: TimeUnit | undefined = fields.at(-1) ?? 'second';
  let isAgo = false;
  for (const { kind, text } of tokens.toReversed()) {
    if (kind === 'word') {
      isAgo ||= text === 'ago';
      unit = text === 'ago' ? undefined : (findTimeUnit(text) ?? refuse());
      continue;
    }
    const digits = kind === 'signed' ? text.slice(1) : text;
    const isClock = digits.includes(':');
    const amount: Amount = isClock
      ? readClockAmount(digits, fields.join() === 'minute,second')
      : readAmount(digits, unit ?? refuse());
    const sign = allNegative || text.startsWith('-') ? -1 : 1;
    sum.add(amount.unit, multiplyExactly(amount.whole, sign), amount.fraction * sign);
    for (const covered of amount.covers) given.add(given.has(covered) ? refuse() : covered);
    unit = isClock || amount.unit === 'hour' ? 'day' : amount.unit;
  }
  if (given.size === 0) refuse();
  if (isAgo) sum.negate();
  return sum.finish();
}

export function parseInterval(text: string, typmod: number, env: Environment): Interval {
  return readingAs('interval', text, () =>
    text.startsWith('P')
      ? readIsoDuration(text)
      : readTokens(tokenize(text), typmod, env.setting('IntervalStyle') === 'sql_standard'),
  );
}
