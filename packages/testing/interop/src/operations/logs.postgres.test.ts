import type pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { serverFor } from '../replication/servers.ts';
import { eventually, type ServerOptions, type ServerProcess } from '../server-process.ts';

type Line = Record<string, unknown> & { msg: string };

async function loggingServer(settings: ServerOptions['settings']): Promise<[ServerProcess, pg.Client]> {
  const server = await serverFor({ embedded: true, settings });
  const client = await server.connect();
  onTestFinished(() => client.end());
  return [server, client];
}

/** All that has been logged by the time that `last` has. */
async function linesUntil({ program }: ServerProcess, last: string): Promise<Line[]> {
  await eventually(() => program.stderr.includes(last) && program.stderr.endsWith('\n'), last);
  return program.stderr.match(/^\{.*/gm)!.map((line) => JSON.parse(line) as Line);
}

test('statements are logged by their kind and their duration, by either protocol', async () => {
  const [server, client] = await loggingServer({ log_statement: 'ddl' });
  for (const sql of ['CREATE TABLE t (n int)', 'INSERT INTO t VALUES (1)', `SET log_statement = 'mod'`, 'SELECT 1'])
    await client.query(sql);
  // From the third time on, a statement is known by its shape and is not parsed.
  for (const n of [2, 3, 4, 5]) await client.query(`INSERT INTO t VALUES (${n})`);
  await client.query('WITH gone AS (DELETE FROM t WHERE n = $1) SELECT', [1]);
  await client.query(`SET log_statement = 'none'; SET log_min_duration_statement = '1s'`);
  await client.query('SELECT 2');
  await client.query('SET log_min_duration_statement = 20');
  await client.query('SELECT pg_sleep($1)', [0.03]);
  const lines = (await linesUntil(server, 'execute: SELECT pg_sleep')).filter(
    ({ msg }) => !/parse:|bind:|SET/.test(msg),
  );
  expect(lines.map(({ msg }) => msg.replace(/[\d.]+ ms/, 'N ms'))).toEqual([
    'statement: CREATE TABLE t (n int)',
    ...[2, 3, 4, 5].map((n) => `statement: INSERT INTO t VALUES (${n})`),
    'execute: WITH gone AS (DELETE FROM t WHERE n = $1) SELECT',
    'duration: N ms  execute: SELECT pg_sleep($1)',
  ]);
  expect(lines.at(-1)).toMatchObject({ level: 'log', user: 'postgres', database: 'postgres' });
  expect(lines.at(-1)!['durationMs']).toBeGreaterThan(29);
});

test('sessions, temporary files, failures and checkpoints are logged', async () => {
  const settings = { log_connections: 'on', log_disconnections: 'on', log_checkpoints: 'on', log_temp_files: 0 };
  const [server, client] = await loggingServer({ ...settings, log_min_error_statement: 'error', work_mem: 64 });
  await client.query('SELECT count(*) FROM (SELECT generate_series(1, 20000) ORDER BY 1 DESC) s');
  await client.query('SELECT 1 / 0').catch(() => undefined);
  await server.query('CHECKPOINT');
  const line = (msg: RegExp, fields = {}): unknown =>
    expect.objectContaining({ msg: expect.stringMatching(msg), ...fields });
  expect(await linesUntil(server, 'disconnection')).toEqual(
    expect.arrayContaining([
      line(/^connection authorized/, { client: '127.0.0.1', user: 'postgres' }),
      line(/^temporary file: size \d{5}/, { statement: expect.stringContaining('ORDER BY') }),
      line(/division by zero/, { sqlstate: '22012', statement: 'SELECT 1 / 0' }),
      line(/^checkpoint starting: immediate/),
      line(/^checkpoint complete: wrote \d+ buffers/),
      line(/^disconnection/, { ending: 'orderly' }),
    ]),
  );
});

test('no log holds a password, however it is written and whichever setting asks', async () => {
  const everything = {
    log_min_messages: 'debug',
    log_statement: 'all',
    log_min_error_statement: 'error',
    log_lock_waits: 'on',
  };
  const [server, client] = await loggingServer({ ...everything, log_min_duration_statement: 0, deadlock_timeout: 1 });
  const statements = [
    `CREATE ROLE ann PASSWORD 'hunter2' VALID UNTIL 'infinity'`,
    `alter user ann with encrypted password /* é hunter2 */ E'é\\'hunter2'`,
    `ALTER ROLE ann PASSWORD $x$hunter2$x$; SELECT 1 -- hunter2`,
    `ALTER ROLE ann PASSWORD 'a'\n'hunter2'`,
    `ALTER ROLE ann PASSWORD U&'hunter2'`,
    `ALTER ROLE ann PASSWORD hunter2`,
    `ALTER ROLE ann PASSWORD = hunter2`,
    `ALTER ROLE ann PASSWORD "hunter2"`,
    `ALTER ROLE ann PASSWORD 'hunter2`,
    `ALTER ROLE ann PSASWORD 'hunter2'`,
    `DO $$ BEGIN EXECUTE format('ALTER ROLE ann PASSWORD %L', 'hunter2'); END $$`,
    `CREATE USER MAPPING FOR ann SERVER s OPTIONS (password 'hunter2')`,
    `CREATE SUBSCRIPTION s CONNECTION 'password=hunter2' PUBLICATION p`,
    `SELECT dblink_connect('postgres://ann:hunter2@db/x')`,
    `SELECT crypt('hunter2', 'ab')`,
    `ALTER SYSTEM SET primary_conninfo = "password=hunter2"`,
    `ALTER SYSTEM SET archive_command = 'upload --key hunter2 %p'`,
    'SELECT pg_reload_conf()',
  ];
  for (const round of [`SET log_statement = 'all'`, `SET log_statement = 'none'`])
    for (const sql of [round, ...statements]) await client.query(sql).catch(() => undefined);
  await client.query('SELECT md5($1)', ['hunter2']);
  await client.query('SELECT pg_advisory_lock(1)');
  const waiter = server.query(`SELECT pg_advisory_lock(1); ALTER ROLE ann PASSWORD 'hunter2'`);
  await linesUntil(server, 'still waiting');
  await client.query('SELECT pg_advisory_unlock(1)');
  await waiter;
  await client.query('SELECT AS_THE_LAST').catch(() => undefined);
  const lines = await linesUntil(server, 'AS_THE_LAST');
  expect(lines.filter((line) => JSON.stringify(line).includes('hunter2'))).toEqual([]);
  expect(lines.map(({ msg }) => msg)).toContain(`statement: CREATE ROLE ann PASSWORD '***' VALID UNTIL '***'`);
});
