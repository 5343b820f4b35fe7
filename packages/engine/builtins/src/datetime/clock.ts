/** The present time, and waiting. */
import type { Task } from '@quintet/runtime';
import {
  type Environment,
  EPOCH_UNIX_SECONDS,
  type Interval,
  intervalSpan,
  MICROS_PER_SECOND,
  type Timestamp,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';
import type { SessionEnvironment } from '../session-environment.ts';
import { pause } from '../system/session-functions.ts';

export function timestampFromUnixMs(wallMs: number): number {
  return Math.round((wallMs - EPOCH_UNIX_SECONDS * 1000) * 1000);
}

export function unixMsOf(timestamp: number | bigint): number {
  return Number(timestamp) / 1000 + EPOCH_UNIX_SECONDS * 1000;
}

export function clockTimestamp(env: SessionEnvironment): number {
  return timestampFromUnixMs(env.clock.wallMs());
}

function sleepFor(span: Interval, env: SessionEnvironment): Task<string> {
  return pause(Number(intervalSpan(span)) / MICROS_PER_SECOND, env);
}

function sleepUntil(end: Timestamp, env: SessionEnvironment): Task<string> {
  return pause((Number(end) - clockTimestamp(env)) / MICROS_PER_SECOND, env);
}

export const CLOCK: Family = [
  fn(['now()', 'transaction_timestamp()'], (env: Environment) => env.transactionStart),
  fn('statement_timestamp()', (env: SessionEnvironment) => env.statementStart),
  fn('clock_timestamp()', clockTimestamp),
  fn('pg_sleep_for(interval)', sleepFor, { suspends: true }),
  fn('pg_sleep_until(timestamptz)', sleepUntil, { suspends: true }),
];
