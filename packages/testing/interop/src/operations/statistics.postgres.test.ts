/** The statistics that no script can compare with PostgreSQL's: each must agree with another witness of the same work. */
import { closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { archiveAll, baseBackup, catchUp, serverFor, standbyOf, until, valueOf } from '../replication/servers.ts';
import type { ServerProcess } from '../server-process.ts';

const OWN_ROW = 'pg_stat_database WHERE datname = current_database()';

async function clientOf(server: ServerProcess): Promise<pg.Client> {
  const client = await server.connect();
  onTestFinished(() => client.end());
  return client;
}

async function numbersIn(client: pg.Client, view: string): Promise<Record<string, number>> {
  return (await client.query(`SELECT to_jsonb(v) AS v FROM (SELECT * FROM ${view}) v`)).rows[0].v;
}

test("the services' views agree with the log and the pool, and outlive a reset and a restart", async () => {
  const server = await serverFor({ settings: { autovacuum: 'off' } });
  const client = await clientOf(server);
  const lsn = async () => (await client.query('SELECT pg_current_wal_insert_lsn() AS lsn')).rows[0].lsn as string;
  await client.query('CREATE EXTENSION pg_buffercache; CREATE TABLE t AS SELECT generate_series(1, 5000) AS n');
  await client.query('CHECKPOINT');
  await client.query(`SELECT pg_stat_reset_shared('wal'), pg_stat_reset_shared('bgwriter'), pg_stat_reset_slru(NULL)`);
  const start = await lsn();
  for (let commit = 0; commit < 5; commit++) await client.query('UPDATE t SET n = -n WHERE n % 1000 = $1', [commit]);
  const end = await lsn();

  const dump = await postgresTool('pg_waldump', '-p', join(server.data, 'pg_wal'), '-s', start, '-e', end).output();
  const wal = await numbersIn(client, 'pg_stat_wal');
  expect(wal).toMatchObject({
    wal_records: dump.match(/^rmgr/gm)!.length,
    wal_fpi: dump.match(/ FPW/g)!.length,
    wal_bytes: Number(await valueOf(server, `SELECT '${end}'::pg_lsn - '${start}'`)),
  });
  expect(wal['wal_sync']).toBeGreaterThanOrEqual(5);

  const dirty = Number(await valueOf(server, 'SELECT count(*) FROM pg_buffercache WHERE isdirty'));
  await client.query('CHECKPOINT');
  const writer = await numbersIn(client, 'pg_stat_bgwriter');
  expect(writer).toMatchObject({ checkpoints_req: 1, checkpoints_timed: 0 });
  // The checkpoint also brings the free space map, which has no log.
  expect(writer['buffers_checkpoint']! - dirty).toBeOneOf([0, 1, 2, 3]);
  const commitLog = await numbersIn(client, `pg_stat_slru WHERE name = 'Xact'`);
  expect(commitLog).toMatchObject({ blks_written: 1, flushes: 1 });
  expect(commitLog['blks_hit']).toBeGreaterThanOrEqual(5);

  const { pid } = server.roster().find(({ name }) => name === 'buffer-pool')!;
  process.kill(pid, 'SIGSTOP');
  const whileAway = await numbersIn(client, 'pg_stat_bgwriter').finally(() => process.kill(pid, 'SIGCONT'));
  expect(whileAway).toMatchObject({ checkpoints_req: 1, buffers_checkpoint: null });
  await server.crash('buffer-pool');
  await until(server, `buffers_checkpoint = 0 AND stats_reset > '${writer['stats_reset']}' FROM pg_stat_bgwriter`);
});

test('pg_stat_database counts transactions, rows, files, deadlocks and sessions', async () => {
  const server = await serverFor({ embedded: true, settings: { autovacuum: 'off', deadlock_timeout: 10 } });
  const [a, b, victim, vanisher] = await Promise.all([
    clientOf(server),
    clientOf(server),
    server.connect(),
    server.connect(),
  ]);
  await a.query('CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (1), (2); CREATE TABLE gone (n int)');
  await a.query('SELECT pg_stat_reset()');
  await a.query('INSERT INTO gone VALUES (1), (2), (3)');
  await a.query('SELECT n / 0 FROM gone').catch(() => undefined);
  await a.query(`SELECT pg_stat_reset_single_table_counters('gone'::regclass)`);
  expect(await numbersIn(a, OWN_ROW)).toMatchObject({
    xact_commit: 3,
    xact_rollback: 1,
    tup_inserted: 3,
    tup_returned: 3,
    numbackends: 4,
  });

  await a.query('SET work_mem = 64; SELECT count(*) FROM (SELECT generate_series(1, 20000) ORDER BY 1 DESC) s');
  await a.query('BEGIN; DELETE FROM t WHERE n = 1');
  await b.query('BEGIN; DELETE FROM t WHERE n = 2');
  await Promise.allSettled([a, b].map((each) => each.query('DELETE FROM t; SELECT pg_sleep(0.05)')));
  await Promise.all([a, b].map((each) => each.query('ROLLBACK')));
  await server.query('SELECT pg_terminate_backend($1)', [(victim as pg.Client & { processID: number }).processID]);
  vanisher.connection.stream.destroy();
  await until(server, `sessions_abandoned = 1 FROM ${OWN_ROW}`);
  const counts = await numbersIn(a, OWN_ROW);
  expect(counts).toMatchObject({ deadlocks: 1, sessions_killed: 1, sessions_fatal: 0 });
  expect(counts['temp_bytes']).toBeGreaterThan(20000 * 4);
  expect(counts['active_time']).toBeGreaterThan(50);
  expect(counts['idle_in_transaction_time']).toBeGreaterThan(0);
});

test('the counts of relations outlive a clean stop, and reads and damage are counted', async () => {
  const first = await serverFor({ embedded: true });
  await first.query(
    'CREATE TABLE t AS SELECT generate_series(1, 1000) AS n; CREATE INDEX ON t (n); CREATE TABLE hurt AS TABLE t',
  );
  await first.query('SET enable_seqscan = off; SELECT * FROM t WHERE n = 1');
  const path = join(first.data, String(await valueOf(first, `SELECT pg_relation_filepath('hurt')`)));
  await first.program.stop();
  const file = openSync(path, 'r+');
  writeSync(file, 'damage', 4000);
  closeSync(file);

  const server = await serverFor({ embedded: true, data: first.data, settings: { autovacuum: 'off' } });
  const client = await clientOf(server);
  expect(await numbersIn(client, 'pg_stat_user_indexes')).toMatchObject({ idx_scan: 1, idx_tup_read: 1 });
  await client.query('SELECT pg_stat_reset(); SELECT count(*) FROM t WHERE n + 0 > 0');
  expect(await numbersIn(client, `pg_statio_user_tables WHERE relname = 't'`)).toMatchObject({ heap_blks_read: 5 });
  await expect(client.query('TABLE hurt')).rejects.toThrow('invalid page');
  expect(await valueOf(server, `SELECT checksum_failures > 0 AND checksum_last_failure < now() FROM ${OWN_ROW}`)).toBe(
    true,
  );
});

test('a vacuum shows its progress, and a slot what it has decoded', async () => {
  const server = await serverFor({ embedded: true, settings: { autovacuum: 'off', wal_level: 'logical' } });
  const client = await clientOf(server);
  await client.query(`SELECT pg_create_logical_replication_slot('s', 'test_decoding')`);
  await client.query('CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 10000)');
  await client.query(`SELECT count(*) FROM pg_logical_slot_get_changes('s', NULL, NULL)`);
  expect(await numbersIn(client, 'pg_stat_replication_slots')).toMatchObject({ total_txns: 1, spill_txns: 1 });
  await client.query(`SELECT pg_stat_reset_replication_slot('s')`);
  expect(await numbersIn(client, 'pg_stat_replication_slots')).toMatchObject({ total_txns: 0, total_bytes: 0 });

  await client.query('DELETE FROM t WHERE n % 2 = 0; SET vacuum_cost_delay = 50; SET vacuum_cost_limit = 1');
  const vacuum = client.query('VACUUM t').catch(({ code }: pg.DatabaseError) => code);
  const progress = `relid = 't'::regclass AND phase = 'scanning heap' AND heap_blks_total = 45 AND heap_blks_scanned > 0`;
  await until(server, `pg_cancel_backend(pid) FROM pg_stat_progress_vacuum WHERE ${progress} AND num_dead_tuples > 0`);
  expect(await vacuum).toBe('57014');
  expect(await server.query('TABLE pg_stat_progress_vacuum')).toEqual([]);
});

test('a base backup shows its progress, the archiver can be reset, and a standby counts its conflicts', async () => {
  const primary = await serverFor({ embedded: true, settings: { archive_mode: 'on', archive_command: 'true' } });
  await primary.query('CREATE TABLE t AS SELECT generate_series(1, 1000) AS n');
  const slow = baseBackup(primary, '--max-rate=32k').catch(() => 'cut short');
  await until(
    primary,
    'pg_terminate_backend(pid) FROM pg_stat_progress_basebackup WHERE backup_streamed < backup_total',
  );
  expect(await slow).toBe('cut short');

  const standby = await standbyOf(primary, { max_standby_streaming_delay: 0 }, true);
  await archiveAll(primary);
  await primary.query(`SELECT pg_stat_reset_shared('archiver')`);
  expect(await primary.query('SELECT archived_count, last_archived_wal FROM pg_stat_archiver')).toEqual([
    { archived_count: '0', last_archived_wal: null },
  ]);

  await (await clientOf(standby)).query('BEGIN; TABLE t');
  await primary.query('DROP TABLE t');
  await catchUp(standby, primary);
  expect(await valueOf(standby, 'SELECT sum(confl_lock) FROM pg_stat_database_conflicts')).toBe('1');
});
