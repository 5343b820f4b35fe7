import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { eventually, type ServerProcess, startServer, temporaryFolder } from '../server-process.ts';
import { TestConnection } from '../transactions/connections.ts';

let server: ServerProcess;
beforeAll(async () => {
  server = await startServer({ settings: { shared_buffers: 32, frontend_buffers: 32, max_prepared_transactions: 2 } });
});
afterAll(() => server.dispose());

async function connectTo(database: string): Promise<pg.Client> {
  const client = new pg.Client(server.url.replace(/postgres$/, database)).on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

async function ask(database: string, text: string): Promise<unknown[]> {
  const client = await connectTo(database);
  const { rows } = [await client.query({ text, rowMode: 'array' })].flat().at(-1)!;
  await client.end();
  return rows.flat();
}

const run = (text: string) => ask('postgres', text);
const filesIn = (folder: string) => readdirSync(join(server.data, folder)).sort();
const fill = (table: string) =>
  `INSERT INTO ${table} (body) SELECT repeat(md5(n::text), 9) FROM generate_series(1, 3000) n`;
const SHAPE = '(id serial PRIMARY KEY, body text)';
const countsOf = (table: string) =>
  `SET enable_seqscan = off; SELECT (SELECT count(body)::int FROM ${table}), (SELECT count(*)::int FROM ${table} WHERE id > 0)`;

describe('databases', () => {
  test('a copy has what its template had, goes its own way, and survives a crash', async () => {
    await run('CREATE DATABASE mould');
    await ask('mould', `CREATE TABLE t ${SHAPE}; ${fill('t')}; CREATE UNLOGGED TABLE u ${SHAPE}; ${fill('u')}`);
    await run('CREATE DATABASE copy TEMPLATE mould');
    await ask('mould', 'DELETE FROM t WHERE id > 10');
    expect(await ask('copy', countsOf('u'))).toEqual([3000, 3000]);
    expect(await ask('copy', "INSERT INTO copy.public.t (body) VALUES ('') RETURNING id")).toEqual([3001]);
    await server.crash('frontend', 'buffer-pool', 'storage');
    expect(await ask('copy', countsOf('t'))).toEqual([3001, 3001]);
    expect(await ask('mould', countsOf('t'))).toEqual([10, 10]);
    await expect(run('TABLE t')).rejects.toMatchObject({ code: '42P01' });
    await expect(ask('copy', 'TABLE mould.public.t')).rejects.toMatchObject({ code: '0A000' });
  });

  test('a lock in one database is not felt in its copy', async () => {
    await (await connectTo('mould')).query('BEGIN; LOCK t; SELECT pg_advisory_lock(1)');
    expect(await ask('copy', 'BEGIN; LOCK t NOWAIT; SELECT pg_try_advisory_lock(1)')).toEqual([true]);
  });

  test('DROP with FORCE ends the sessions, and leaves no file', async () => {
    const [oid] = await run("SELECT oid FROM pg_database WHERE datname = 'copy'");
    const victim = await connectTo('copy');
    await victim.query('UPDATE t SET body = NULL');
    await run('DROP DATABASE copy WITH (FORCE)');
    await expect(victim.query('SELECT 1')).rejects.toThrow();
    await expect(connectTo('copy')).rejects.toMatchObject({ code: '3D000' });
    await server.crash('buffer-pool');
    await run('CHECKPOINT');
    expect(filesIn('base')).not.toContain(String(oid));
  });

  test('template1 can be filled, and template0 cannot be entered', async () => {
    await ask('template1', 'CREATE TABLE inherited AS SELECT 7');
    await run('CREATE DATABASE heir');
    await run('ALTER DATABASE heir RENAME TO heiress');
    expect(await ask('heiress', 'SELECT *, current_database() FROM inherited')).toEqual([7, 'heiress']);
    await expect(connectTo('template0')).rejects.toMatchObject({ code: '55000' });
  });
});

test('a tablespace keeps its files outside the data folder', async () => {
  const location = temporaryFolder();
  onTestFinished(() => rmSync(location, { recursive: true }));
  await run(`CREATE TABLESPACE annex LOCATION '${location}'`);
  await expect(run(`CREATE TABLESPACE again LOCATION '${location}'`)).rejects.toMatchObject({ code: '55006' });
  await run(`CREATE TABLE moved ${SHAPE}; ${fill('moved')}; ALTER TABLE moved SET TABLESPACE annex`);
  await run('CREATE DATABASE lodger TEMPLATE mould TABLESPACE annex');
  await server.crash('frontend', 'buffer-pool', 'storage');
  expect(await run(countsOf('moved'))).toEqual([3000, 3000]);
  expect(await ask('lodger', countsOf('t'))).toEqual([10, 10]);
  const [path] = await run("SELECT pg_relation_filepath('moved')");
  expect(existsSync(join(location, ...String(path).split('/').slice(2)))).toBe(true);

  await run('DROP TABLE moved');
  await expect(run('DROP TABLESPACE annex')).rejects.toMatchObject({ code: '55000' });
  await run('DROP DATABASE lodger');
  await run('DROP TABLESPACE annex');
  await server.crash('buffer-pool');
  await run('CHECKPOINT');
  expect([readdirSync(location), filesIn('pg_tblspc')]).toEqual([[], []]);
});

test('a crash leaves no file without an owner, and takes none that a prepared transaction made', async () => {
  await run(`BEGIN; CREATE TABLE promised ${SHAPE}; ${fill('promised')}; PREPARE TRANSACTION 'p'`);
  await run('CHECKPOINT');
  // A catalog that outgrows a page gains a free space map.
  const mainFiles = () => filesIn('base/5').filter((name) => !/^90\d\d_fsm$/.test(name));
  const before = mainFiles();
  const doomed = await TestConnection.open(server);
  await doomed.run(`BEGIN; CREATE TABLE doomed ${SHAPE}; ${fill('doomed')}; CHECKPOINT`);
  expect(mainFiles()).not.toEqual(before);
  await server.crash('frontend');
  await run("COMMIT PREPARED 'p'");
  expect(mainFiles()).toEqual(before);
  expect(await run(countsOf('promised'))).toEqual([3000, 3000]);
});

describe('an unlogged table', () => {
  beforeAll(async () => void (await server.query(`CREATE UNLOGGED TABLE loose ${SHAPE}`)));

  test('is emptied by a crash of the frontend, and its sequence starts again', async () => {
    await run(`${fill('loose')}; CHECKPOINT`);
    expect(await run(countsOf('loose'))).toEqual([3000, 3000]);
    await server.crash('frontend');
    expect(await run(countsOf('loose'))).toEqual([0, 0]);
    expect(await run("INSERT INTO loose (body) VALUES ('') RETURNING id")).toEqual([1]);
  });

  test('outlives a crash of the buffer pool that follows a checkpoint', async () => {
    await run(`${fill('loose')}; CHECKPOINT`);
    await server.crash('buffer-pool');
    expect(await run(countsOf('loose'))).toEqual([3001, 3001]);
  });

  test.each(['buffer-pool', 'storage'])(
    'is emptied when %s may have lost its pages, which ends its users',
    async (name) => {
      const [user, bystander] = [await TestConnection.open(server), await TestConnection.open(server)];
      // Reading the evicted pages back shows that the buffer pool has taken them.
      await user.run(`BEGIN; ${fill('loose')}; SELECT count(body) FROM loose`);
      await server.crash(name);
      await bystander.run('CHECKPOINT');
      await eventually(async () => (await user.attempt('SELECT 1')) === 'lost', 'the session to end');
      expect(await bystander.run(countsOf('loose'))).toEqual([[0, 0]]);
    },
  );

  test('survives a clean stop, and a crash once it is logged', async () => {
    await run(fill('loose'));
    expect(await server.program.stop()).toBe(0);
    server = await startServer({ data: server.data });
    await run('ALTER TABLE loose SET LOGGED');
    await server.crash('frontend');
    expect(await run(countsOf('loose'))).toEqual([3000, 3000]);
  });
});
