/** `to_char` and its inverses. */
import {
  checkDate,
  checkTimestamp,
  type Environment,
  fitTimestamp,
  fixedZone,
  FLOAT4_DIGITS,
  FLOAT8_DIGITS,
  fromLocalTime,
  type Int8,
  joinTimestamp,
  numeric,
  sessionTimeZone,
  type Timestamp,
} from '@quintet/types';
import { clockTimestamp } from '../datetime/clock.ts';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { readByTemplate } from './datetime-reader.ts';
import { writeInterval, writeTimestamp } from './datetime-writer.ts';
import { readNumber } from './number-reader.ts';
import { writeFloat, writeNumeric } from './number-writer.ts';

function toTimestamp(text: string, template: string, env: Environment): Timestamp {
  const { days, micros, offset, precision } = readByTemplate(text, template);
  const zone = offset === undefined ? sessionTimeZone(env) : fixedZone(offset);
  return fitTimestamp(checkTimestamp(fromLocalTime(joinTimestamp(days, micros), zone)), precision);
}

export const FORMATTING: Family = [
  fn('to_char(timestamp, text)', (value: Timestamp, template: string) => writeTimestamp(value, template)),
  fn('to_char(timestamptz, text)', (value: Timestamp, template: string, env: Environment) =>
    writeTimestamp(value, template, sessionTimeZone(env)),
  ),
  fn('to_char(interval, text)', writeInterval),
  fn('timeofday()', (env: SessionEnvironment) =>
    writeTimestamp(clockTimestamp(env), 'Dy Mon DD HH24:MI:SS.US YYYY TZ', sessionTimeZone(env)),
  ),
  fn('to_timestamp(text, text)', toTimestamp),
  fn('to_date(text, text)', (text: string, template: string) => checkDate(readByTemplate(text, template).days, text)),

  fn('to_char(numeric, text)', writeNumeric),
  fn(['to_char(int4, text)', 'to_char(int8, text)'], (value: Int8, template: string) =>
    writeNumeric(numeric(value), template),
  ),
  fn('to_char(float4, text)', (value: number, template: string) => writeFloat(value, template, FLOAT4_DIGITS)),
  fn('to_char(float8, text)', (value: number, template: string) => writeFloat(value, template, FLOAT8_DIGITS)),
  fn('to_number(text, text)', readNumber),
];
