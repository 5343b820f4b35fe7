/** Runs one seed's schema and queries on both servers. Quintet's planner is pushed a different way for each few queries. */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { answerOf } from '../scripts/sql-script.ts';
import { Dice } from '@quintet/runtime';
import { Queries } from './queries.ts';
import { randomSchema } from './schema.ts';

const STRATEGIES = [
  'seqscan',
  'indexscan',
  'indexonlyscan',
  'bitmapscan',
  'nestloop',
  'hashjoin',
  'mergejoin',
  'hashagg',
  'sort',
  'material',
];
const QUERIES_PER_SETTING = 10;

export interface Disagreement {
  readonly seed: number;
  /** Statements that show it, from an empty schema. */
  readonly script: readonly string[];
  readonly expected: readonly string[];
  readonly actual: readonly string[];
}

export interface Tally {
  /** Queries that PostgreSQL answered, and of those the ones with rows. */
  compared: number;
  withRows: number;
  /** Queries that PostgreSQL refused, which say nothing either way. */
  refused: number;
  readonly disagreements: Disagreement[];
}

export function emptyTally(): Tally {
  return { compared: 0, withRows: 0, refused: 0, disagreements: [] };
}

function randomSettings(dice: Dice): string {
  const switches = STRATEGIES.map((name) => `SET enable_${name} = ${dice.chance(70) ? 'on' : 'off'}`);
  return [
    ...switches,
    `SET geqo_threshold = ${dice.pick([2, 12, 12])}`,
    `SET work_mem = ${dice.pick([64, 4096])}`,
  ].join('; ');
}

export async function compareSeed(
  postgres: pg.Client,
  quintet: pg.Client,
  seed: number,
  count: number,
  tally: Tally,
): Promise<void> {
  const dice = new Dice(seed);
  const { tables, statements } = randomSchema(dice);
  for (const sql of ['SET jit = off', 'DROP SCHEMA public CASCADE', 'CREATE SCHEMA public', ...statements]) {
    await Promise.all([postgres.query(sql), quintet.query(sql)]);
  }
  const queries = new Queries(dice, tables);
  let settings = '';
  for (let number = 0; number < count; number++) {
    if (number % QUERIES_PER_SETTING === 0) await quintet.query((settings = randomSettings(dice)));
    const { sql, ordered } = queries.next();
    const expected = await answerOf(postgres, sql, ordered);
    if (expected[0]?.startsWith('ERROR')) {
      tally.refused++;
      continue;
    }
    const actual = await answerOf(quintet, sql, ordered);
    tally.compared++;
    if (expected.length > 0) tally.withRows++;
    const changes = sql.endsWith('RETURNING *');
    if (!isDeepStrictEqual(actual, expected)) {
      tally.disagreements.push({ seed, script: [...statements, settings, sql], expected, actual });
      if (changes) return;
    }
    if (changes) statements.push(sql);
  }
}
