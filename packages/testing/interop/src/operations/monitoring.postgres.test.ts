/** The metrics, `quintet status` and the log, as an operator sees them. */
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder, serverFor } from '../replication/servers.ts';
import { eventually, quintet, type ServerProcess } from '../server-process.ts';

async function metricsUrlOf(server: ServerProcess): Promise<string> {
  return (await server.program.printed(/Metrics are at (http:\/\/127\.0\.0\.1:\d+\/metrics)\n/))[1]!;
}

async function scrape(server: ServerProcess): Promise<Record<string, number>> {
  const lines = (await (await fetch(await metricsUrlOf(server))).text()).split('\n');
  const samples = lines.filter((line) => /^\w/.test(line)).map((line) => line.split(' '));
  return Object.fromEntries(samples.map(([series, value]) => [series, Number(value)]));
}

test.each([false, true])('the metrics of all five follow the work (embedded: %s)', async (embedded) => {
  const server = await serverFor({ embedded, settings: { metrics_port: 0, autovacuum: 'off' } });
  const frontend = `service="frontend",port="${server.port}"`;
  const client = await server.connect();
  await client.query('CREATE TABLE t (n int); CHECKPOINT');
  await client.query('CHECKPOINT');
  const before = await scrape(server);
  for (let n = 0; n < 20; n++) await client.query('INSERT INTO t VALUES (1)');
  await client.query('CHECKPOINT');
  const after = await scrape(server);
  const rise = (series: string) => after[series]! - before[series]!;

  expect(Object.values(after).filter((value) => !(value >= 0))).toEqual([]);
  expect(Object.keys(after).filter((series) => series.startsWith('quintet_up') && after[series] === 1)).toHaveLength(5);
  expect(rise('quintet_txn_ended_total{service="txn",outcome="commit"}')).toBe(20);
  expect(rise('quintet_wal_syncs_total{service="wal"}')).toBeGreaterThanOrEqual(20);
  expect(rise('quintet_wal_bytes_total{service="wal"}')).toBe(rise('quintet_position_bytes{service="wal"}'));
  expect(rise('quintet_buffer_pool_writes_total{service="buffer-pool",cause="checkpoint"}')).toBeGreaterThan(0);
  expect(rise('quintet_storage_writes_total{service="storage"}')).toBeGreaterThan(0);
  expect(rise(`quintet_database_rows_total{${frontend},database="postgres",action="insert"}`)).toBe(20);
  expect(rise(`quintet_frontend_checkpoints_total{${frontend},cause="requested"}`)).toBe(1);
  expect(after[`quintet_frontend_sessions{${frontend}}`]).toBe(1);
  expect(after[`process_resident_memory_bytes{${frontend}}`]).toBeGreaterThan(1e7);
  expect((await fetch((await metricsUrlOf(server)).replace('metrics', 'other'))).status).toBe(404);

  const [{ lsn }] = (await client.query('SELECT pg_current_wal_insert_lsn() AS lsn')).rows;
  expect((await server.status()).at(-1)).toMatchObject({ healthy: true, lsn, lagBytes: 0 });
});

test('a service that stands still shows as down, and a reader by its own port', async () => {
  const server = await serverFor({ readers: 1, settings: { metrics_port: 0 } });
  const { pid } = server.roster().find(({ name }) => name === 'txn')!;
  process.kill(pid, 'SIGSTOP');
  const [metrics, table] = await Promise.all([
    scrape(server),
    quintet(['status', '--data', server.data]).output(),
  ]).finally(() => process.kill(pid, 'SIGCONT'));
  expect(metrics).toMatchObject({
    'quintet_up{service="txn"}': 0,
    'quintet_up{service="wal"}': 1,
    [`quintet_frontend_writer{service="frontend",port="${server.port}"}`]: 1,
    [`quintet_frontend_writer{service="frontend",port="${server.readers()[0]!.port}"}`]: 0,
  });
  expect(table).toMatch(/^txn +\d+ +\S+ +down +- +-$/m);
  expect(table).toMatch(/^wal +\d+ +\S+ +healthy +0\/[0-9A-F]+ +\d+ B +term 1, /m);
  expect(table).toMatch(/^reader .* healthy +0\/[0-9A-F]+ .* reader on port \d+/m);

  const { port } = JSON.parse(readFileSync(join(server.data, 'quintet/status.json'), 'utf8'));
  const stranger = connect(port, '127.0.0.1');
  stranger.write('a guess');
  expect(await stranger.toArray()).toEqual([]);
});

test("a paused standby's lag shows", async () => {
  const server = await serverFor({ embedded: true });
  await server.query('CREATE TABLE t (n int)');
  const [seed, data] = [scratchFolder(), scratchFolder()];
  await quintet(['backup', seed, '--url', server.url]).output();
  await quintet(['restore', seed, '--data', data, '--standby', server.url]).output();
  // Its backup is not whole until it has been replayed, which a check does without the primary.
  expect(await quintet(['check', '--data', data]).output()).toContain('in 1 database');
  const standby = await serverFor({ data, embedded: true });
  await standby.query('SELECT pg_wal_replay_pause()');
  await server.query('INSERT INTO t SELECT generate_series(1, 10000)');
  const isBehind = async () => ((await standby.status()).at(-1) as { lagBytes?: number }).lagBytes! > 100_000;
  expect(await eventually(isBehind, 'the lag')).toBe(true);
});

/** Has a session wait for a lock, and gives its pid and the line that the server logs. */
async function loggedWait(server: ServerProcess): Promise<[pid: number, line: string]> {
  const [holder, waiter] = [await server.connect(), await server.connect()];
  await holder.query('SELECT pg_advisory_lock(1)');
  await waiter.query('SET log_lock_waits = on; SET deadlock_timeout = 1');
  const waiting = waiter.query('SELECT pg_advisory_lock(1), pg_backend_pid() AS pid');
  const [line] = await eventually(() => /^.*still waiting.*\n/m.exec(server.program.stderr), 'the line');
  await holder.end();
  return [(await waiting).rows[0].pid, line];
}

test('a line of the log names its service, connection and LSN', async () => {
  const [pid, line] = await loggedWait(await serverFor({ embedded: true }));
  expect(JSON.parse(line)).toMatchObject({
    ...{ service: 'frontend', connection: pid, user: 'postgres', database: 'postgres' },
    lsn: expect.stringMatching(/^0\/[0-9A-F]+$/),
  });
});

test('on a terminal the log is plain text, and nothing is loaded for metrics that nobody asked for', async () => {
  const preload = join(scratchFolder(), 'terminal.cjs');
  const code = `
    Object.assign(process.stderr, { isTTY: true, hasColors: () => false });
    process.on('exit', () => console.log(Object.keys(require.cache).join()));`;
  writeFileSync(preload, code);
  const server = await serverFor({ embedded: true, env: { NODE_OPTIONS: `--require "${preload}"` } });
  const [pid, line] = await loggedWait(server);
  expect(line).toMatch(
    new RegExp(`^\\[[\\d:.]+\\] [A-Z]+: frontend: process ${pid} still waiting .* \\{.*"connection":${pid},`),
  );
  await server.program.stop();
  expect(server.program.stdout).toContain('pino-pretty');
  expect(server.program.stdout).not.toContain('prom-client');
});
