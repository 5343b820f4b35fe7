import { setTimeout as sleep } from 'node:timers/promises';
import { FAILPOINTS, type Failpoint } from '@quintet/runtime';
import pg from 'pg';
import { describe, expect, test } from 'vitest';
import { kept, Quintet, rowsOf } from './built-library.ts';

async function withTable() {
  const db = await kept(Quintet.open({ settings: { log_min_messages: 'error' } }));
  await db.query('CREATE TABLE t (a int PRIMARY KEY); INSERT INTO t VALUES (0)');
  return db;
}

const isPending = (promise: Promise<unknown>) => Promise.race([promise.then(() => false), sleep(50, true)]);

test('the commit faults strike as often as they are told to', async () => {
  const db = await withTable();
  const insert = (a: number) =>
    db.sql`INSERT INTO t VALUES (${a})`.then(
      ({ command }) => command,
      (error) => error.code ?? error.message,
    );
  const fault = await db.faults.failSerialization({ skip: 1, times: 2 });
  expect([await insert(1), await insert(2), await insert(2), await insert(2)]).toEqual([
    'INSERT',
    '40001',
    '40001',
    'INSERT',
  ]);
  expect(fault.strikes).toBe(2);
  await db.faults.loseCommitReply();
  expect([await insert(3), await insert(3)]).toEqual(['Connection terminated unexpectedly', '23505']);
  await expect(db.faults.kill('postmaster')).rejects.toThrow('there is no service');
  await expect(db.faults.at('nowhere')).rejects.toThrow('there is no failpoint');
  await expect(db.faults.slow('wal', { delayMs: NaN })).rejects.toThrow('delayMs must be');
});

test.each([
  ['pause', 'wal', {}],
  ['pause', 'frontend', {}],
  ['kill', 'wal', { forMs: 60_000 }],
  ['partition', 'frontend', { peer: 'wal' }],
  ['partition', 'wal', { reset: true }],
  ['slow', 'wal', { delayMs: 60_000 }],
  ['at', 'commit.synced', { stallMs: 300 }],
])('%s %s %o holds a commit up, and loses nothing', async (kind, target, options) => {
  const db = await withTable();
  const fault = await db.faults[kind](target, options);
  const insert = db.query('INSERT INTO t VALUES (1)');
  expect(await isPending(insert)).toBe(true);
  await fault.heal();
  await insert;
  expect(await rowsOf(await kept(db.fork()), 'TABLE t')).toEqual([[0], [1]]);
});

test('a transaction outlives the backing services, and not the frontend, whose port stays', async () => {
  const db = await withTable();
  const url = await db.listen();
  const open = await db.connect();
  await open.query('BEGIN; INSERT INTO t VALUES (1)');
  for (const name of ['wal', 'storage', 'buffer-pool', 'txn']) await db.faults.kill(name);
  await open.query('COMMIT; BEGIN; INSERT INTO t VALUES (2)');
  const down = await db.faults.kill('frontend', { forMs: 60_000 });
  await expect(open.query('COMMIT')).rejects.toThrow('Connection terminated');
  await expect(new pg.Client(url).connect()).rejects.toThrow();
  await down.heal();
  expect(await rowsOf(db, 'TABLE t')).toEqual([[0], [1]]);
  const client = new pg.Client(url);
  await client.connect();
  await client.end();
});

describe.concurrent('a crash at a failpoint keeps a transaction whole', () => {
  const names = Object.entries<Failpoint>(FAILPOINTS).flatMap(([name]) =>
    /^(commit|checkpoint|split|page-write)\./.test(name) ? name : [],
  );
  test.for(names)('%s', async (name, { expect, onTestFinished }) => {
    const db = await Quintet.open({ settings: { log_min_messages: 'error' } });
    onTestFinished(() => db.close());
    await db.query('CREATE TABLE t (a int PRIMARY KEY)');
    const fault = await db.faults.at(name);
    const inserted = await db.query('INSERT INTO t SELECT generate_series(1, 500)').catch(() => undefined);
    await db.query('CHECKPOINT').catch(() => undefined);
    const [[count]] = await rowsOf(db, 'SELECT count(*)::int FROM t');
    expect(fault.strikes).toBe(1);
    expect(inserted ? [500] : [0, 500]).toContain(count);
  });
});
