import type { Socket } from 'node:net';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, type ServerProcess, startServer } from '../server-process.ts';
import { connections } from './connections.ts';

let server: ServerProcess;
beforeAll(async () => {
  server = await startServer({ embedded: true, settings: { fsync: 'off', max_connections: '520' } });
});
afterAll(() => server.dispose());

test('a wait shows in pg_stat_activity and pg_locks, and is logged', async () => {
  const [holder, waiter] = await connections(server);
  await holder.run('CREATE TABLE shown (id int)');
  await holder.run('BEGIN; LOCK shown');
  await waiter.run("SET log_lock_waits = on; SET deadlock_timeout = '1ms'");
  const { answer } = await waiter.block('SELECT * FROM shown');
  expect(await waiter.blockers()).toEqual([holder.pid]);
  const activity = `SELECT state, wait_event_type, wait_event, query FROM pg_stat_activity WHERE pid = ${waiter.pid}`;
  expect(await holder.run(activity)).toEqual([['active', 'Lock', 'relation', 'SELECT * FROM shown']]);
  expect(await holder.run("SELECT pid, mode, granted FROM pg_locks WHERE relation = 'shown'::regclass")).toEqual([
    [holder.pid, 'AccessExclusiveLock', true],
    [waiter.pid, 'AccessShareLock', false],
  ]);
  await eventually(() => server.program.stderr.includes(`process ${waiter.pid} still waiting for`), 'the log line');
  expect(await holder.run(`SELECT pg_cancel_backend(${waiter.pid})`)).toEqual([[true]]);
  expect(await answer).toBe('57014');
});

test('a terminated session lets go of its advisory locks', async () => {
  const [holder, waiter, killer] = await connections(server);
  await holder.run('SELECT pg_advisory_lock(1)');
  const { answer } = await waiter.block('SELECT pg_advisory_xact_lock(1)');
  expect(await killer.run(`SELECT pg_terminate_backend(${holder.pid}, 10000)`)).toEqual([[true]]);
  expect(await answer).toEqual([['']]);
  expect(await killer.attempt('SELECT pg_terminate_backend(pg_backend_pid())')).toBe('57P01');
});

test('a client that vanishes while it waits is rolled back', async () => {
  const [holder, vanishing, other] = await connections(server);
  await holder.run('SELECT pg_advisory_lock(2)');
  await vanishing.block('BEGIN; SELECT pg_advisory_xact_lock(3); SELECT pg_advisory_lock(2)');
  const { answer } = await other.block('SELECT pg_advisory_xact_lock(3)');
  (vanishing.client.connection.stream as Socket).destroy();
  expect(await answer).toEqual([['']]);
});

test('a session that idles in a transaction is ended', async () => {
  const [idler, other] = await connections(server);
  const ended = new Promise((resolve) => idler.client.once('error', resolve));
  await idler.run("SET idle_in_transaction_session_timeout = '20ms'; BEGIN; SELECT pg_advisory_xact_lock(4)");
  await other.run('SELECT pg_advisory_xact_lock(4)');
  expect(await ended).toMatchObject({ code: '25P03' });
});

test('notifications come once, at commit, and between the transactions of the listener', async () => {
  const [listener, sender] = await connections(server);
  const heard: unknown[] = [];
  listener.client.on('notification', ({ processId, payload }) => heard.push([processId, payload]));
  await listener.run('LISTEN news');
  await sender.run("BEGIN; NOTIFY news, 'lost'; ROLLBACK; NOTIFY other; NOTIFY news, 'first'");
  await eventually(() => heard.length > 0, 'a notification to an idle session');

  await listener.run('BEGIN');
  await sender.run("BEGIN; NOTIFY news, 'a'; SAVEPOINT s; NOTIFY news, 'b'; ROLLBACK TO s; NOTIFY news, 'a'; COMMIT");
  await listener.run('SELECT 1');
  expect(heard).toEqual([[sender.pid, 'first']]);
  await listener.run("NOTIFY news, 'own'; COMMIT");
  expect(heard.slice(1)).toEqual([
    [sender.pid, 'a'],
    [listener.pid, 'own'],
  ]);
});

test('500 connections update the same few rows at once', async () => {
  await server.query('CREATE TABLE tally AS SELECT id, 0 AS n FROM generate_series(0, 4) id');
  const clients = await Promise.all(Array.from({ length: 500 }, () => server.connect()));
  await Promise.all(
    clients.map(async (client, index) => {
      await client.query(`BEGIN; UPDATE tally SET n = n + 1 WHERE id = ${index % 5}`);
      await client.query('COMMIT');
    }),
  );
  expect(await server.query('SELECT DISTINCT n FROM tally')).toEqual([{ n: 100 }]);
  await Promise.all(clients.map((client) => client.end()));
});
