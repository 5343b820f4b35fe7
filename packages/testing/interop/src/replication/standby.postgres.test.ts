import { rmSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { pgbench } from '../pgbench.ts';
import { TestConnection } from '../transactions/connections.ts';
import { catchUp, serverFor, signal, standbyOf, until, valueOf } from './servers.ts';

const SMALL = { shared_buffers: '1MB', frontend_buffers: '1MB' };
const IMBALANCE = `SELECT (SELECT sum(abalance) FROM pgbench_accounts) - (SELECT sum(bbalance) FROM pgbench_branches)`;

test('a standby shows no half transaction under load, through the crash of each of its services and its primary', async () => {
  const primary = await serverFor();
  await pgbench(primary.url, '-i', '-q').output();
  await primary.query("SELECT pg_create_physical_replication_slot('one', true)");
  const standby = await standbyOf(primary, { ...SMALL, hot_standby_feedback: 'on', primary_slot_name: 'one' });
  const load = pgbench(primary.url, '-c', '4', '-T', '600', '-R', '200', '-n');
  onTestFinished(async () => void (await load.stop('SIGKILL')));
  for (const service of ['wal', 'storage', 'buffer-pool', 'txn', 'frontend']) {
    await primary.query('CHECKPOINT');
    await catchUp(standby, primary);
    expect(await valueOf(standby, IMBALANCE)).toBe('0');
    await standby.crash(service);
    expect(await valueOf(standby, IMBALANCE)).toBe('0');
  }
  await primary.crash('frontend', 'wal');
  await primary.query('CHECKPOINT');
  await catchUp(standby, primary);
  const count = 'SELECT count(*) FROM pgbench_history';
  expect(await valueOf(standby, count)).toBe(await valueOf(primary, count));
  await standby.query('CHECKPOINT');
  const redo = 'SELECT redo_lsn FROM pg_control_checkpoint()';
  await until(standby, `(${redo}) = '${String(await valueOf(primary, redo))}'`);
  expect(await primary.query('SELECT active, xmin IS NOT NULL AS holds FROM pg_replication_slots')).toEqual([
    { active: true, holds: true },
  ]);
});

test('a standby refuses to write, and cancels the queries that replay cannot wait for', async () => {
  const primary = await serverFor({ embedded: true });
  await primary.query(`CREATE TABLE t AS SELECT generate_series(1, 999) n; CREATE TABLE u (n serial);
    CREATE UNLOGGED TABLE loose (n int); CREATE SEQUENCE s`);
  await primary.query('CREATE DATABASE other');
  const standby = await standbyOf(primary, { max_standby_streaming_delay: 200 }, true);
  const session = await TestConnection.open(standby);
  const refusals = {
    '25006': [
      'INSERT INTO u DEFAULT VALUES',
      "SELECT nextval('s')",
      'CREATE TEMP TABLE x ()',
      'VACUUM',
      'LISTEN a',
      'SELECT txid_current()',
      'SELECT FROM t FOR SHARE',
      'BEGIN; LOCK t',
    ],
    '0A000': ['BEGIN READ WRITE', 'BEGIN ISOLATION LEVEL SERIALIZABLE', 'TABLE loose'],
    '55000': ['SELECT pg_current_wal_lsn()', "SELECT pg_create_restore_point('p')"],
  };
  for (const [code, statements] of Object.entries(refusals)) {
    for (const text of statements) {
      expect([text, await session.attempt(text)]).toEqual([text, code]);
      await session.run('ROLLBACK');
    }
  }

  const sleeping = session.attempt('SELECT count(*), pg_sleep(60) FROM t');
  await until(standby, "count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'");
  await primary.query('DELETE FROM t WHERE n > 1');
  await primary.query('VACUUM t');
  expect(await sleeping).toBe('40001');

  await session.run('BEGIN; TABLE u');
  await primary.query('DROP TABLE u');
  await catchUp(standby, primary);
  expect(await session.attempt('SELECT')).toBe('lost');
  await expect(standby.query('TABLE u')).rejects.toMatchObject({ code: '42P01' });
});

test('feedback keeps the rows that a standby needs, and a paused standby goes on receiving', async () => {
  const primary = await serverFor({ embedded: true });
  await primary.query('CREATE TABLE t AS SELECT generate_series(1, 999) n');
  const standby = await standbyOf(primary, { hot_standby_feedback: 'on', max_standby_streaming_delay: 0 }, true);
  const session = await TestConnection.open(standby);
  await session.run('BEGIN ISOLATION LEVEL REPEATABLE READ; TABLE t');
  await until(primary, 'backend_xmin IS NOT NULL FROM pg_stat_replication');
  await primary.query('DELETE FROM t');
  await primary.query('VACUUM t');
  await catchUp(standby, primary);
  expect(await session.run('SELECT count(*)::int FROM t')).toEqual([[999]]);

  await session.run('COMMIT; SELECT pg_wal_replay_pause()');
  await primary.query('INSERT INTO t VALUES (1)');
  await until(standby, 'pg_last_wal_receive_lsn() > pg_last_wal_replay_lsn()');
  await until(primary, 'flush_lsn = pg_current_wal_lsn() AND replay_lsn < flush_lsn FROM pg_stat_replication');
  expect(await session.run('TABLE t')).toEqual([]);
  expect(await session.run('SELECT pg_promote()')).toEqual([[true]]);
  expect(await session.run('INSERT INTO t VALUES (2); TABLE t')).toEqual([[1], [2]]);
});

test("losing the primary's disks loses no commit that a synchronous standby confirmed, and its own standby follows it", async () => {
  const primary = await serverFor({
    settings: { synchronous_standby_names: 'ANY 1 (walreceiver)', max_prepared_transactions: 2 },
  });
  await primary.query('SET synchronous_commit = local; CREATE TABLE t (n serial PRIMARY KEY)');
  const impatient = await TestConnection.open(primary);
  const waiting = impatient.attempt('INSERT INTO t VALUES (0)');
  await until(primary, "count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep'");
  expect(await primary.query('TABLE t')).toEqual([]);
  const standby = await standbyOf(primary, { max_prepared_transactions: 2 });
  expect(await waiting).toEqual([]);
  const second = await standbyOf(standby, {}, true);
  expect(await valueOf(primary, 'SELECT sync_state FROM pg_stat_replication')).toBe('quorum');
  await impatient.run('SET synchronous_commit = remote_apply; INSERT INTO t VALUES (-1)');
  expect(await valueOf(standby, 'SELECT min(n) FROM t')).toBe(-1);
  await impatient.run("BEGIN; CREATE TABLE promised AS SELECT 5 n; PREPARE TRANSACTION 'p'");

  const acknowledged: unknown[] = [];
  const writers = [1, 2, 3, 4].map(async () => {
    const session = await TestConnection.open(primary);
    for (let rows; typeof (rows = await session.attempt('INSERT INTO t DEFAULT VALUES RETURNING n')) !== 'string';)
      acknowledged.push(rows[0]![0]);
  });
  await until(primary, 'count(*) > 200 FROM t');
  await primary.program.stop('SIGQUIT');
  await Promise.all(writers);
  rmSync(primary.data, { recursive: true });

  expect(await valueOf(standby, 'SELECT pg_promote()')).toBe(true);
  await standby.query("COMMIT PREPARED 'p'");
  await standby.query('INSERT INTO t DEFAULT VALUES');
  await catchUp(second, standby);
  for (const server of [standby, second]) {
    expect((await server.query('TABLE t')).map(({ n }) => n)).toEqual(expect.arrayContaining(acknowledged));
    expect(await valueOf(server, 'TABLE promised')).toBe(5);
  }
});

test('a standby gets all the log of a primary that shuts down, which can then follow it', async () => {
  const first = await serverFor();
  const second = await standbyOf(first);
  await until(first, "state = 'streaming' FROM pg_stat_replication");
  await first.query('CREATE TABLE t AS SELECT 1 n');
  expect(await first.program.stop()).toBe(0);
  await second.query('SELECT pg_promote()');
  await second.query('INSERT INTO t VALUES (2)');
  const again = await serverFor({ data: signal(first.data, 'standby'), settings: { primary_conninfo: second.url } });
  await catchUp(again, second);
  expect(await valueOf(again, 'SELECT sum(n)::int FROM t')).toBe(3);
  expect(await again.program.stop()).toBe(0);
});
