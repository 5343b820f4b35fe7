/** What clients see while a service is away. */
import type { SqlConnection } from '@quintet/cli/workloads';
import { expect, test } from 'vitest';
import { Stage } from './stage.ts';

const LEASE_MS = 1100;
const TIMEOUT_MS = 20_000;
const WAITING = `FROM pg_stat_activity WHERE state = 'active' AND pid <> pg_backend_pid()`;

/** The first value, or the SQLSTATE after its severity. */
function answerTo(connection: SqlConnection, sql: string): Promise<unknown> {
  return connection.query(sql).then(
    (rows) => rows[0]?.[0],
    (error: { severity?: string; code?: string }) => `${error.severity ?? 'ERROR'} ${error.code}`,
  );
}

async function start(): Promise<{
  stage: Stage;
  ask(sql: string): Promise<unknown>;
  observe(sql: string): Promise<unknown>;
}> {
  const stage = await Stage.open({ settings: { service_timeout: String(TIMEOUT_MS), frontend_buffers: '16' } });
  await stage.start('frontend');
  const client = await stage.connect();
  await client.query(`CREATE TABLE t (n int); INSERT INTO t VALUES (1)`);
  // Each look is from a new connection, as somebody's would be who came to see what is wrong.
  return { stage, ask: (sql) => answerTo(client, sql), observe: async (sql) => answerTo(await stage.connect(), sql) };
}

async function withoutWal(stage: Stage): Promise<void> {
  stage.kill('wal');
  await stage.world.sleep(LEASE_MS);
}

test('without wal a read waits in plain sight, can be cancelled, and goes on when wal is back', async () => {
  const { stage, ask, observe } = await start();
  await withoutWal(stage);
  const cancelled = ask('SELECT n FROM t');
  expect(await stage.isPending(cancelled)).toBe(true);
  expect(await observe(`SELECT wait_event ${WAITING}`)).toBe('WalLease');
  await observe(`SELECT pg_cancel_backend(pid) ${WAITING}`);
  expect(await cancelled).toBe('ERROR 57014');

  const patient = ask('SELECT n FROM t');
  await stage.start('wal');
  expect(await patient).toBe('1');
});

test.each([
  'SELECT 1',
  'SELECT pid FROM pg_stat_activity, t',
  'SELECT (SELECT n FROM t) FROM pg_locks',
  `SELECT pg_relation_size('t') FROM pg_stat_activity`,
  `SELECT 't'::regclass FROM pg_stat_activity`,
  'SELECT * FROM missing',
])('without wal, %s is not answered from the cache', async (sql) => {
  const { stage, ask } = await start();
  await withoutWal(stage);
  await ask(`SET statement_timeout = '1s'`);
  expect(await ask(sql)).toBe('ERROR 57014');
});

test('a commit that has not been logged fails after the stated time, and is rolled back', async () => {
  const { stage, ask } = await start();
  await ask('BEGIN; INSERT INTO t VALUES (2)');
  await withoutWal(stage);
  const startMs = stage.world.nowMs;
  expect(await ask('COMMIT')).toBe('ERROR 58030');
  expect(stage.world.nowMs - startMs).toBeGreaterThanOrEqual(TIMEOUT_MS);
  expect(stage.world.nowMs - startMs).toBeLessThan(TIMEOUT_MS + 1000);
  await stage.start('wal');
  expect(await ask('SELECT count(*) FROM t')).toBe('1');
});

test.each(['times out', 'is cancelled'])(
  'a logged commit that %s loses its connection, and may yet succeed',
  async (how) => {
    const { stage, ask, observe } = await start();
    await ask('BEGIN; INSERT INTO t VALUES (2)');
    stage.kill('wal');
    const commit = ask('COMMIT');
    expect(await stage.isPending(commit)).toBe(true);
    expect(await observe(`SELECT wait_event ${WAITING}`)).toBe('WALSync');
    if (how === 'is cancelled') await observe(`SELECT pg_cancel_backend(pid) ${WAITING}`);
    expect(await stage.isPending(commit)).toBe(how === 'times out');
    expect(await commit).toBe('FATAL 08007');

    await stage.start('wal');
    await stage.world.sleep(1000);
    expect(await observe('SELECT count(*) FROM t')).toBe('2');
    expect(await observe(`SELECT count(*) ${WAITING}`)).toBe('0');
  },
);

test('a wait for a lock is limited too, but only while wal is away', async () => {
  const { stage, ask, observe } = await start();
  await observe('BEGIN; UPDATE t SET n = 2');
  const update = ask('UPDATE t SET n = 3');
  await stage.world.sleep(TIMEOUT_MS);
  expect(await stage.isPending(update)).toBe(true);
  await withoutWal(stage);
  expect(await update).toBe('ERROR 58030');
});

test.each([
  ['buffer-pool', 'SELECT count(*) FROM big', 'DataFileRead'],
  ['storage', 'CHECKPOINT', 'CheckpointDone'],
  ['txn', 'SELECT consume_xids(100000)', 'XidGen'],
] as const)('without %s, only what needs it waits and fails', async (service, sql, event) => {
  const { stage, ask, observe } = await start();
  await ask(`CREATE EXTENSION xid_wraparound; CREATE TABLE big AS SELECT n FROM generate_series(1, 5000) n`);
  stage.kill(service);
  const answer = ask(sql);
  expect(await stage.isPending(answer)).toBe(true);
  expect(await observe(`SELECT wait_event ${WAITING}`)).toBe(event);
  expect(await observe('SELECT 1')).toBe('1');
  expect(await answer).toBe('ERROR 58030');
  await stage.start(service);
  expect(await ask('SELECT count(*) FROM big')).toBe('5000');
});

test.each([
  ['CREATE DATABASE new', 'new old'],
  ['DROP DATABASE old', null],
])('%s does not report a failure once it has committed', async (sql, databases) => {
  const { stage, ask } = await start();
  await ask('CREATE DATABASE old');
  stage
    .instanceOf('frontend')
    .host.failpoints.set({ point: 'commit.logged', skip: 0, times: 1 }, () => stage.kill('buffer-pool'));
  expect(await ask(sql)).toBeUndefined();
  const names = `SELECT string_agg(datname, ' ' ORDER BY datname) FROM pg_database WHERE datname IN ('old', 'new')`;
  expect(await ask(names)).toBe(databases);
});

test('a client of a frontend that cannot start is turned away after the stated time', async () => {
  const stage = await Stage.open();
  stage.kill('txn');
  void stage.start('frontend');
  await expect(stage.connect()).rejects.toMatchObject({ code: '57P03' });
});
