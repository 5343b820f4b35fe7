import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { pgbench } from '../pgbench.ts';
import { postgresTool } from '../postgres-tools.ts';
import { eventually, type ServerProcess } from '../server-process.ts';
import { TestConnection } from '../transactions/connections.ts';
import { archiveAll, archiveIn, baseBackup, scratchFolder, serverFor, signal, until, valueOf } from './servers.ts';

const BALANCED = `SELECT (SELECT sum(abalance) FROM pgbench_accounts) = (SELECT sum(bbalance) FROM pgbench_branches)
  AND (SELECT sum(tbalance) FROM pgbench_tellers) = (SELECT coalesce(sum(delta), 0) FROM pgbench_history)`;

async function underLoad(server: ServerProcess) {
  await pgbench(server.url, '-i', '-q').output();
  const load = pgbench(server.url, '-c', '4', '-T', '600', '-R', '300', '-n');
  onTestFinished(async () => void (await load.stop('SIGKILL')));
  await until(server, 'count(*) > 50 FROM pgbench_history');
  return load;
}

test('pg_basebackup copies a server under load, pg_verifybackup accepts the copy, and it starts', async () => {
  const server = await serverFor({ settings: { shared_buffers: '1MB', full_page_writes: 'off' } });
  const [space, moved] = [scratchFolder(), join(scratchFolder(), 'moved')];
  await server.query(`CREATE TABLESPACE aside LOCATION '${space}'`);
  await server.query(`CREATE TABLE away TABLESPACE aside AS SELECT generate_series(1, 999) n;
    CREATE UNLOGGED TABLE loose AS SELECT 1 n`);
  await underLoad(server);
  for (const method of ['stream', 'fetch']) {
    const data = await baseBackup(
      server,
      '-X',
      method,
      '-P',
      '-T',
      `${space}=${moved}-${method}`,
      '--manifest-checksums',
      method === 'fetch' ? 'sha256' : 'crc32c',
    );
    expect(await postgresTool('pg_verifybackup', data).output()).toContain('successfully verified');
    const copy = await serverFor({ data, embedded: method === 'fetch' });
    expect(await valueOf(copy, BALANCED)).toBe(true);
    expect(
      await copy.query(
        'SELECT (SELECT count(*) FROM away) away, (SELECT count(*) FROM loose) loose, pg_is_in_recovery()',
      ),
    ).toEqual([{ away: '999', loose: '0', pg_is_in_recovery: false }]);
    expect(await valueOf(copy, 'INSERT INTO away VALUES (0); SELECT pg_walfile_name(pg_current_wal_lsn())')).toMatch(
      /^00000001/,
    );
  }
});

test('a backup that lacks its WAL names the segment, and starts once it has it', async () => {
  const server = await serverFor({ embedded: true });
  await server.query('CREATE TABLE t AS SELECT 7 n');
  const data = await baseBackup(server);
  const [segment] = readdirSync(join(data, 'pg_wal'));
  renameSync(join(data, 'pg_wal', segment!), join(data, '..', segment!));
  await expect(serverFor({ data })).rejects.toThrow(`segment ${segment} is missing`);
  renameSync(join(data, '..', segment!), join(data, 'pg_wal', segment!));
  expect(await valueOf(await serverFor({ data }), 'TABLE t')).toBe(7);
});

test('a folder that is copied between pg_backup_start and pg_backup_stop recovers from the archive', async () => {
  const settings = archiveIn(scratchFolder());
  const server = await serverFor({ settings: { ...settings, shared_buffers: '1MB' } });
  const load = await underLoad(server);
  const session = await TestConnection.open(server);
  expect(await session.attempt('SELECT pg_backup_stop()')).toBe('55000');
  await session.run("SELECT pg_start_backup('by hand')");
  const data = join(scratchFolder(), 'data');
  cpSync(server.data, data, { recursive: true, filter: (path) => !/pg_wal\/|\.tmp$/.test(path) });
  // The copy of pg_control now names a checkpoint that the other files have not seen.
  await server.query('CHECKPOINT');
  cpSync(join(server.data, 'global/pg_control'), join(data, 'global/pg_control'));
  const [[label]] = (await session.run('SELECT labelfile FROM pg_backup_stop()')) as [[string]];
  writeFileSync(join(data, 'backup_label'), label);
  await load.stop('SIGKILL');
  await until(server, "count(*) = 0 FROM pg_stat_activity WHERE application_name = 'pgbench'");
  await archiveAll(server);

  const copy = await serverFor({ data: signal(data, 'recovery'), settings });
  expect(await valueOf(copy, BALANCED)).toBe(true);
  const count = 'SELECT count(*) FROM pgbench_history';
  expect(await valueOf(copy, count)).toBe(await valueOf(server, count));
});

async function historyOfFive() {
  const archive = scratchFolder();
  const settings = archiveIn(archive);
  const server = await serverFor({ embedded: true, settings });
  await server.query('CREATE TABLE t (n int)');
  const backup = await baseBackup(server, '-X', 'none');
  const marks = [];
  for (let n = 1; n <= 5; n++) {
    const xid = await valueOf(server, `INSERT INTO t VALUES (${n}) RETURNING xmin::text`);
    const [row] = await server.query(
      `SELECT pg_current_wal_lsn() lsn, clock_timestamp()::text "time", pg_create_restore_point('p${n}')`,
    );
    marks.push({ xid: String(xid), lsn: String(row!.lsn), time: String(row!.time) });
  }
  await server.query('DROP TABLE t');
  await archiveAll(server);
  const restore = (more: Record<string, string>, embedded = true) => {
    const data = join(scratchFolder(), 'data');
    cpSync(backup, data, { recursive: true });
    return serverFor({
      data: signal(data, 'recovery'),
      embedded,
      settings: { restore_command: settings.restore_command!, ...more },
    });
  };
  return { marks, restore, archive, settings };
}

const ROWS = "SELECT coalesce(string_agg(n::text, '' ORDER BY n), '') FROM t";

test('recovery stops at each kind of target', async () => {
  const { marks, restore } = await historyOfFive();
  const cases: [Record<string, string>, string][] = [
    [{ recovery_target: 'immediate' }, ''],
    [{ recovery_target_name: 'p1' }, '1'],
    [{ recovery_target_xid: marks[2]!.xid }, '123'],
    [{ recovery_target_xid: marks[2]!.xid, recovery_target_inclusive: 'off' }, '12'],
    [{ recovery_target_time: marks[3]!.time }, '1234'],
    [{ recovery_target_lsn: marks[4]!.lsn, hot_standby: 'off' }, '12345'],
  ];
  for (const [target, rows] of cases) {
    const copy = await restore({ ...target, recovery_target_action: 'promote' });
    expect([target, await valueOf(copy, `INSERT INTO t SELECT 1 WHERE false; ${ROWS}`)]).toEqual([target, rows]);
    await copy.program.stop('SIGQUIT');
  }
  await expect(restore({ recovery_target_name: 'never' })).rejects.toThrow(
    'before configured recovery target was reached',
  );
  await expect(restore({ recovery_target_name: 'p1', recovery_target_xid: '9' })).rejects.toThrow(
    'multiple recovery targets',
  );
  await expect(restore({ recovery_target_name: 'p1', recovery_target_action: 'shutdown' }, false)).rejects.toThrow(
    'ended early',
  );
});

test('a restored copy is stepped through, stays where it is over crashes, and begins a timeline that can be restored', async () => {
  const { marks, restore, archive, settings } = await historyOfFive();
  const copy = await restore({ ...settings, recovery_target: 'immediate' } as Record<string, string>, false);
  const after = async (call: string) => (await copy.query(`SELECT ${call}`), valueOf(copy, ROWS));
  expect(await after(`pg_recovery_pause_xid(${marks[0]!.xid})`)).toBe('1');
  expect(await valueOf(copy, 'SELECT pg_last_recovered_xid()::text')).toBe(marks[0]!.xid);
  await expect(after(`pg_recovery_pause_xid('${marks[0]!.xid}')`)).rejects.toMatchObject({ code: '22023' });
  // The restore point, and then the insertion.
  expect(await after('pg_recovery_advance(2)')).toBe('1');
  expect(await after('pg_recovery_advance(1)')).toBe('12');
  expect(await after(`pg_recovery_pause_timestamp('${marks[2]!.time}')`)).toBe('123');
  expect(await after(`pg_recovery_pause_location('${marks[3]!.lsn}')`)).toBe('1234');
  await copy.crash('frontend', 'wal', 'storage', 'buffer-pool', 'txn');
  expect(await after('pg_sleep(0.3)')).toBe('1234');

  const session = await TestConnection.open(copy);
  expect(await session.attempt('INSERT INTO t VALUES (9)')).toBe('25006');
  await session.run('SELECT pg_recovery_stop()');
  await session.run('INSERT INTO t VALUES (9)');
  await copy.crash('frontend', 'wal');
  expect(await valueOf(copy, ROWS)).toBe('12349');
  await archiveAll(copy);
  expect(readFileSync(join(archive, '00000002.history'), 'utf8')).toMatch(new RegExp(`^1\\t${marks[3]!.lsn}\\t`));
  expect(existsSync(join(copy.data, 'recovery.signal'))).toBe(false);

  const latest = await restore({});
  expect(await valueOf(latest, ROWS)).toBe('12349');
  expect(await valueOf(latest, 'SELECT pg_walfile_name(pg_current_wal_lsn())')).toMatch(/^00000003/);
  const original = await restore({ recovery_target_timeline: '1', recovery_target_name: 'p5' });
  await original.query('SELECT pg_wal_replay_resume()');
  expect(await original.query(`SELECT pg_is_in_recovery() paused, (${ROWS}) rows`)).toEqual([
    { paused: false, rows: '12345' },
  ]);
});

test('no segment is recycled before the archive has it and every slot has passed it', async () => {
  const archive = join(scratchFolder(), 'later');
  const server = await serverFor({ settings: { ...archiveIn(archive), min_wal_size: 2 } });
  const first = join(server.data, 'pg_wal/000000010000000000000001');
  const churn = () => server.query("SELECT pg_create_restore_point('x'), pg_switch_wal(); CHECKPOINT");
  await server.query("SELECT pg_create_physical_replication_slot('kept', true)");
  await churn();
  await until(server, 'failed_count > 0 FROM pg_stat_archiver');
  mkdirSync(archive);
  await server.crash('wal', 'frontend');
  await archiveAll(server);
  await churn();
  expect(readFileSync(first).equals(readFileSync(join(archive, '000000010000000000000001')))).toBe(true);

  execFileSync('mv', [archive, `${archive}.away`]);
  const unarchived = await valueOf(server, "SELECT pg_walfile_name(pg_create_restore_point('y'))");
  await churn();
  await server.query("SELECT pg_replication_slot_advance('kept', pg_current_wal_lsn())");
  await churn();
  expect([existsSync(first), existsSync(join(server.data, 'pg_wal', String(unarchived)))]).toEqual([false, true]);
});

test('pg_receivewal streams the log through a slot', async () => {
  const server = await serverFor();
  const folder = scratchFolder();
  await postgresTool('pg_receivewal', '-d', server.url, '--create-slot', '-S', 'tape').output();
  const receiver = postgresTool('pg_receivewal', '-d', server.url, '-S', 'tape', '-D', folder, '--synchronous');
  onTestFinished(async () => void (await receiver.stop('SIGKILL')));
  await until(server, "state = 'streaming' FROM pg_stat_replication");
  await server.query('CREATE TABLE t AS SELECT generate_series(1, 100000) n');
  const name = String(await valueOf(server, 'SELECT pg_walfile_name(pg_switch_wal())'));
  await eventually(() => existsSync(join(folder, name)), 'a whole segment');
  expect(readFileSync(join(folder, name)).equals(readFileSync(join(server.data, 'pg_wal', name)))).toBe(true);
  await until(server, 'restart_lsn = pg_current_wal_lsn() FROM pg_replication_slots');
  expect(await receiver.stop('SIGINT')).toBe(0);
});
