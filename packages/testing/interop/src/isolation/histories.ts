/**
 * Random interleavings of small transactions, and a judge of what they saw.
 *
 * A history is serializable if its committed transactions, run one at a time in some order on a plain map, give every
 * answer that they got and leave the table as it was left. Rounds are small, so the judge simply searches the orders.
 */
import type pg from 'pg';
import type { Dice } from '@quintet/runtime';

type Table = Map<number, number>;

interface Step {
  readonly sql: string;
  /** The rows' values in the order of their keys, or for a change those that it left or removed. */
  run(table: Table): number[];
}

type Observed = readonly { readonly step: Step; readonly answer: number[] }[];

const KEYS = 8;
/** Each key is followed by rows that nobody reads, so that the keys lie on several heap pages and index leaves. */
const SPACING = 200;
const SERIALIZATION_FAILURE = '40001';
const PLANS = ['seqscan', 'indexscan', 'bitmapscan'];

export const SCHEMA = `
  CREATE TABLE items (key int PRIMARY KEY, value int, filler text);
  INSERT INTO items SELECT n, NULL, repeat('x', 200) FROM generate_series(0, ${KEYS * SPACING}) n WHERE n % ${SPACING} <> 0`;

function read(first: number, last: number): Step {
  return {
    sql: `SELECT value FROM items WHERE key BETWEEN ${first * SPACING} AND ${last * SPACING} AND value IS NOT NULL ORDER BY key`,
    run: (table) => Array.from({ length: last - first + 1 }, (_, index) => table.get(first + index) ?? []).flat(),
  };
}

function change(dice: Dice, key: number, value: number): Step {
  const where = `WHERE key = ${key * SPACING} RETURNING value`;
  const put = (table: Table): number[] => [table.set(key, value).get(key)!];
  return dice.pick<Step>([
    { sql: `UPDATE items SET value = ${value} ${where}`, run: (table) => (table.has(key) ? put(table) : []) },
    {
      sql: `DELETE FROM items ${where}`,
      run: (table) => {
        const old = table.get(key);
        return table.delete(key) ? [old!] : [];
      },
    },
    {
      sql: `INSERT INTO items SELECT ${key * SPACING}, ${value} WHERE NOT EXISTS (SELECT FROM items WHERE key = ${key * SPACING}) RETURNING value`,
      run: (table) => (table.has(key) ? [] : put(table)),
    },
  ]);
}

/** Within a round each key has one writer, so no step waits for a row, and a seed fixes the interleaving. */
function program(dice: Dice, ownKeys: readonly number[]): { begin: string; steps: Step[] } {
  const reads = dice.several(1, 2, () => {
    const first = dice.below(KEYS);
    return read(first, dice.chance(50) ? first : dice.between(first, KEYS - 1));
  });
  const changes = dice.several(0, 2, () => change(dice, dice.pick(ownKeys), dice.below(1e6)));
  const plan = dice.pick(PLANS);
  const settings = PLANS.map((each) => `SET LOCAL enable_${each} = ${each === plan}`).join('; ');
  const modes = changes.length === 0 ? dice.maybe(50, () => 'READ ONLY') : '';
  return {
    begin: `${modes}; ${settings}; ${dice.maybe(25, () => 'SAVEPOINT inner_work')}`,
    steps: dice.chance(75) ? [...reads, ...changes] : [...changes, ...reads],
  };
}

function hasSerialOrder(table: Table, remaining: readonly Observed[], end: Table): boolean {
  if (remaining.length === 0)
    return table.size === end.size && [...end].every(([key, value]) => table.get(key) === value);
  return remaining.some((next) => {
    const after = new Map(table);
    if (!next.every(({ step, answer }) => step.run(after).join() === answer.join())) return false;
    return hasSerialOrder(
      after,
      remaining.filter((other) => other !== next),
      end,
    );
  });
}

async function contents(client: pg.Client): Promise<Table> {
  const sql = `SELECT key / ${SPACING}, value FROM items WHERE value IS NOT NULL`;
  return new Map((await client.query<[number, number]>({ text: sql, rowMode: 'array' })).rows);
}

export interface Round {
  readonly serializable: boolean;
  readonly committed: number;
  readonly failed: number;
  /** The statements in the order that they ran, for a report. */
  readonly log: readonly string[];
}

/** Runs one transaction on each client, interleaved. */
export async function playRound(clients: readonly pg.Client[], isolation: string, dice: Dice): Promise<Round> {
  const start = await contents(clients[0]!);
  const shift = dice.below(KEYS);
  const keys = Array.from({ length: KEYS }, (_, key) => key);
  const committed: Observed[] = [];
  const log: string[] = [];

  async function* transaction(client: pg.Client, index: number): AsyncGenerator<void> {
    const { begin, steps } = program(
      dice,
      keys.filter((key) => (key + shift) % clients.length === index),
    );
    const observed = [];
    try {
      await client.query(`BEGIN ISOLATION LEVEL ${isolation} ${begin}`);
      for (const step of steps) {
        log.push(`${index}: ${step.sql}`);
        const { rows } = await client.query<{ value: number }>(step.sql);
        observed.push({ step, answer: rows.map(({ value }) => value) });
        yield;
      }
      await client.query('COMMIT');
      log.push(`${index}: committed`);
      committed.push(observed);
    } catch (error) {
      if ((error as pg.DatabaseError).code !== SERIALIZATION_FAILURE) throw error;
      await client.query('ROLLBACK');
    }
  }

  const running = new Set(clients.map(transaction));
  while (running.size > 0) {
    const next = dice.pick([...running]);
    for (let burst = dice.between(1, 3); burst > 0; burst--) if ((await next.next()).done) running.delete(next);
  }
  const serializable = hasSerialOrder(start, committed, await contents(clients[0]!));
  return { serializable, committed: committed.length, failed: clients.length - committed.length, log };
}
