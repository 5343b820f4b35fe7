/** A `time` is a number of microseconds since midnight, up to and including 24:00. A `timetz` adds an offset. */
import { divideExactly, type Int8, remainderExactly } from '../scalars/int8.ts';
import { MICROS_PER_DAY, MICROS_PER_HOUR, MICROS_PER_MINUTE, MICROS_PER_SECOND } from './calendar.ts';

export interface ZonedTime {
  readonly micros: number;
  /** Seconds east of Greenwich. */
  readonly offset: number;
}

export interface ClockTime {
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly micro: number;
}

export const MAX_OFFSET_HOURS = 15;

/** Of a negative span, every part is negative. */
export function splitClock(micros: Int8): ClockTime {
  const rest = remainderExactly(micros, MICROS_PER_HOUR) as number;
  return {
    hour: divideExactly(micros, MICROS_PER_HOUR) as number,
    minute: (rest / MICROS_PER_MINUTE) | 0,
    second: ((rest % MICROS_PER_MINUTE) / MICROS_PER_SECOND) | 0,
    micro: (rest % MICROS_PER_SECOND) | 0,
  };
}

export function joinClock({ hour, minute, second, micro }: ClockTime): number {
  return ((hour * 60 + minute) * 60 + second) * MICROS_PER_SECOND + micro;
}

/** A leap second is allowed, and runs into the next minute. */
export function isTimeOfDay(clock: ClockTime): boolean {
  const { hour, minute, second, micro } = clock;
  return (
    Math.min(hour, minute, second, micro) >= 0 && minute < 60 && second <= 60 && joinClock(clock) <= MICROS_PER_DAY
  );
}

/** May lie outside the day. */
export function utcMicros({ micros, offset }: ZonedTime): number {
  return micros - offset * MICROS_PER_SECOND;
}

/** Two that name the same instant are still equal only in the same zone. */
export function compareZonedTimes(a: ZonedTime, b: ZonedTime): number {
  return Math.sign(utcMicros(a) - utcMicros(b) || b.offset - a.offset);
}
