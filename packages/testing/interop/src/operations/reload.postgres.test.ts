/** Reloads of real processes. Each is judged by what the service that owns the setting then does. */
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { Authority } from '../access/certificates.ts';
import { catchUp, scratchFolder, serverFor, standbyOf, until, valueOf } from '../replication/servers.ts';
import { eventually, type Program, quintet, ServerProcess } from '../server-process.ts';

async function alter(server: ServerProcess, ...assignments: string[]): Promise<void> {
  for (const assignment of assignments) await server.query(`ALTER SYSTEM SET ${assignment}`);
  await server.query('SELECT pg_reload_conf()');
}

async function expectArchivingInto(folder: string, server: ServerProcess): Promise<void> {
  await server.query(`SELECT pg_create_restore_point('a'), pg_switch_wal()`);
  await eventually(() => readdirSync(folder).length > 0, 'the archive');
}

test.each([false, true])('a bad file changes nothing, and stops no restart (embedded: %s)', async (embedded) => {
  const [data, archive] = [scratchFolder(), scratchFolder()];
  const write = (text: string) => writeFileSync(join(data, 'postgresql.conf'), `archive_mode = on\n${text}`);
  write(`include 'sizes.conf'`);
  writeFileSync(join(data, 'sizes.conf'), 'work_mem = 5MB');
  const server = await serverFor({ data, embedded, readers: embedded ? 0 : 1 });
  const loaded = await valueOf(server, 'SELECT pg_conf_load_time()');

  write(`work_mem = 6MB\nmax_connections = 50\narchive_command = 'cp %p ${archive}'`);
  process.kill(server.program.pid, 'SIGHUP');
  for (const each of [server, ...server.readers()]) await until(each, `current_setting('work_mem') = '6MB'`);
  expect(await valueOf(server, 'SELECT pg_conf_load_time()')).not.toEqual(loaded);
  await expectArchivingInto(archive, server);

  // Only the frontend knows the time zones.
  for (const [line, complaint] of [
    [`timezone = 'Europe/Berln'`, 'invalid value for parameter "TimeZone"'],
    ['min_wal_sise = 1GB', 'postgresql.conf" line 3: did you mean "min_wal_size"?'],
  ] as const) {
    write(`work_mem = 7MB\n${line}`);
    const reload = quintet(['reload', '--data', data]);
    expect([await reload.exited, reload.stderr]).toEqual([1, expect.stringContaining(complaint)]);
    expect(await server.query('SELECT sourceline FROM pg_file_settings WHERE error > $1', [''])).toEqual([
      { sourceline: 3 },
    ]);
    if (!embedded) await server.crash('wal', 'frontend', 'txn');
    const settings = `SELECT setting, pending_restart FROM pg_settings WHERE name IN ('max_connections', 'work_mem')`;
    expect(await server.query(settings)).toEqual([
      { setting: '100', pending_restart: true },
      { setting: '6144', pending_restart: false },
    ]);
  }
  expect(server.program.stderr).toContain('No setting has been changed');

  write('work_mem = 8MB');
  expect(await quintet(['reload', '--data', data]).output()).toContain('parameter "work_mem" changed to "8MB"');
  expect(await valueOf(server, 'SHOW work_mem')).toBe('8MB');
  expect(server.program.stderr).not.toContain(archive);
});

test('a reload takes new rules and a new certificate, and keeps the old if they are bad', async () => {
  const data = scratchFolder();
  const server = await serverFor({ data });
  const admin = await server.connect();
  onTestFinished(() => admin.end());
  const warnings: string[] = [];
  admin.on('notice', ({ message }) => warnings.push(message!));
  const admits = async (ca?: string): Promise<boolean> => {
    const client = new pg.Client({ connectionString: server.url, ssl: ca === undefined ? false : { ca } });
    return client.connect().then(
      () => client.end().then(() => true),
      () => false,
    );
  };
  await admin.query('ALTER SYSTEM SET ssl = on');
  const [first, second] = [new Authority('first'), new Authority('second')];
  const steps = [
    [first, 'hostssl all all all trust', [false, true, false]],
    [second, 'host all all all trsut', [false, true, false]],
    [second, 'host all all all trust', [true, false, true]],
  ] as const;
  for (const [authority, rules, expected] of steps) {
    authority.install(data, 'server');
    writeFileSync(join(data, 'pg_hba.conf'), rules);
    await admin.query('SELECT pg_reload_conf()');
    expect([await admits(), await admits(first.cert), await admits(second.cert)]).toEqual(expected);
  }
  expect(warnings).toEqual([expect.stringContaining('pg_hba.conf, line 1')]);
});

test('services with folders of their own get their settings from wal', async () => {
  const [secrets, archive] = [scratchFolder(), scratchFolder()];
  const services = new Map<string, { data: string; address: string; program: Program }>();
  const start = async (name: string): Promise<Program> => {
    const { data = scratchFolder(), address = '127.0.0.1:0', program: former } = services.get(name) ?? {};
    await former?.stop('SIGKILL');
    const peers = [...services]
      .filter(([peer]) => peer !== 'frontend')
      .map(([peer, each]) => `--peer=${peer}=${each.address}`);
    const flags = ['--data', data, '--port', '0', '--listen', address, '-c', `cluster_secret_file=${secrets}/secret`];
    const program = quintet(['service', name, ...flags, ...peers]);
    onTestFinished(async () => void (await program.stop('SIGKILL')));
    services.set(name, { data, program, address: (await program.printed(/is ready: (\S+)/))[1]! });
    return program;
  };
  const startAll = async (): Promise<ServerProcess> => {
    for (const name of ['wal', 'storage', 'buffer-pool', 'txn']) await start(name);
    const frontend = await start('frontend');
    return new ServerProcess(frontend, '', (await frontend.printed(/postgres:\/\/\S+(?=\n)/))[0]);
  };

  let server = await startAll();
  await alter(server, `shared_buffers = '800kB'`, 'archive_mode = on', `work_mem = '5MB'`);
  expect(await valueOf(server, 'SHOW work_mem')).toBe('5MB');
  const holders = [...services].filter(([, { data }]) => existsSync(join(data, 'postgresql.auto.conf')));
  expect(holders.map(([name]) => name)).toEqual(['wal']);

  server = await startAll();
  expect(await valueOf(server, 'CREATE EXTENSION pg_buffercache; SELECT count(*) FROM pg_buffercache')).toBe('100');
  writeFileSync(
    join(services.get('wal')!.data, 'postgresql.conf'),
    `archive_command = 'cp %p ${archive}'\nlock_timeout = 1`,
  );
  writeFileSync(join(services.get('frontend')!.data, 'postgresql.conf'), 'lock_timeout = 2s\nwork_mem = 6MB');
  process.kill(services.get('txn')!.program.pid, 'SIGHUP');
  await until(server, `current_setting('lock_timeout') = '2s'`);
  expect(await valueOf(server, 'SHOW work_mem')).toBe('5MB');
  await expectArchivingInto(archive, server);
});

test('a reload re-arms timers, changes what is logged, and frees commits that wait for a standby', async () => {
  const server = await serverFor({ embedded: true });
  await server.query('CREATE TABLE t AS SELECT generate_series(1, 1000) AS n');
  await alter(server, 'autovacuum_naptime = 1', 'full_page_writes = off', 'synchronous_standby_names = absent');
  await until(server, `autoanalyze_count > 0 FROM pg_stat_user_tables`);
  await server.query('CHECKPOINT');
  const update = server.query('EXPLAIN (ANALYZE, WAL) UPDATE t SET n = 0 WHERE n = 1');
  await until(server, `EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep')`);
  await alter(server, `synchronous_standby_names = ''`);
  expect(JSON.stringify(await update)).toMatch(/WAL: records=\d+ bytes/);
});

test('a standby follows a new primary_slot_name', async () => {
  const primary = await serverFor({ embedded: true });
  await primary.query(`SELECT pg_create_physical_replication_slot('kept')`);
  const standby = await standbyOf(primary, {}, true);
  await catchUp(standby, primary);
  await alter(standby, 'primary_slot_name = kept');
  await until(primary, 'active FROM pg_replication_slots');
});
