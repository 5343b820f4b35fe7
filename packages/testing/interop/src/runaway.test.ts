/** A statement that would never end, or would take all memory, costs its own connection an error and no more. */
import type pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from './server-process.ts';

let server: ServerProcess;
let client: pg.Client;
beforeAll(async () => {
  server = await startServer({ embedded: true, env: { NODE_OPTIONS: '--max-old-space-size=160' } });
  client = await server.connect();
});
afterAll(async () => {
  await client.end();
  await server.dispose();
  expect(server.program.stderr).toBe('');
});

async function expectFailure(sql: string, code: string | RegExp): Promise<void> {
  await expect(client.query(sql)).rejects.toMatchObject({ code: expect.stringMatching(code) });
  expect((await client.query('SELECT 1 AS one')).rows).toEqual([{ one: 1 }]);
}

const SERIES = 'generate_series(1, 1e12::int8)';

test.each([
  ['a scan', `SELECT count(*) FROM ${SERIES}`],
  ['a set-returning function', `SELECT count(*) FROM (SELECT ${SERIES}) s`],
  ['a product', 'SELECT count(*) FROM generate_series(1, 1e6::int) a, generate_series(1, 1e6::int) b'],
  ['a sort', `SELECT * FROM ${SERIES} n ORDER BY -n OFFSET 1e11`],
  ['a recursion', 'WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n FROM r) SELECT count(*) FROM r'],
  ['a correlated subquery', `SELECT (SELECT count(*) FROM ${SERIES} b WHERE b > a) FROM generate_series(1, 9) a`],
])('%s without end can be cancelled', async (_name, sql) => {
  await client.query('SET statement_timeout = 100');
  await expectFailure(sql, '57014');
  await client.query('RESET statement_timeout');
});

test('a pattern that would backtrack for ever gets an answer or an error', async () => {
  expect((await client.query(`SELECT repeat('a', 5000) ~ '^(a+)+b' AS found`)).rows).toEqual([{ found: false }]);
  expect((await client.query(`SELECT repeat('a', 500) LIKE repeat('%a', 40) || 'b' AS found`)).rows).toEqual([
    { found: false },
  ]);
  await expectFailure(`SELECT repeat('a', 200) ~ '^(a*)*(a*)*(a*)*\\1\\2\\3b'`, /^(2201B|54)/);
});

test.each([
  ['parentheses', `SELECT ${'(1 + '.repeat(2000)}1${')'.repeat(2000)}`],
  ['operators', `SELECT 1${' + 1'.repeat(50_000)}`],
  ['subqueries', `${'SELECT ('.repeat(2000)}SELECT 1${')'.repeat(2000)}`],
  ['unions', `SELECT 1${' UNION SELECT 1'.repeat(20_000)}`],
  ['JSON', `SELECT repeat('[', 100000)::jsonb`],
])('%s nested too deeply get 54001', (_name, sql) => expectFailure(sql, '54001'));

test.each([
  ['an aggregate', `SELECT cardinality(array_agg(repeat('x', 100) || n)) FROM ${SERIES} n`],
  ['a window', `SELECT count(*) OVER (), n FROM ${SERIES} n`],
  ['a recursive UNION', 'WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT n + 1 FROM r) SELECT count(*) FROM r'],
])('%s that outgrows the heap gets 53200', (_name, sql) => expectFailure(sql, '53200'));

test('a value too large to make is refused', () => expectFailure(`SELECT repeat('xy', 2000000000)`, /^(54000|53200)/));
