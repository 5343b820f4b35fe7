import { expect, onTestFinished, test } from 'vitest';
import { startServer } from './server-process.ts';

test('an old snapshot keeps its rows through CREATE INDEX and VACUUM FULL', async () => {
  const server = await startServer({ embedded: true });
  onTestFinished(() => server.dispose());
  await server.query('CREATE TABLE t (v int); INSERT INTO t VALUES (1)');
  const [old, fresh] = [await server.connect(), await server.connect()];
  for (const session of [old, fresh]) await session.query('SET enable_seqscan = off');
  await old.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');

  // The update is HOT, so the index has no entry for the value that the old snapshot sees.
  for (const sql of ['UPDATE t SET v = 2', 'CREATE INDEX ON t (v)']) await fresh.query(sql);
  const lookup = 'SELECT v FROM t WHERE v = 1';
  expect((await fresh.query(lookup)).rows).toEqual([]);
  expect((await old.query(lookup)).rows).toEqual([{ v: 1 }]);
  expect(JSON.stringify((await fresh.query(`EXPLAIN ${lookup}`)).rows)).toContain('t_v_idx');

  await old.query('COMMIT; BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  for (const sql of ['UPDATE t SET v = 3', 'VACUUM FULL t']) await fresh.query(sql);
  expect((await old.query('SELECT v FROM t WHERE v = 2')).rows).toEqual([{ v: 2 }]);
});
