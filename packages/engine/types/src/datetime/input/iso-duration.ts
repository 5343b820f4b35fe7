/** ISO 8601's durations: `P1Y2M3DT4H5M6.5S`, or in its other notation `P0001-02-03T04:05:06` and `P00010203T040506`. */
import type { Interval } from '../interval.ts';
import type { TimeUnit } from '../units.ts';
import { refuse } from './input-errors.ts';
import { IntervalSum } from './interval-sum.ts';

interface Half {
  readonly designators: Readonly<Record<string, TimeUnit>>;
  readonly positions: readonly [TimeUnit, TimeUnit, TimeUnit];
  readonly separator: string;
  readonly packed: RegExp;
}

const DATE: Half = {
  designators: { Y: 'year', M: 'month', W: 'week', D: 'day' },
  positions: ['year', 'month', 'day'],
  separator: '-',
  packed: /^(-?)(\d{4})(\d\d)(\d\d)(\.\d*)?$/,
};
const TIME: Half = {
  designators: { H: 'hour', M: 'minute', S: 'second' },
  positions: ['hour', 'minute', 'second'],
  separator: ':',
  packed: /^(-?)(\d\d)(\d\d)(\d\d)(\.\d*)?$/,
};

const AMOUNT = /(-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?)(.?)/sy;
const MAX_AMOUNT = 1e15;

function add(sum: IntervalSum, unit: TimeUnit, amount: number): void {
  if (Math.abs(amount) > MAX_AMOUNT) refuse(Number.isFinite(amount) ? 'field' : 'syntax');
  sum.add(unit, Math.trunc(amount), amount % 1);
}

function readHalf(sum: IntervalSum, text: string, { designators, positions, separator, packed }: Half): void {
  const [, sign, ...parts] = packed.exec(text) ?? [];
  if (sign !== undefined) {
    positions.forEach((unit, index) => add(sum, unit, Number(sign + parts[index]!)));
    // PostgreSQL takes the fraction of a packed time for one of a microsecond.
    return add(sum, positions[2] === 'day' ? 'day' : 'microsecond', Number(`${sign}0${parts[3] ?? ''}`));
  }
  let byPosition: boolean | undefined;
  AMOUNT.lastIndex = 0;
  for (let index = 0; AMOUNT.lastIndex < text.length; index++) {
    const [, amount, mark] = AMOUNT.exec(text) ?? refuse();
    const isBare = mark === '' || mark === separator;
    if ((byPosition ??= isBare) !== isBare || (mark === separator && AMOUNT.lastIndex === text.length)) refuse();
    add(sum, (isBare ? positions[index] : designators[mark!]) ?? refuse(), Number(amount));
  }
}

export function readIsoDuration(text: string): Interval {
  if (text.length < 2 || !text.startsWith('P')) refuse();
  const sum = new IntervalSum();
  text
    .slice(1)
    .split('T')
    .forEach((half, index) => readHalf(sum, half, index === 0 ? DATE : TIME));
  return sum.finish();
}
