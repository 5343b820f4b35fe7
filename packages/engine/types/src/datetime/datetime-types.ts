/**
 * The six types of dates and times. On disk, and big-endian in the binary form:
 *
 *     timetz    | microseconds: 8 | seconds west of Greenwich: 4 |
 *     interval  | microseconds: 8 | days: 4 | months: 4 |
 */
import { SqlError } from '@quintet/runtime';
import type { DataType, Datum } from '../declarations/data-type.ts';
import {
  checkBinaryLength,
  comparePrimitives,
  defineType,
  type DiskCodec,
  itself,
  type TypeBehaviour,
} from '../declarations/define-type.ts';
import { words } from '../layout/binary-message.ts';
import { INT32, INT64 } from '../layout/number-codecs.ts';
import { type Int8, toInt8 } from '../scalars/int8.ts';
import { MICROS_PER_DAY } from './calendar.ts';
import { checkDate, isFiniteDate } from './date.ts';
import { formatDate, formatTime, formatTimestamp, formatZonedTime } from './datetime-output.ts';
import { parseDate, parseTime, parseTimestamp, parseZonedTime } from './input/datetime-input.ts';
import { parseInterval } from './input/interval-input.ts';
import { formatInterval } from './interval-output.ts';
import {
  compareIntervals,
  fitInterval,
  type Interval,
  intervalSpan,
  intervalTypeName,
  packIntervalTypmod,
} from './interval.ts';
import { compareZonedTimes, MAX_OFFSET_HOURS, type ZonedTime } from './time.ts';
import {
  checkTimestamp,
  fitTimestamp,
  isFiniteTimestamp,
  MAX_TIMESTAMP_PRECISION,
  roundMicros,
  sessionTimeZone,
  type Timestamp,
} from './timestamp.ts';

function precisionTypmod(name: string, withZone: boolean): Pick<TypeBehaviour<Datum>, 'packTypmod' | 'nameWithTypmod'> {
  return {
    packTypmod([precision = 0, ...rest]) {
      if (rest.length > 0) throw new SqlError('invalid_parameter_value', 'invalid type modifier');
      if (precision >= 0) return Math.min(precision, MAX_TIMESTAMP_PRECISION);
      const type = `${name.toUpperCase()}(${precision})${withZone ? ' WITH TIME ZONE' : ''}`;
      throw new SqlError('invalid_parameter_value', `${type} precision must not be negative`);
    },
    nameWithTypmod: (typmod) => `${name}(${typmod}) ${withZone ? 'with' : 'without'} time zone`,
  };
}

/** The microseconds that start a binary form of `length` bytes. */
function receiveMicros(bytes: Buffer, length: number): Int8 {
  checkBinaryLength(bytes, length);
  return toInt8(bytes.readBigInt64BE(0));
}

function receiveTime(bytes: Buffer, length: number, typmod: number): number {
  const micros = Number(receiveMicros(bytes, length));
  if (micros < 0 || micros > MICROS_PER_DAY) throw new SqlError('datetime_field_overflow', 'time out of range');
  return roundMicros(micros, typmod);
}

function sendMicros(micros: Int8, ...rest: number[]): Buffer {
  const bytes = words(0, 0, ...rest);
  bytes.writeBigInt64BE(BigInt(micros));
  return bytes;
}

export const dateType = defineType<number>('date', {
  disk: INT32,
  parse: (text, _typmod, env) => parseDate(text, env),
  format: (value, env) => formatDate(value, env.setting('DateStyle')),
  receive(bytes) {
    checkBinaryLength(bytes, 4);
    const date = bytes.readInt32BE(0);
    return isFiniteDate(date) ? checkDate(date) : date;
  },
  compare: comparePrimitives,
  hashKey: itself,
});

export const timeType = defineType<number>('time', {
  disk: INT64 as DiskCodec<number>,
  ...precisionTypmod('time', false),
  parse: (text, typmod, env) => roundMicros(parseTime(text, env), typmod),
  format: formatTime,
  receive: (bytes, typmod) => receiveTime(bytes, 8, typmod),
  compare: comparePrimitives,
  hashKey: itself,
});

export function fitZonedTime({ micros, offset }: ZonedTime, typmod: number): ZonedTime {
  return { micros: roundMicros(micros, typmod), offset };
}

export const timetzType = defineType<ZonedTime>('timetz', {
  disk: {
    read: (bytes, view, at) => ({
      micros: Number(INT64.read(bytes, view, at, 8)),
      offset: 0 - view.getInt32(at + 8, true),
    }),
    write({ micros, offset }, bytes, view, at) {
      INT64.write(micros, bytes, view, at);
      view.setInt32(at + 8, -offset, true);
    },
  },
  ...precisionTypmod('time', true),
  parse: (text, typmod, env) => fitZonedTime(parseZonedTime(text, env), typmod),
  format: formatZonedTime,
  receive(bytes, typmod) {
    const micros = receiveTime(bytes, 12, typmod);
    const offset = 0 - bytes.readInt32BE(8);
    if (Math.abs(offset) < (MAX_OFFSET_HOURS + 1) * 3600) return { micros, offset };
    throw new SqlError('invalid_time_zone_displacement_value', 'time zone displacement out of range');
  },
  send: ({ micros, offset }) => sendMicros(micros, -offset),
  compare: compareZonedTimes,
  hashKey: ({ micros, offset }) => `${micros} ${offset}`,
});

function defineTimestampType(name: string, withZone: boolean): DataType<Timestamp> {
  return defineType<Timestamp>(name, {
    disk: INT64,
    ...precisionTypmod('timestamp', withZone),
    parse: (text, typmod, env) => fitTimestamp(parseTimestamp(text, withZone, env), typmod),
    format: (value, env) =>
      formatTimestamp(value, env.setting('DateStyle'), withZone ? sessionTimeZone(env) : undefined),
    receive(bytes, typmod) {
      const value = receiveMicros(bytes, 8);
      return isFiniteTimestamp(value) ? fitTimestamp(checkTimestamp(value), typmod) : value;
    },
    compare: comparePrimitives,
    hashKey: itself,
  });
}

export const timestampType = defineTimestampType('timestamp', false);
export const timestamptzType = defineTimestampType('timestamptz', true);

export const intervalType = defineType<Interval>('interval', {
  disk: {
    read: (bytes, view, at) => ({
      months: view.getInt32(at + 12, true),
      days: view.getInt32(at + 8, true),
      micros: INT64.read(bytes, view, at, 8),
    }),
    write({ months, days, micros }, bytes, view, at) {
      INT64.write(micros, bytes, view, at);
      view.setInt32(at + 8, days, true);
      view.setInt32(at + 12, months, true);
    },
  },
  packTypmod: packIntervalTypmod,
  nameWithTypmod: intervalTypeName,
  parse: (text, typmod, env) => fitInterval(parseInterval(text, typmod, env), typmod),
  format: (value, env) => formatInterval(value, env.setting('IntervalStyle')),
  receive(bytes, typmod) {
    const micros = receiveMicros(bytes, 16);
    return fitInterval({ months: bytes.readInt32BE(12), days: bytes.readInt32BE(8), micros }, typmod);
  },
  send: ({ months, days, micros }) => sendMicros(micros, days, months),
  compare: compareIntervals,
  hashKey: intervalSpan,
});
