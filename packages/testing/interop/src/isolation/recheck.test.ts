/** What READ COMMITTED makes of a row that was changed while the statement waited. The answers are PostgreSQL's. */
import type pg from 'pg';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';

let server: ServerProcess;
let first: pg.Client, second: pg.Client;
let secondPid: unknown;

async function rows(client: pg.Client, text: string): Promise<unknown[][]> {
  return (await client.query({ text, rowMode: 'array' })).rows;
}

beforeAll(async () => {
  server = await startServer({ embedded: true });
  [first, second] = [await server.connect(), await server.connect()];
  secondPid = (await rows(second, 'SELECT pg_backend_pid()'))[0]![0];
  await first.query(`
    CREATE TABLE jobs (id int PRIMARY KEY, size int);
    CREATE TABLE prices (size int, price int); INSERT INTO prices VALUES (10, 1), (20, 2);
    CREATE VIEW small_jobs AS SELECT * FROM jobs WHERE size < 25`);
});
afterAll(() => server.dispose());
beforeEach(() => first.query('DELETE FROM jobs; INSERT INTO jobs VALUES (1, 10), (2, 20)'));

test.each([
  ['UPDATE jobs SET size = size + 1 WHERE id = 2 RETURNING size', [[31]]],
  ['DELETE FROM jobs USING prices p WHERE p.size = jobs.size RETURNING id', [[1]]],
  ['SELECT id, price FROM jobs JOIN prices USING (size) ORDER BY id FOR UPDATE', [[1, 1]]],
  ['SELECT price FROM jobs LEFT JOIN prices USING (size) ORDER BY id FOR UPDATE OF jobs', [[1], [null]]],
  ['SELECT id FROM small_jobs FOR UPDATE', [[1]]],
  ['SELECT id FROM (SELECT * FROM jobs) j WHERE size < 25 FOR SHARE', [[1]]],
])('%s', async (sql, expected) => {
  await first.query('BEGIN; UPDATE jobs SET size = 30 WHERE id = 2');
  const answer = rows(second, sql);
  await expect.poll(() => rows(first, `SELECT cardinality(pg_blocking_pids(${secondPid}))`)).toEqual([[1]]);
  await first.query('COMMIT');
  expect(await answer).toEqual(expected);
});

test('FOR UPDATE through a view locks only the rows that it returns', async () => {
  const take = 'SELECT id FROM small_jobs ORDER BY id LIMIT 1 FOR UPDATE SKIP LOCKED';
  await first.query('BEGIN');
  expect([await rows(first, take), await rows(second, take)]).toEqual([[[1]], [[2]]]);
  await first.query('COMMIT');
});
