import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../replication/servers.ts';
import { eventually, Program, PROJECT_ROOT, quintet, startServer } from '../server-process.ts';
import { DatabaseError, kept, Quintet, rowsOf } from './built-library.ts';

describe('queries', () => {
  test('results and errors are those of node-postgres', async () => {
    const db = await kept(Quintet.open());
    const client = new pg.Client(await db.listen());
    await client.connect();
    await db.query('CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t VALUES (1)');
    const values = [new Date(1e12), Buffer.from([0, 255]), { a: [1] }, ['x', null, '"'], 2n ** 60n, undefined, 'é😀'];
    const cases: [string, unknown[]?][] = [
      ['SELECT $1::timestamptz a, $2::bytea b, $3::jsonb c, $4::text[] d, $5::int8 e, $6::int f, $7::text g', values],
      [`SELECT *, 1.50 n, interval '1 day' i, point(1, 2) p, current_date d, 1 "__proto__" FROM t`],
      ['UPDATE t SET id = id WHERE id = $1', [1]],
      ['INSERT INTO t SELECT 2 WHERE false'],
      ['SET work_mem = 1024'],
      [''],
    ];
    for (const [text, values] of cases) {
      const { command, rowCount, oid, rows, fields } = await client.query(text, values);
      expect(await db.query(text, values)).toEqual({ command, rowCount, oid, rows, fields });
    }
    for (const text of ['INSERT INTO t VALUES (1)', 'SELECT nothing FROM t', 'SELEC']) {
      const [ours, theirs] = await Promise.all([db, client].map((each) => each.query(text).catch((error) => error)));
      expect(ours).toBeInstanceOf(DatabaseError);
      expect({ ...ours, message: ours.message }).toEqual({ ...theirs, message: theirs.message });
    }
    await client.end();
  });

  test('the tag sends what is interpolated as parameters', async () => {
    const { sql } = await kept(Quintet.open());
    const text = `'); DROP TABLE t; --`;
    expect((await sql`SELECT ${text} AS a, ${1}::int + ${2} AS b`).rows).toEqual([{ a: text, b: 3 }]);
    expect((await sql`SELECT regexp_replace(${'ab'}, '(a)', '\1\1') AS a`).rows).toEqual([{ a: 'aab' }]);
    await expect(sql('SELECT 1')).rejects.toThrow('sql is a tag');
  });

  test('a misuse is refused, and leaves the session fit for the next query', async () => {
    const db = await kept(Quintet.open());
    await db.query('CREATE TEMP TABLE t (a int)');
    const misuses: [() => Promise<unknown>, string][] = [
      [() => db.query('BEGIN; INSERT INTO t VALUES (1)'), 'left a transaction open'],
      [() => db.query('BEGIN; INSERT INTO t VALUES (1); SELECT 1 / 0; COMMIT'), 'division by zero'],
      [() => db.query('COPY t FROM STDIN'), 'needs a driver'],
      [() => db.query('COPY t TO STDOUT'), 'needs a driver'],
      [() => db.query('SELECT 1\0'), 'U+0000'],
      [() => db.query('SELECT $1', 'a'), 'must be an array'],
      [() => db.query('SELECT $1::int, $2::int', [1]), 'requires 2'],
      [() => db.query(), 'must be an object'],
      [() => db.transaction(() => 1, { isolation: 'serializable; DROP TABLE t' }), 'no isolation level'],
      [() => db.connect({ database: 'none' }), 'database "none" does not exist'],
      [() => db.listen({ port: -1 }), 'port must be'],
      [() => Quintet.open({ dataDir: 'x' }), 'no option "dataDir"'],
      [() => Quintet.open({ settings: { wrok_mem: 1 } }), 'unrecognized configuration parameter'],
      [() => Quintet.open({ settings: { TimeZone: 'Nowhere' } }), 'Nowhere'],
      [() => Quintet.open({ settings: { port: 5432 } }), 'listen({ port })'],
    ];
    for (const [misuse, message] of misuses) {
      await expect(misuse()).rejects.toThrow(message);
      expect(await rowsOf(db, 'SELECT count(*)::int FROM t')).toEqual([[0]]);
    }
  });

  test('a transaction commits, rolls back, and never passes a failure off as a commit', async () => {
    const db = await kept(Quintet.open());
    await db.query('CREATE TABLE t (a int PRIMARY KEY)');
    const leaked = await db.transaction(async (tx) => {
      await tx.sql`INSERT INTO t VALUES (${1})`;
      expect(await rowsOf(db, 'TABLE t')).toEqual([]);
      return tx;
    });
    await expect(leaked.query('SELECT 1')).rejects.toThrow('has ended');
    const insert = (tx, a) => tx.sql`INSERT INTO t VALUES (${a})`;
    await expect(db.transaction((tx) => insert(tx, 2).then(() => Promise.reject(new Error('no'))))).rejects.toThrow(
      'no',
    );
    await expect(db.transaction((tx) => insert(tx, 1).catch(() => 'fine'))).rejects.toMatchObject({ code: '23505' });
    await expect(db.transaction((tx) => insert(tx, 3), { readOnly: true })).rejects.toMatchObject({ code: '25006' });
    const level = await db.transaction((tx) => rowsOf(tx, 'SHOW transaction_isolation'), { isolation: 'serializable' });
    expect([level, await rowsOf(db, 'TABLE t')]).toEqual([[['serializable']], [[1]]]);
  });

  test('more calls than max_connections take turns, and lose no update', async () => {
    const db = await kept(Quintet.open({ settings: { max_connections: 9 } }));
    await db.query('CREATE TABLE t AS SELECT 0 AS n');
    const add = async (tx) => {
      const [[n]] = await rowsOf(tx, 'SELECT n FROM t FOR UPDATE');
      await db.query('SELECT 1');
      await tx.sql`UPDATE t SET n = ${n + 1}`;
    };
    await Promise.all(Array.from({ length: 50 }, () => db.transaction(add)));
    expect(await rowsOf(db, 'TABLE t')).toEqual([[50]]);
  });

  test('connections wait for locks, and hear notices and notifications', async () => {
    const db = await kept(Quintet.open());
    const heard: unknown[] = [];
    const one = await db.connect({
      settings: { application_name: 'one' },
      onNotice: ({ message }) => heard.push(message),
      onNotification: ({ payload }) => heard.push(payload),
    });
    await one.query('DROP TABLE IF EXISTS t; LISTEN news');
    const other = await db.connect();
    await other.query('BEGIN; SELECT pg_advisory_xact_lock(1)');
    const waiting = one.query('SELECT pg_advisory_lock(1)');
    const blocked = `SELECT 1 FROM pg_stat_activity WHERE application_name = 'one' AND wait_event_type = 'Lock'`;
    await eventually(async () => (await db.query(blocked)).rowCount, 'the wait');
    await other.close();
    await waiting;
    await db.query(`NOTIFY news, 'hello'`);
    await eventually(() => heard.length === 2, 'the notification');
    expect(heard).toEqual(['table "t" does not exist, skipping', 'hello']);
    await expect(other.query('SELECT 1')).rejects.toThrow('closed');
  });

  test('fake timers do not stop it', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const db = await kept(Quintet.open());
    expect(await rowsOf(db, 'CREATE TABLE t (a int); SELECT 1 FROM pg_sleep(0.01)')).toEqual([[1]]);
  });
});

describe('opening and closing', () => {
  test('a folder goes back and forth with quintet start, and has one user at a time', async () => {
    const data = join(scratchFolder(), 'data');
    const db = await kept(Quintet.open(data));
    await db.query('CREATE TABLE t AS SELECT 1 AS a');
    await expect(Quintet.open(data)).rejects.toThrow('is in use');
    await expect(startServer({ data })).rejects.toThrow('is in use');
    await expect(quintet(['stop', '--data', data]).output()).rejects.toThrow('open inside another program');
    await expect(db.fork()).rejects.toThrow('in memory');
    await db.close();

    const server = await startServer({ data, embedded: true });
    onTestFinished(() => server.dispose());
    await server.query('INSERT INTO t VALUES (2)');
    await expect(Quintet.open(data)).rejects.toThrow('is in use');
    await server.program.stop();
    await expect(Quintet.open({ data, settings: { TimeZone: 'Nowhere' } })).rejects.toThrow('Nowhere');
    const again = await Quintet.open({ data });
    expect(await rowsOf(again, 'TABLE t')).toEqual([[1], [2]]);
    await again.close();
  });

  test('a pool that has just been ended hears nothing of the close', async () => {
    const db = await Quintet.open();
    const onError = vi.fn();
    const pool = new pg.Pool({ connectionString: await db.listen() }).on('error', onError);
    const removed = new Promise((resolve) => pool.on('remove', resolve));
    await pool.query('SELECT 1');
    await pool.end();
    await Promise.all([db.close(), removed]);
    expect(onError).not.toHaveBeenCalled();
  });

  test('a database in memory keeps the process alive for a call, and no longer', async () => {
    const script = `require(${JSON.stringify(PROJECT_ROOT)}).Quintet.open()
      .then((db) => db.fork()).then((db) => db.query('SELECT pg_sleep(0.05)')).then(({ command }) => console.log(command))`;
    expect(await new Program(process.execPath, ['-e', script]).output()).toBe('SELECT\n');
  });

  test('a service that cannot go on stops the database, and not the process', async () => {
    const data = scratchFolder();
    const db = await Quintet.open({ data, settings: { log_min_messages: 'fatal' } });
    // Wal cannot save its state where a folder is in the way.
    mkdirSync(join(data, 'quintet/wal.json.tmp'));
    await expect(db.query('CHECKPOINT')).rejects.toThrow('the database has stopped');
    await expect(db.query('SELECT 1')).rejects.toThrow('EISDIR');
    await expect(db.close()).rejects.toThrow('EISDIR');
    await expect(Quintet.open(data)).rejects.toThrow('EISDIR');
  });

  test('close ends what is under way, leaves no handle, and gRPC is never loaded', async () => {
    const script = `
      const { Quintet } = require(${JSON.stringify(PROJECT_ROOT)});
      const descriptors = () => require('node:fs').readdirSync('/dev/fd').length;
      async function use(options) {
        const db = await Quintet.open(options);
        await db.query('CREATE TEMP TABLE t AS SELECT 1');
        const silent = require('node:net').connect(new URL(await db.listen()).port, '127.0.0.1').on('error', () => {}).resume();
        const gone = require('node:events').once(silent, 'close');
        const sleeper = (await db.connect()).query('SELECT pg_sleep(100)').catch((error) => error.code);
        await Promise.all([db.query('SELECT 1'), db.query('SELECT 2')]);
        await db.faults.slow('wal', { forMs: 100000 });
        await db.faults.kill('txn', { forMs: 100000 });
        await Promise.all([db.close(), db.close(), gone]);
        await new Promise(setImmediate);
        return [await sleeper, await db.query('SELECT 1').catch((error) => error.message)];
      }
      (async () => {
        await use({});
        const before = descriptors();
        const answers = await use(process.argv[1]);
        const handles = process.getActiveResourcesInfo().filter((name) => !['Immediate', 'PipeWrap'].includes(name));
        const grpc = Object.keys(require.cache).filter((path) => path.includes('@grpc'));
        const left = { answers, handles, grpc, descriptors: descriptors() - before, listeners: process.listenerCount('exit') };
        console.log(JSON.stringify(left));
      })();`;
    const output = await new Program(process.execPath, ['-e', script, scratchFolder()]).output();
    const answers = ['57P01', 'the database is closed'];
    expect(JSON.parse(output)).toEqual({ answers, handles: [], grpc: [], descriptors: 0, listeners: 0 });
  });
});
