import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { connections, TestConnection } from './connections.ts';

let server: ServerProcess;
beforeAll(async () => {
  server = await startServer({
    settings: { max_prepared_transactions: '3', frontend_buffers: '32', shared_buffers: '32' },
  });
});
afterAll(() => server.dispose());

function stateFiles(): string[] {
  return readdirSync(join(server.data, 'pg_twophase'));
}

async function expectLocksHeld(): Promise<void> {
  const probe = await TestConnection.open(server);
  expect(await probe.run('SELECT gid FROM pg_prepared_xacts ORDER BY 1')).toEqual([['guard'], ['schema'], ['writer']]);
  expect(await probe.run('SELECT id, n FROM account ORDER BY 1')).toEqual(
    [1, 2, 3].map((id) => [id, id === 3 ? 30 : 0]),
  );
  expect(await probe.attempt('SELECT FROM account WHERE id = 1 FOR SHARE NOWAIT')).toBe('55P03');
  expect(await probe.attempt('SELECT FROM account WHERE id = 3 FOR UPDATE NOWAIT')).toBe('55P03');
  expect(await probe.attempt('SELECT FROM account WHERE id = 2 FOR SHARE NOWAIT')).toEqual([[]]);
  expect(await probe.attempt('BEGIN; LOCK account IN SHARE MODE NOWAIT')).toBe('55P03');
  expect(await probe.run('ROLLBACK; SELECT pg_try_advisory_lock(-7)')).toEqual([[false]]);
  expect(await probe.attempt('SELECT * FROM fresh')).toBe('42P01');
  for (const sql of ['SELECT * FROM stale', 'CREATE TABLE fresh ()', 'INSERT INTO account VALUES (4)']) {
    expect(await probe.attempt(`SET lock_timeout = 1; ${sql}`)).toBe('55P03');
  }
}

test('prepared transactions keep their locks and their work through crashes and checkpoints', async () => {
  const [session] = await connections(server);
  await session.run('CREATE TABLE stale (); CREATE TABLE account (id int PRIMARY KEY, n int)');
  await session.run('INSERT INTO account VALUES (1, 0), (2, 0), (3, 0)');
  await session.run("BEGIN; SELECT FROM account FOR KEY SHARE; PREPARE TRANSACTION 'guard'");
  await session.run('UPDATE account SET n = 30 WHERE id = 3');
  await session.run(`
    BEGIN; UPDATE account SET n = 10 WHERE id = 1; SELECT pg_advisory_xact_lock(-7);
    SAVEPOINT s; UPDATE account SET n = 20 WHERE id = 2; ROLLBACK TO s; INSERT INTO account VALUES (4, 40);
    PREPARE TRANSACTION 'writer'`);
  await session.run(`
    BEGIN; CREATE TABLE fresh (id serial PRIMARY KEY); ALTER TABLE fresh ADD note text; INSERT INTO fresh DEFAULT VALUES;
    DROP TABLE stale; PREPARE TRANSACTION 'schema'`);
  await expectLocksHeld();
  await server.crash('frontend');
  await expectLocksHeld();
  for (const sql of ['CHECKPOINT', 'VACUUM FREEZE account', 'CHECKPOINT']) await server.query(sql);
  expect(stateFiles()).toHaveLength(3);
  await server.crash('frontend', 'txn', 'wal', 'buffer-pool', 'storage');
  await expectLocksHeld();

  const [finisher, waiter] = await connections(server);
  const { answer } = await waiter.block('UPDATE account SET n = n + 1 WHERE id = 1 RETURNING n');
  expect(await waiter.blockers()).toEqual([0]);
  for (const sql of ["COMMIT PREPARED 'writer'", "COMMIT PREPARED 'schema'", "ROLLBACK PREPARED 'guard'"])
    await finisher.run(sql);
  expect(await answer).toEqual([[11]]);
  expect(await finisher.run('INSERT INTO fresh DEFAULT VALUES; SELECT count(DISTINCT id)::int FROM fresh')).toEqual([
    [2],
  ]);
  expect(await finisher.attempt('SELECT * FROM stale')).toBe('42P01');

  // The files are still there, and the log must overrule them.
  await server.crash('frontend', 'txn');
  expect(await server.query('SELECT gid FROM pg_prepared_xacts')).toEqual([]);
  expect(await server.query('SELECT sum(n)::int FROM account')).toEqual([{ sum: 81 }]);
  await server.query('CHECKPOINT');
  expect(stateFiles()).toEqual([]);
});

test('a prepared transaction takes nothing of its session along', async () => {
  const [session] = await connections(server);
  await session.run(
    "BEGIN; SET work_mem = '9MB'; SET LOCAL lock_timeout = 5; CREATE TABLE undone (); PREPARE TRANSACTION 'x'",
  );
  expect(await session.attempt("BEGIN; PREPARE TRANSACTION 'x'")).toBe('42710');
  expect(await session.attempt("BEGIN; COMMIT PREPARED 'x'")).toBe('25001');
  await session.run('ROLLBACK');
  await session.run("ROLLBACK PREPARED 'x'");
  const state = "SELECT current_setting('work_mem'), current_setting('lock_timeout'), to_regclass('undone')";
  expect(await session.run(state)).toEqual([['9MB', '0', null]]);
  expect(await session.attempt("COMMIT PREPARED 'x'")).toBe('42704');

  await session.run('CREATE TEMP TABLE mine ()');
  const boundToSession = [
    'SELECT FROM mine',
    'DROP TABLE mine',
    'CREATE TEMP SEQUENCE s',
    'NOTIFY news',
    'DECLARE c CURSOR WITH HOLD FOR SELECT',
    'SELECT pg_advisory_lock(1), pg_advisory_xact_lock(1)',
  ];
  for (const sql of boundToSession)
    expect(await session.attempt(`BEGIN; ${sql}; PREPARE TRANSACTION 'y'`), sql).toBe('0A000');
});
