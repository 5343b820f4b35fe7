import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, freePort, postgresTool, Program, temporaryFolder } from '@quintet/interop';
import pg from 'pg';
import { expect, onTestFinished } from 'vitest';
import { agree, sqlStateOf } from '../harness/both-servers.ts';

/** Gives the URL that leads through a PgBouncer, which keeps `size` connections to the server. */
async function throughPgBouncer(url: string, mode: string, size: number): Promise<string> {
  const [server, front] = [new URL(url), new URL(url)];
  front.port = String(await freePort());
  const folder = temporaryFolder();
  chmodSync(folder, 0o755);
  const settings = [
    '[databases]',
    `* = host=${server.hostname} port=${server.port} user=${server.username}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${front.port}`,
    'unix_socket_dir =',
    'auth_type = any',
    `pool_mode = ${mode}`,
    `default_pool_size = ${size}`,
    // It refuses to run as root.
    process.getuid?.() === 0 ? 'user = nobody' : '',
  ];
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.join('\n'));
  const pgbouncer = new Program('/usr/sbin/pgbouncer', [join(folder, 'pgbouncer.ini')]);
  onTestFinished(() => pgbouncer.stop('SIGTERM').then(() => rmSync(folder, { recursive: true })));
  await eventually(() => pgbouncer.stderr.includes('process up') || !pgbouncer.running, 'PgBouncer to start');
  expect(pgbouncer.running, pgbouncer.stderr).toBe(true);
  return front.href;
}

async function connect(connectionString: string, name?: string): Promise<pg.Client> {
  const client = new pg.Client({ connectionString, application_name: name });
  await client.connect();
  return client;
}

agree('session pooling hands a clean connection to the next client', async (url, note) => {
  const front = await throughPgBouncer(url, 'session', 1);
  const state = `SELECT current_setting('work_mem') AS memory, to_regclass('scratch') IS NOT NULL AS has_table,
    (SELECT count(*) FROM pg_prepared_statements) AS statements, (SELECT count(*) FROM pg_listening_channels()) AS channels,
    (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()) AS locks`;
  const pids = new Set();
  for (let turn = 0; turn < 2; turn++) {
    const client = await connect(front);
    note('on arrival', (await client.query(state)).rows);
    await client.query(`SET work_mem = '9MB'; CREATE TEMP TABLE scratch (); PREPARE one AS SELECT 1; LISTEN news`);
    pids.add((await client.query('SELECT pg_backend_pid() AS pid, pg_advisory_lock(1)')).rows[0].pid);
    note('on leaving', (await client.query(state)).rows);
    await client.end();
  }
  expect(pids.size).toBe(1);
});

agree('transaction pooling serves many clients from two connections', async (url, note) => {
  const front = await throughPgBouncer(url, 'transaction', 2);
  await postgresTool('pgbench', '--initialize', '--quiet', front).output();
  const report = await postgresTool(
    'pgbench',
    '--client=8',
    '--transactions=25',
    '--protocol=extended',
    front,
  ).output();
  expect(report).toContain('actually processed: 200/200');

  // PgBouncer carries these settings from one connection to another, by what the server reports of them.
  const clients = await Promise.all(
    ['UTC', 'Asia/Tokyo', 'America/Lima'].map(async (zone) => {
      const client = await connect(front, zone);
      await client.query(`SET TimeZone = '${zone}'`);
      return client;
    }),
  );
  const check = `SELECT current_setting('TimeZone') AS zone, current_setting('application_name') AS name,
    (SELECT sum(delta) FROM pgbench_history) = (SELECT sum(abalance) FROM pgbench_accounts) AS balanced`;
  for (const client of clients) {
    expect(await sqlStateOf(client.query('SELECT 1 / $1', [0]))).toBe('22012');
    note('settings', (await client.query(check)).rows);
    await client.end();
  }
});
