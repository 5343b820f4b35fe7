import {
  checkTimestamp,
  comparePrimitives,
  type Environment,
  EPOCH_UNIX_SECONDS,
  fitTimestamp,
  fromLocalTime,
  isFiniteTimestamp,
  sessionTimeZone,
  type Timestamp,
  type TimeZone,
  toLocalTime,
} from '@quintet/types';
import { comparisons, minAndMax, VERDICTS } from '../registry/comparisons.ts';
import { cast, type Family, fn, operator } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';

export function timestampFromUnixMs(wallMs: number): number {
  return Math.round((wallMs - EPOCH_UNIX_SECONDS * 1000) * 1000);
}

function inSessionZone(
  convert: (value: Timestamp, zone: TimeZone) => Timestamp,
): (value: Timestamp, env: Environment) => Timestamp {
  return (value, env) => (isFiniteTimestamp(value) ? checkTimestamp(convert(value, sessionTimeZone(env))) : value);
}

/** A `timestamp` meets a `timestamptz` as the instant that it names in the session's zone. */
const MIXED_COMPARISONS = VERDICTS.map(({ name, holds }) => [
  operator(`timestamp ${name} timestamptz`, (local: Timestamp, instant: Timestamp, env: Environment) =>
    holds(comparePrimitives(fromLocalTime(local, sessionTimeZone(env)), instant)),
  ),
  operator(`timestamptz ${name} timestamp`, (instant: Timestamp, local: Timestamp, env: Environment) =>
    holds(comparePrimitives(instant, fromLocalTime(local, sessionTimeZone(env)))),
  ),
]);

export const TIMESTAMPS: Family = [
  ['timestamp', 'timestamptz'].map((type) => [
    comparisons(type, type, { native: 'all' }),
    minAndMax([type]),
    cast(`${type} as ${type}`, fitTimestamp),
    fn(`isfinite(${type})`, isFiniteTimestamp),
  ]),
  MIXED_COMPARISONS,
  cast('timestamp as timestamptz', inSessionZone(fromLocalTime)),
  cast('timestamptz as timestamp', inSessionZone(toLocalTime)),
  fn(['now()', 'transaction_timestamp()'], (env: Environment) => env.transactionStart),
  fn('statement_timestamp()', (env: SessionEnvironment) => env.statementStart),
  fn('clock_timestamp()', (env: SessionEnvironment) => timestampFromUnixMs(env.clock.wallMs())),
];
