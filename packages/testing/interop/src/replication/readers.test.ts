import { expect, test } from 'vitest';
import { ServerProcess } from '../server-process.ts';
import { TestConnection } from '../transactions/connections.ts';
import { catchUp, serverFor, until, valueOf } from './servers.ts';

test('a reader follows every kind of change, holds back VACUUM, and takes over', async () => {
  const writer = await serverFor({ readers: 1, settings: { frontend_buffers: 32, shared_buffers: 32 } });
  const [reader] = writer.readers() as [ServerProcess];
  const session = await TestConnection.open(reader);
  const steps: [change: string, question: string][] = [
    [
      "CREATE TABLE t (n serial PRIMARY KEY, body text); INSERT INTO t (body) SELECT repeat('x', 99) FROM generate_series(1, 5000)",
      'SELECT count(*), max(n) FROM t',
    ],
    [
      "UPDATE t SET body = (SELECT string_agg(md5(k::text), '') FROM generate_series(1, 999) k) WHERE n = 7",
      'SELECT md5(body) FROM t WHERE n = 7',
    ],
    [
      "CREATE TYPE mood AS ENUM ('ok'); ALTER TABLE t ADD mood mood DEFAULT 'ok'; ALTER TABLE t RENAME body TO note",
      'SELECT * FROM t WHERE n = 9',
    ],
    ['CREATE INDEX ON t USING hash (n); DELETE FROM t WHERE n > 100', 'SELECT count(*) FROM t WHERE n = 200 OR n = 20'],
    ['VACUUM t', "SELECT count(*), pg_relation_size('t') FROM t"],
    ['VACUUM FULL t', 'SELECT sum(n) FROM t'],
    ["SELECT setval('t_n_seq', 9000)", 'SELECT last_value FROM t_n_seq'],
    ['BEGIN; TRUNCATE t; ROLLBACK; CREATE ROLE visitor', "SELECT count(*), 'visitor'::regrole FROM t"],
  ];
  for (const [change, question] of steps) {
    await writer.query(change);
    await catchUp(reader, writer);
    expect([change, (await session.client.query(question)).rows]).toEqual([change, await writer.query(question)]);
  }

  await session.run('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM t');
  await writer.query('DELETE FROM t WHERE n > 1');
  await writer.crash('txn');
  await writer.query('VACUUM t');
  await catchUp(reader, writer);
  expect(await session.run('SELECT count(*)::int FROM t')).toEqual([[100]]);
  await session.run('COMMIT');

  const open = await TestConnection.open(writer);
  await open.run('BEGIN; DELETE FROM t');
  expect(await session.attempt('INSERT INTO t DEFAULT VALUES')).toBe('25006');
  expect(await session.run('SELECT pg_promote()')).toEqual([[true]]);
  expect(await session.run('INSERT INTO t DEFAULT VALUES; SELECT n FROM t ORDER BY n')).toEqual([[1], [9001]]);
  expect(await open.attempt('COMMIT')).toBe('lost');
  await until(writer, 'pg_is_in_recovery() AND count(*) = 2 FROM t');
  await writer.crash('frontend');
  expect(await valueOf(reader, 'DELETE FROM t WHERE n = 1 RETURNING n')).toBe(1);
});
