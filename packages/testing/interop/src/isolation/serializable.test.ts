import type pg from 'pg';
import { afterAll, afterEach, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';

const BEGIN = 'BEGIN ISOLATION LEVEL SERIALIZABLE';
const DEPENDENCIES = { code: '40001', message: expect.stringContaining('read/write dependencies') };

let server: ServerProcess;
let a: pg.Client, b: pg.Client, c: pg.Client;

beforeAll(async () => {
  server = await startServer({ embedded: true });
  [a, b, c] = [await server.connect(), await server.connect(), await server.connect()];
  for (const client of [a, b, c]) await client.query('SET enable_seqscan = off; SET enable_bitmapscan = off');
});
afterAll(() => server.dispose());

beforeEach(async () => {
  await a.query(`
    DROP TABLE IF EXISTS t, u;
    CREATE TABLE t (k int PRIMARY KEY, v int); INSERT INTO t VALUES (1, 0), (100000, 0);
    CREATE TABLE u (v int); INSERT INTO u VALUES (0)`);
});
afterEach(() => Promise.all([a, b, c].map((client) => client.query('ROLLBACK'))));

async function value(client: pg.Client, sql: string): Promise<unknown> {
  return (await client.query({ text: sql, rowMode: 'array' })).rows[0]![0];
}

/** `a` reads `t` and changes `u`, and `b` the other way round. `between` runs once `a` has committed. */
async function skew(read: string, between: string, write: string): Promise<unknown> {
  await b.query(`${BEGIN}; SELECT * FROM u`);
  await a.query(`${BEGIN}; ${read}; UPDATE u SET v = 1; COMMIT`);
  await c.query(between);
  return b.query(`${write}; COMMIT`);
}

test('readers and writers of different rows both commit', async () => {
  await expect(skew('SELECT v FROM t WHERE k = 1', '', 'UPDATE t SET v = 1 WHERE k = 100000')).resolves.toBeDefined();
});

test.each([
  ['page splits', 'INSERT INTO t SELECT generate_series(2, 3000)'],
  ['REINDEX', 'REINDEX TABLE t'],
  ['the loss of the index', 'ALTER TABLE t DROP CONSTRAINT t_pkey'],
  ['VACUUM FULL', 'VACUUM FULL t'],
])('the lock on a missing key survives %s', async (_name, between) => {
  await expect(skew('SELECT v FROM t WHERE k = 5000', between, 'INSERT INTO t VALUES (5000)')).rejects.toMatchObject(
    DEPENDENCIES,
  );
});

test.each(['TRUNCATE t', 'DROP TABLE t'])('%s conflicts with the reader of any row', async (write) => {
  await expect(skew('SELECT v FROM t WHERE k = 1', '', write)).rejects.toMatchObject(DEPENDENCIES);
});

test('an index-only scan conflicts with a deletion', async () => {
  await c.query('VACUUM t');
  await expect(skew('SELECT k FROM t WHERE k = 1', '', 'DELETE FROM t WHERE k = 1')).rejects.toMatchObject(
    DEPENDENCIES,
  );
});

test('a duplicate key is a serialization failure to one who saw that it was free', async () => {
  for (const client of [a, b]) await client.query(`${BEGIN}; SELECT * FROM t WHERE k = 2`);
  await c.query(`${BEGIN}; SELECT 1`);
  await a.query('INSERT INTO t VALUES (2); COMMIT');
  await expect(b.query('INSERT INTO t VALUES (2)')).rejects.toMatchObject(DEPENDENCIES);
  await expect(c.query('INSERT INTO t VALUES (2)')).rejects.toMatchObject({ code: '23505' });
});

test('DEFERRABLE waits, and takes a new snapshot if the first proves unsafe', async () => {
  const pid = await value(c, 'SELECT pg_backend_pid()');
  await a.query(`${BEGIN}; SELECT * FROM u`);
  await b.query(`${BEGIN}; UPDATE u SET v = 1; COMMIT`);
  await c.query(`${BEGIN} READ ONLY DEFERRABLE`);
  const seen = value(c, 'SELECT v FROM t WHERE k = 1');
  await expect.poll(() => value(b, `SELECT pg_safe_snapshot_blocking_pids(${pid})`)).toHaveLength(1);
  await a.query('UPDATE t SET v = 7 WHERE k = 1; COMMIT');
  expect(await seen).toBe(7);
});

test('an exported snapshot can be adopted while its transaction runs', async () => {
  await a.query('BEGIN; UPDATE u SET v = 1');
  const adopt = `SET TRANSACTION SNAPSHOT '${await value(a, 'SELECT pg_export_snapshot()')}'`;
  for (const sql of ['DELETE FROM t', 'VACUUM t']) await c.query(sql);
  await expect(c.query(`${BEGIN}; ${adopt}`)).rejects.toMatchObject({ code: '0A000' });
  await b.query(`BEGIN ISOLATION LEVEL REPEATABLE READ; ${adopt}`);
  await a.query('COMMIT');
  expect([await value(b, 'SELECT count(*)::int FROM t'), await value(b, 'SELECT v FROM u')]).toEqual([2, 0]);
  await expect(a.query(`BEGIN ISOLATION LEVEL REPEATABLE READ; ${adopt}`)).rejects.toMatchObject({ code: '22023' });
});

test('an adopted snapshot conflicts with those who committed since it was taken', async () => {
  await c.query(BEGIN);
  const name = await value(c, 'SELECT pg_export_snapshot()');
  await a.query(`${BEGIN}; SELECT * FROM t; UPDATE u SET v = 1; COMMIT`);
  await b.query(`${BEGIN}; SET TRANSACTION SNAPSHOT '${name}'`);
  await c.query('COMMIT');
  await expect(b.query('SELECT * FROM u; DELETE FROM t')).rejects.toMatchObject(DEPENDENCIES);
});

test('a prepared transaction still takes part in write skew after a crash', async () => {
  const options = { embedded: true, settings: { max_prepared_transactions: '2' } };
  const before = await startServer(options);
  onTestFinished(() => before.dispose());
  await before.query('CREATE TABLE t (v int); CREATE TABLE u (v int)');
  await before.query(`${BEGIN}; SELECT * FROM t; INSERT INTO u VALUES (1); PREPARE TRANSACTION 'half'`);
  await before.program.stop('SIGQUIT');

  const after = await startServer({ ...options, data: before.data });
  onTestFinished(() => after.dispose());
  const otherHalf = `${BEGIN}; SELECT * FROM u; INSERT INTO t VALUES (1); COMMIT`;
  await expect(after.query(otherHalf)).rejects.toMatchObject(DEPENDENCIES);
  await after.query("COMMIT PREPARED 'half'");
  await expect(after.query(otherHalf)).resolves.toEqual([]);
});
