import { expect, test } from 'vitest';
import { kept, Quintet, rowsOf } from './built-library.ts';

test('a fork and its source go their own ways, at any depth, and outlive each other', async () => {
  const source = await kept(Quintet.open());
  await source.query(`CREATE TABLE t (id serial PRIMARY KEY, who text); INSERT INTO t (who) VALUES ('source')`);
  const [left, right] = await Promise.all([kept(source.fork()), kept(source.fork())]);
  await left.query(`INSERT INTO t (who) VALUES ('left'); CHECKPOINT`);
  await source.query('DROP TABLE t; CHECKPOINT');
  await source.close();
  const deeper = await kept(left.fork());
  await left.query('TRUNCATE t; CHECKPOINT');
  for (const each of [right, deeper]) await each.query(`INSERT INTO t (who) VALUES ('last')`);
  const all = `SELECT string_agg(id || who, ' ' ORDER BY id) FROM t`;
  expect(await Promise.all([left, right, deeper].map((each) => rowsOf(each, all)))).toEqual([
    [[null]],
    [['1source 2last']],
    [['1source 2left 3last']],
  ]);
  await expect(source.fork()).rejects.toThrow('closed');
});

test('a fork has all that is committed, logged or not, and nothing of an open session', async () => {
  const source = await kept(Quintet.open({ settings: { max_prepared_transactions: 1 } }));
  await source.query('CREATE DATABASE other');
  await source.query(`
    CREATE ROLE reader; CREATE TABLE t (a int PRIMARY KEY); CREATE TEMP TABLE mine (a int);
    CREATE UNLOGGED TABLE u (id serial PRIMARY KEY); INSERT INTO u DEFAULT VALUES;
    SET synchronous_commit = off; INSERT INTO t VALUES (1)`);
  const open = await source.connect();
  await open.query(`BEGIN; INSERT INTO t VALUES (3); PREPARE TRANSACTION 'later'`);
  await open.query('BEGIN; INSERT INTO t VALUES (2); CREATE TABLE half (id serial); INSERT INTO half DEFAULT VALUES');
  const blocked = source.query('INSERT INTO t VALUES (2)').catch(({ code }) => code);

  const fork = await kept(source.fork());
  await open.query('COMMIT');
  expect(await blocked).toBe('23505');
  expect(await rowsOf(fork, 'TABLE t')).toEqual([[1]]);
  expect(await rowsOf(fork, 'INSERT INTO u DEFAULT VALUES; TABLE u')).toEqual([[1], [2]]);
  expect(await rowsOf(fork, `SELECT relname FROM pg_class WHERE relname IN ('half', 'mine')`)).toEqual([]);
  await fork.query(`COMMIT PREPARED 'later'`);
  await fork.query('INSERT INTO t VALUES (2); CREATE TABLE half (id serial); SET ROLE reader');
  expect(await rowsOf(await fork.connect({ database: 'other' }), 'SELECT current_database()')).toEqual([['other']]);
});

test('forks made amid writes, with tiny caches, each show one instant', async () => {
  const source = await kept(Quintet.open({ settings: { frontend_buffers: 32, shared_buffers: 16 } }));
  await source.query(`
    CREATE EXTENSION amcheck;
    CREATE TABLE logged (id serial PRIMARY KEY, pad text); CREATE UNLOGGED TABLE unlogged (id int PRIMARY KEY, pad text)`);
  let acknowledged = 0;
  const forks: Promise<{ least: number; fork: Awaited<ReturnType<typeof source.fork>> }>[] = [];
  const writers = Array.from({ length: 3 }, async () => {
    for (let round = 0; round < 12; round++) {
      await source.query(`
        WITH added AS (INSERT INTO logged (pad) SELECT repeat('x', 500) FROM generate_series(1, 20) RETURNING *)
        INSERT INTO unlogged TABLE added`);
      const least = (acknowledged += 20);
      if (least % 120 === 0) forks.push(source.fork().then((fork) => ({ least, fork })));
    }
  });
  await Promise.all(writers);
  expect(forks).toHaveLength(6);
  for (const { least, fork } of await Promise.all(forks)) {
    const [[logged, matched, unlogged]] = await rowsOf(
      fork,
      `SELECT bt_index_parent_check('logged_pkey', true), bt_index_parent_check('unlogged_pkey', true);
       SELECT count(l)::int, count(l.id + u.id)::int, count(u)::int FROM logged l FULL JOIN unlogged u ON l.id = u.id`,
    );
    await fork.close();
    expect(logged).toBeGreaterThanOrEqual(least);
    expect([logged % 20, matched, unlogged]).toEqual([0, logged, logged]);
  }
});

test("a fork does not wait for its original's lease, which lasts a second", async () => {
  const db = await kept(Quintet.open());
  const durationsMs = [];
  for (let round = 0; round < 3; round++) {
    const startMs = performance.now();
    await kept(db.fork());
    durationsMs.push(performance.now() - startMs);
  }
  expect(Math.min(...durationsMs)).toBeLessThan(900);
});
