/** Partitions and materialized views while several connections use them. */
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { connections } from '../transactions/connections.ts';

let server: ServerProcess;

beforeAll(async () => void (server = await startServer({ embedded: true })));
afterAll(() => server.dispose());
beforeEach(async () => {
  await server.query(`
    DROP SCHEMA public CASCADE; CREATE SCHEMA public;
    CREATE TABLE t (k int, n int) PARTITION BY LIST (k);
    CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1);
    CREATE TABLE t2 (n int, k int);
    ALTER TABLE t ATTACH PARTITION t2 FOR VALUES IN (2);
    INSERT INTO t VALUES (1, 10), (2, 20)`);
});

test('an update goes on with the newer version of a row in a partition', async () => {
  const [first, second] = await connections(server);
  await first.run('BEGIN; UPDATE t SET n = n + 1');
  const { answer } = await second.block('UPDATE t SET n = n * 2 WHERE n > 11 RETURNING k, n');
  await first.run('COMMIT');
  expect(await answer).toEqual([[2, 42]]);
});

test.each(['UPDATE t SET n = 0 WHERE n = 10', 'DELETE FROM t WHERE n = 10', 'SELECT FROM t FOR UPDATE'])(
  'a row that has moved to another partition cannot be followed by %s',
  async (sql) => {
    const [first, second] = await connections(server);
    await first.run('BEGIN; UPDATE t SET k = 2 WHERE k = 1');
    const { answer } = await second.block(sql);
    await first.run('COMMIT');
    expect(await answer).toBe('40001');
  },
);

test('a statement locks only the partitions that it needs', async () => {
  const [first, second] = await connections(server);
  await first.run('BEGIN; LOCK t2');
  expect(await second.run('INSERT INTO t VALUES (1, 11); SELECT count(*)::int FROM t WHERE k = 1')).toEqual([[2]]);
  const { answer } = await second.block('INSERT INTO t VALUES (2, 21) RETURNING n');
  await first.run('COMMIT');
  expect(await answer).toEqual([[21]]);
});

test('a row that waits for the default partition goes to the partition that is attached meanwhile', async () => {
  const [first, second] = await connections(server);
  await first.run('CREATE TABLE rest PARTITION OF t DEFAULT; CREATE TABLE t3 (LIKE t)');
  await first.run('BEGIN; ALTER TABLE t ATTACH PARTITION t3 FOR VALUES IN (3)');
  const { answer } = await second.block('INSERT INTO t VALUES (3, 30) RETURNING tableoid::regclass::text');
  await first.run('COMMIT');
  expect(await answer).toEqual([['t3']]);
});

test('DETACH CONCURRENTLY waits for older statements, holds up no new one, and can be finished after a cancel', async () => {
  const [reader, detacher, other] = await connections(server);
  await reader.run('BEGIN; SELECT FROM t');
  const { answer } = await detacher.block('ALTER TABLE t DETACH PARTITION t2 CONCURRENTLY');
  expect(await other.run('SELECT k FROM t')).toEqual([[1]]);
  expect(await other.attempt('INSERT INTO t VALUES (2, 0)')).toBe('23514');
  await other.run(`SELECT pg_cancel_backend(${detacher.pid})`);
  expect(await answer).toBe('57014');
  await reader.run('COMMIT');
  expect(await other.run("SELECT inhdetachpending FROM pg_inherits WHERE inhrelid = 't2'::regclass")).toEqual([[true]]);
  await detacher.run('ALTER TABLE t DETACH PARTITION t2 FINALIZE');
  expect(await other.run("SELECT relispartition FROM pg_class WHERE relname = 't2'")).toEqual([[false]]);
});

test('a transaction with one snapshot keeps the rows of a partition that is being detached, but cannot refer to them', async () => {
  const [reader, detacher] = await connections(server);
  await reader.run('ALTER TABLE t ADD PRIMARY KEY (k); CREATE TABLE child (k int REFERENCES t)');
  await reader.run('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM t');
  const { answer } = await detacher.block('ALTER TABLE t DETACH PARTITION t2 CONCURRENTLY');
  expect(await reader.run('SELECT k FROM t ORDER BY k')).toEqual([[1], [2]]);
  expect(await reader.attempt('INSERT INTO child VALUES (2)')).toBe('23503');
  await reader.run('ROLLBACK');
  expect(await answer).toEqual([]);
});

test('readers see the old rows of a materialized view during a concurrent refresh', async () => {
  const [refresher, reader] = await connections(server);
  await refresher.run('CREATE MATERIALIZED VIEW m AS SELECT * FROM t; CREATE UNIQUE INDEX ON m (k)');
  await refresher.run('BEGIN; UPDATE t SET n = 0 WHERE k = 1; REFRESH MATERIALIZED VIEW CONCURRENTLY m');
  expect(await reader.run('SELECT sum(n)::int FROM m')).toEqual([[30]]);
  await refresher.run('COMMIT');
  expect(await reader.run('SELECT sum(n)::int FROM m')).toEqual([[20]]);
});
