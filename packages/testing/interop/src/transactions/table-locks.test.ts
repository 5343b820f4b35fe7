import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { connections, TestConnection } from './connections.ts';

let server: ServerProcess;
beforeAll(async () => {
  server = await startServer({ embedded: true, settings: { fsync: 'off', deadlock_timeout: '1h' } });
  await server.query('CREATE TABLE a (); CREATE TABLE b ()');
});
afterAll(() => server.dispose());

test('the second of two readers who want a table to themselves fails without waiting', async () => {
  const [first, second] = await connections(server);
  for (const reader of [first, second]) await reader.run('BEGIN; SELECT FROM a');
  const { answer } = await first.block('LOCK a');
  expect(await second.attempt('LOCK a')).toBe('40P01');
  expect(await answer).toEqual([]);
});

test('a holder passes those who wait for it, but not with NOWAIT', async () => {
  const [holder, waiter] = await connections(server);
  await holder.run('BEGIN; SELECT FROM a; SAVEPOINT s');
  const { answer } = await waiter.block('BEGIN; LOCK a');
  expect(await holder.attempt('LOCK a IN SHARE MODE NOWAIT')).toBe('55P03');
  await holder.run('ROLLBACK TO s; LOCK a IN SHARE MODE; COMMIT');
  expect(await answer).toEqual([]);
});

test('a cycle through two queues is broken by letting the earlier reader go ahead', async () => {
  const [[early, late, wantsA], wantsB] = await Promise.all([connections(server), TestConnection.open(server)]);
  await early.run('BEGIN; SELECT FROM a');
  await late.run("SET deadlock_timeout = '1ms'; BEGIN; SELECT FROM b");
  const writers = [await wantsA.block('BEGIN; LOCK a; COMMIT'), await wantsB.block('BEGIN; LOCK b; COMMIT')];
  const earlyRead = await early.block('SELECT FROM b');
  const lateRead = await late.block('SELECT FROM a; COMMIT');
  expect(await earlyRead.answer).toEqual([]);
  expect(await late.blockers()).toEqual([wantsA.pid]);
  await early.run('COMMIT');
  expect(await Promise.all([lateRead, ...writers].map(({ answer }) => answer))).toEqual([[], [], []]);
});
