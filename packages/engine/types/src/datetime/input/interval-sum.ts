/** Adds up the amounts in an interval's text. A fraction spills into smaller units: 1.5 months are 1 month 15 days. */
import { roundHalfToEven } from '../../scalars/floats.ts';
import { addExactly, type Int8, multiplyExactly } from '../../scalars/int8.ts';
import { MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND } from '../calendar.ts';
import { DAYS_PER_MONTH, fitsInt4, fitsInt8, type Interval, interval } from '../interval.ts';
import type { TimeUnit } from '../units.ts';
import { refuse } from './input-errors.ts';

type Total = 'years' | 'months' | 'days' | 'micros';

const SIZES: Partial<Record<TimeUnit, readonly [Total, number]>> = {
  microsecond: ['micros', 1],
  millisecond: ['micros', 1000],
  second: ['micros', MICROS_PER_SECOND],
  minute: ['micros', MICROS_PER_MINUTE],
  hour: ['micros', MICROS_PER_HOUR],
  day: ['days', 1],
  week: ['days', 7],
  month: ['months', 1],
  year: ['years', 1],
  decade: ['years', 10],
  century: ['years', 100],
  millennium: ['years', 1000],
};

export class IntervalSum {
  readonly #totals: Record<Total, Int8> = { years: 0, months: 0, days: 0, micros: 0 };

  add(unit: TimeUnit, whole: Int8, fraction = 0): void {
    const [total, size] = SIZES[unit] ?? refuse();
    this.#addTo(total, multiplyExactly(whole, size));
    if (total === 'years') this.#addTo('months', roundHalfToEven(fraction * size * 12));
    else if (total === 'micros') this.#addMicros(fraction * size);
    else {
      const days = fraction * (total === 'months' ? DAYS_PER_MONTH : size);
      this.#addTo('days', Math.trunc(days));
      this.#addMicros((days % 1) * MICROS_PER_DAY);
    }
  }

  negate(): void {
    for (const [total, amount] of Object.entries(this.#totals) as [Total, Int8][]) {
      this.#totals[total] = 0;
      this.#addTo(total, -amount);
    }
  }

  finish(): Interval {
    const { years, months, days, micros } = this.#totals;
    return interval(Number(years) * 12 + Number(months), Number(days), micros);
  }

  /** Halves go towards zero. */
  #addMicros(micros: number): void {
    this.#addTo('micros', Math.trunc(micros) + (Math.abs(micros % 1) > 0.5 ? Math.sign(micros) : 0));
  }

  #addTo(total: Total, amount: Int8): void {
    const fits = total === 'micros' ? fitsInt8 : fitsInt4;
    const sum = addExactly(this.#totals[total], amount);
    this.#totals[total] = fits(amount) && fits(sum) ? sum : refuse('field');
  }
}
