/** How long a point query takes while another connection does long work. */
import { setTimeout as sleep } from 'node:timers/promises';
import { type Engine, execute, withClient } from './engines.ts';
import type { Measure, Sizes, Suite } from './suite.ts';
import { initialize } from './transactions.ts';

const INTERVAL_MS = 5;
const GOAL_MS = 20;

/** Queries fall due at a steady rate and are timed from then, so a stall counts against all that it holds up. */
function percentile99(engine: Engine, statements: readonly string[]): Promise<number> {
  return withClient(engine, async (client) => {
    let isDone = false;
    const work = execute(engine, ...statements).finally(() => (isDone = true));
    const times: number[] = [];
    for (let dueMs = performance.now(); !isDone; dueMs += INTERVAL_MS) {
      if (dueMs > performance.now()) await sleep(dueMs - performance.now());
      await client.query(`SELECT tbalance FROM pgbench_tellers WHERE tid = ${1 + (times.length % 100)}`);
      times.push(performance.now() - dueMs);
    }
    await work;
    return times.sort((a, b) => a - b)[Math.floor(times.length * 0.99)]!;
  });
}

function beside(name: string, before: readonly string[], statements: readonly string[]): Measure {
  return {
    ...{ name: `99th percentile, ${name}`, unit: 'ms', goal: { atMost: GOAL_MS }, warmsUp: true },
    run: (engine) => execute(engine, ...before, 'CHECKPOINT').then(() => percentile99(engine, statements)),
  };
}

export function latency({ times }: Sizes): Suite {
  const scan = 'SELECT count(DISTINCT aid % 1000), max(filler) FROM pgbench_accounts';
  const churn = 'UPDATE pgbench_accounts SET abalance = abalance + 1 WHERE aid % 4 = 0';
  return {
    name: 'latency',
    settings: { shared_buffers: `${256 * times}MB`, autovacuum: 'off' },
    prepare: (engine) => initialize(engine, 10 * times),
    measures: [
      beside('scan', [], [scan, scan, scan]),
      beside('index build', [], ['CREATE INDEX extra ON pgbench_accounts ((aid % 1000), aid)', 'DROP INDEX extra']),
      beside('vacuum', [churn], ['VACUUM pgbench_accounts']),
    ],
  };
}
