import type pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, type ServerProcess, startServer } from '../server-process.ts';

let server: ServerProcess;
let client: pg.Client;

async function launched(sql: string, parameters?: unknown[]) {
  const { rows } = await client.query(`EXPLAIN ANALYZE ${sql}`, parameters);
  return /Workers Launched: (\d+)/.exec(JSON.stringify(rows))?.[1];
}

async function alone(sql: string, parameters?: unknown[]) {
  await client.query('SET max_parallel_workers_per_gather = 0');
  return client.query(sql, parameters).finally(() => client.query('SET max_parallel_workers_per_gather = 1'));
}

const workerIsFree = () =>
  eventually(async () => (await launched('SELECT count(*), sum(n), min(n), max(n) FROM t')) === '1', 'a worker');

beforeAll(async () => {
  const settings = { min_parallel_table_scan_size: 0, parallel_setup_cost: 0, max_parallel_workers_per_gather: 1 };
  server = await startServer({ settings: { ...settings, autovacuum: 'off' } });
  client = await server.connect();
  await client.query(`
    CREATE TYPE mood AS ENUM ('calm');
    CREATE TABLE t (n int, unread mood, k int, price numeric, word text, gone int);
    INSERT INTO t SELECT n, 'calm', nullif(n % 7, 3), n % 1000 * 0.25, 'é' || n % 5 FROM generate_series(1, 80000) n;
    ALTER TABLE t DROP gone, ADD later int DEFAULT 5;
    INSERT INTO t (n, word, later) VALUES (1, repeat('long', 100000), 6);
    ANALYZE t`);
  await workerIsFree();
});

afterAll(async () => {
  await client.end();
  await server.dispose();
});

test.each([
  ['SELECT count(*), sum(n), avg(price), length(min(word)), max(later), bool_and(k < 6) FROM t', []],
  [
    'SELECT k, count(k), sum(price * 2) FILTER (WHERE n > 9), max(n) FROM t WHERE n % 3 <> $1 GROUP BY k ORDER BY k',
    [1],
  ],
  [
    `SELECT k, word, sum(later), avg(n), min(n) FROM t WHERE word IN ('é1', 'é2') OR n > 5 GROUP BY 1, 2 ORDER BY 1, 2`,
    [],
  ],
])('a worker takes part, and the answer is the same: %s', async (sql, parameters) => {
  expect(await launched(sql, parameters)).toBe('1');
  expect((await client.query(sql, parameters)).rows).toEqual((await alone(sql, parameters)).rows);
});

test.each([2000, 30_000])('%d groups where few were expected, and too little memory for them', async (groups) => {
  const sql = `SELECT k * 0 + later + ${groups > 4096 ? 'v' : 'v % 2000'} AS g, count(*), sum(n), max(n) FROM w GROUP BY 1 ORDER BY 1`;
  await client.query(`BEGIN; SET LOCAL work_mem = '64kB'; SET LOCAL enable_sort = off;
    CREATE TABLE w AS SELECT n, 1 AS k, 1 AS later, 0 AS v FROM generate_series(1, 60000) n; ANALYZE w;
    DELETE FROM w; INSERT INTO w SELECT n, 1, 1, n % 30000 FROM generate_series(1, 60000) n`);
  try {
    expect(await launched(sql)).toBe('1');
    const { rows } = await client.query(sql);
    expect(rows).toHaveLength(groups);
    expect(rows).toEqual((await alone(sql)).rows);
  } finally {
    await client.query('ROLLBACK');
  }
});

test("an error in a worker's share is the statement's, and the worker goes on", async () => {
  const sql = 'SELECT count(*), sum(1 / (n - 500)), min(n), max(n) FROM t';
  await expect(client.query(sql)).rejects.toMatchObject({ code: '22012' });
  await workerIsFree();
});

test('a cancelled statement gives its worker back', async () => {
  const sql = `SET LOCAL statement_timeout = 10; SELECT count(*), max(md5(repeat(word, 50))), sum(price), min(n) FROM t`;
  await expect(client.query(sql)).rejects.toMatchObject({ code: '57014' });
  await workerIsFree();
});

test.each(['parallel_setup_cost', 'parallel_tuple_cost'])('a high %s rules workers out', async (name) => {
  await client.query(`SET ${name} = 1e9`);
  expect(await launched('SELECT count(*), sum(n), min(n), max(n) FROM t')).toBeUndefined();
  await client.query(`RESET ${name}`);
});

test('what needs a session stays with the leader', async () => {
  expect(await launched('SELECT count(*), sum(random()), min(n), max(n) FROM t')).toBeUndefined();
  expect(await launched('SELECT count(*), count(DISTINCT k), min(n), max(n) FROM t')).toBeUndefined();
});
