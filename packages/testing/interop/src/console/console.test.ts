/** The console without a browser: its guards, and that looking changes nothing. */
import { request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createServer } from 'node:net';
import { once } from 'node:events';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { ConsoleSocket, consoleUrlOf, withPasswords } from './console-socket.ts';

const UPGRADE = {
  connection: 'upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': Buffer.alloc(16).toString('base64'),
};
let server: ServerProcess;
let url: URL;
let page: ConsoleSocket;

beforeAll(async () => {
  server = await startServer({ embedded: true, settings: { fsync: 'off', autovacuum: 'off' } });
  url = await consoleUrlOf(server);
  page = await ConsoleSocket.open(url);
});
afterAll(() => server.dispose());

function get(path: string, headers: Record<string, string> = {}): Promise<{ status: number; policy: string }> {
  return new Promise((resolve, reject) => {
    request({ host: '127.0.0.1', port: url.port, path, headers, agent: false })
      .on('response', (response) => {
        resolve({ status: response.resume().statusCode!, policy: String(response.headers['content-security-policy']) });
      })
      .on('upgrade', (_, socket) => (socket.destroy(), resolve({ status: 101, policy: '' })))
      .on('error', reject)
      .end();
  });
}

const statusOf = async (path: string, headers?: Record<string, string>) => (await get(path, headers)).status;

describe('the guards', () => {
  test('only its own files are served, under a policy that allows nothing else', async () => {
    expect(url.hostname).toBe('127.0.0.1');
    const paths = ['/', '/console.js', '/console.css', '/../quintet.js', '/%2e%2e/quintet.js', '/.stamp', '//'];
    expect(await Promise.all(paths.map((path) => statusOf(path)))).toEqual([200, 200, 200, 404, 404, 404, 404]);
    const { policy } = await get('/');
    expect(policy).toMatch(/^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/);
    expect(policy).not.toMatch(/unsafe|\*/);
  });

  test("another site's name or origin is refused", async () => {
    for (const host of ['elsewhere.test', `127.0.0.1.elsewhere.test:${url.port}`, 'localhost; script-src *']) {
      expect(await statusOf('/', { host })).toBe(403);
      expect(await statusOf('/', { ...UPGRADE, host, origin: `http://${host}` })).toBe(403);
    }
    for (const origin of ['http://elsewhere.test', 'http://127.0.0.1:1', 'null']) {
      expect(await statusOf('/console.js', { origin })).toBe(403);
      expect(await statusOf('/', { ...UPGRADE, origin })).toBe(403);
    }
    expect(await statusOf('/', UPGRADE)).toBe(403);
    expect(await statusOf('/', { ...UPGRADE, origin: url.origin })).toBe(101);
  });

  test.each([undefined, '', 'a guess', ['a list']])('the token %j gets nothing', async (token) => {
    const call = { id: 1, call: 'databases', request: {} };
    const stranger = await ConsoleSocket.open(url, { token: token as string, ...call });
    stranger.socket.send(JSON.stringify(call));
    await stranger.closed;
    expect(stranger.heard).toEqual([{ verdict: 'bad token' }]);
  });

  test('where there are passwords, the token is not enough, and nor is an ordinary role', async () => {
    const guarded = await startServer({ embedded: true, ...withPasswords('right') });
    onTestFinished(() => guarded.dispose());
    const client = new pg.Client(guarded.url.replace('@', ':right@'));
    await client.connect();
    await client.query(`CREATE USER ann PASSWORD 'hers'`).finally(() => client.end());
    const verdictOn = async (user?: string, password = '') =>
      (await ConsoleSocket.open(await consoleUrlOf(guarded), { login: user ? { user, password } : undefined }))
        .heard[0];
    expect(await verdictOn()).toMatchObject({ verdict: 'needs login' });
    expect(await verdictOn('postgres', 'wrong')).toMatchObject({ verdict: 'needs login' });
    expect(await verdictOn('ann', 'hers')).toEqual({
      verdict: 'needs login',
      reason: 'The console is for superusers.',
    });
    expect(await verdictOn('postgres', 'right')).toEqual({ verdict: 'admitted' });
  });

  test('faults need --faults, and senseless calls fail one by one', async () => {
    await expect(page.call('inject', { kind: 'kill', service: 'wal', durationMs: 0 })).rejects.toThrow('--faults');
    for (const text of ['', 'null', '[]', '{"id": {"toString": 1, "valueOf": 1}}']) page.socket.send(text);
    for (const call of ['constructor', 'run', 'frames', 'records', 'heap', 'tree', 'owners', 'heal'])
      for (const request of [null, { first: -1, limit: 'x', path: 1 }])
        await expect(page.call(call as 'run', request as never)).rejects.toThrow();
    expect(await page.call('databases', {})).toContain('postgres');
  });

  test('it can be turned off, and says so if its port is taken', async () => {
    const holder = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void holder.close());
    await once(holder, 'listening');
    const settings = { console_port: (holder.address() as AddressInfo).port, fsync: 'off' };
    const refusal = expect(startServer({ embedded: true, settings })).rejects.toThrow('set console_port to another');
    const without = await startServer({ embedded: true, settings: { ...settings, console: 'off' } });
    await without.dispose();
    expect(without.program.stdout).not.toContain('http://');
    await refusal;
  });
});

describe('looking', () => {
  async function tableOf(name: string, sql: string) {
    await server.query(sql);
    const { oid } = (await page.call('relations', { database: 'postgres' })).find((it) => it.name === name)!;
    return async (pid = 0) => (await page.call('heap', { database: 'postgres', oid, block: 0, pid })).page!;
  }

  async function connect() {
    const { connection, pid } = await page.call('connect', { database: 'postgres', name: 'A' });
    onTestFinished(() => page.call('disconnect', { connection }));
    return {
      pid,
      run: async (sql: string) => (await page.call('run', { connection, sql })).results.at(-1)!.rows.flat(),
    };
  }

  test('installs nothing, logs nothing and sets no hint', async () => {
    const look = await tableOf('hints', 'CREATE TABLE hints AS SELECT 1 AS n');
    const state = 'SELECT pg_current_wal_insert_lsn(), ARRAY(SELECT extname::text FROM pg_extension)';
    const [before, first] = [await server.query(state), await look()];
    expect(first.lines[0]!.tuple).toMatchObject({ visible: true, flags: ['XMAX_INVALID'], values: ['1'] });
    expect((await look()).lines).toEqual(first.lines);
    expect(await server.query(state)).toEqual(before);
    await server.query('TABLE hints');
    expect((await look()).lines[0]!.tuple!.flags).toContain('XMIN_COMMITTED');
  });

  test("finds visible just the versions that each connection's next statement returns", async () => {
    const look = await tableOf('seen', 'CREATE TABLE seen AS SELECT generate_series(1, 6) AS n');
    const sessions = [await connect(), await connect(), await connect()];
    const script: [number, string][] = [
      [0, 'BEGIN ISOLATION LEVEL REPEATABLE READ; UPDATE seen SET n = 10 WHERE n = 1'],
      [1, 'BEGIN; DECLARE held CURSOR FOR TABLE seen; SELECT FROM seen WHERE n = 2 FOR KEY SHARE'],
      [2, 'UPDATE seen SET n = 20 WHERE n = 2'],
      [0, 'SAVEPOINT s; UPDATE seen SET n = 11 WHERE n = 10; DELETE FROM seen WHERE n = 3'],
      [1, 'INSERT INTO seen VALUES (7); DELETE FROM seen WHERE n IN (4, 7)'],
      [0, 'ROLLBACK TO s'],
      [1, 'COMMIT'],
      [0, 'ROLLBACK'],
    ];
    for (const [session, sql] of script) {
      await sessions[session]!.run(sql);
      for (const { pid, run } of sessions) {
        const visible = (await look(pid)).lines.flatMap(({ line, tuple }) => (tuple?.visible ? `(0,${line})` : []));
        expect(visible, sql).toEqual(await run('SELECT ctid FROM seen'));
      }
    }
  });

  test('reads long, toasted, dropped and added columns, and does not queue behind a lock', async () => {
    const look = await tableOf(
      'wide',
      `CREATE TABLE wide AS SELECT 1 AS gone, repeat('x', 9000) AS packed, string_agg(md5(n::text), '') AS toasted
       FROM generate_series(1, 500) n; ALTER TABLE wide DROP gone, ADD late int DEFAULT 7, ADD empty int`,
    );
    expect((await look()).lines[0]!.tuple!.values.slice(1)).toEqual([`${'x'.repeat(80)}…`, '<in TOAST>', '7', null]);
    await (await connect()).run('BEGIN; LOCK wide');
    await expect(look()).rejects.toThrow('lock timeout');
  });

  test('lists the records that pg_walinspect does, also across a switch of segments', async () => {
    const [{ start }] = await server.query(
      `CREATE EXTENSION pg_walinspect; SELECT pg_current_wal_lsn() - '0/0' AS start`,
    );
    await server.query(`CREATE TABLE logged AS SELECT repeat(md5(n::text), 30) FROM generate_series(1, 99) n`);
    const listed = async (startLsn: number) => {
      const { records } = await page.call('records', { startLsn, endLsn: 0, limit: 0 });
      const inspected = await server.query(
        `SELECT (start_lsn - '0/0')::float8 AS lsn, record_type AS type, record_length AS length
         FROM pg_get_wal_records_info('0/0'::pg_lsn + $1::numeric, '0/0'::pg_lsn + $2::numeric)`,
        [startLsn, records.at(-1)!.endLsn],
      );
      expect(records).toMatchObject(inspected);
      return records;
    };
    const { endLsn } = (await listed(Number(start))).at(-1)!;
    await server.query('SELECT pg_switch_wal()');
    await server.query('DROP TABLE logged');
    const { records, truncated } = await page.call('records', { startLsn: endLsn, endLsn: 0, limit: 0 });
    expect([truncated, records.at(-1)!.type]).toEqual([true, 'COMMIT']);
    await listed(records[0]!.lsn);
  });
});
