/** DDL where it takes more than one connection, or more than one life of the server, to see it. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, type ServerProcess, startServer } from './server-process.ts';

let server: ServerProcess;

beforeAll(async () => {
  server = await startServer({ embedded: true });
});
afterAll(() => server.dispose());

/** Runs `held` in an open transaction, starts `blocked` behind it, and gives the outcome once `held` has ended. */
async function race(held: string, blocked: string, end: 'commit' | 'rollback'): Promise<unknown> {
  const [first, second] = await Promise.all([server.connect(), server.connect()]);
  const [{ pid }] = (await second.query('select pg_backend_pid() as pid')).rows as [{ pid: number }];
  await first.query(`begin; ${held}`);
  const outcome = second.query(blocked).then(
    ({ rows }) => rows,
    (error: pg.DatabaseError) => error.code,
  );
  await eventually(async () => (await server.query(`select where pg_blocking_pids(${pid}) <> '{}'`)).length, 'a wait');
  await first.query(end);
  const result = await outcome;
  await Promise.all([first.end(), second.end()]);
  return result;
}

test('a statement that waited for DDL sees what the DDL left', async () => {
  await server.query('create table racing (a int); insert into racing values (1)');
  const select = 'select * from racing';
  expect(await race('alter table racing add b int default 2', select, 'commit')).toEqual([{ a: 1, b: 2 }]);
  expect(await race('truncate racing', select, 'rollback')).toEqual([{ a: 1, b: 2 }]);
  expect(await race('drop table racing; create table racing as select 3 as c', select, 'commit')).toEqual([{ c: 3 }]);
  expect(await race('create unique index on racing (c)', 'insert into racing values (3)', 'commit')).toBe('23505');
  expect(await race('drop table racing', select, 'commit')).toBe('42P01');
});

test('DDL that waited sees what the other transaction left', async () => {
  await server.query('create schema place; create table checked (a int)');
  expect(await race('create table twin ()', 'create table twin ()', 'rollback')).toEqual([]);
  expect(await race('create table triplet ()', 'create table triplet ()', 'commit')).toBe('42P07');
  expect(await race('create table place.t ()', 'drop schema place', 'commit')).toBe('2BP01');
  expect(await race('insert into checked values (null)', 'alter table checked alter a set not null', 'commit')).toBe(
    '23502',
  );
});

test("temporary tables are their session's alone, and end with it", async () => {
  const owner = await server.connect();
  await owner.query('create temp table scratch as select 1 as a');
  const findSchema = "select relnamespace::regnamespace as name from pg_class where relname = 'scratch'";
  const [schema] = await server.query(findSchema);
  await expect(server.query('select * from scratch')).rejects.toMatchObject({ code: '42P01' });
  await expect(server.query(`select * from ${schema!.name}.scratch`)).rejects.toMatchObject({ code: '0A000' });
  await owner.end();
  await eventually(async () => (await server.query(findSchema)).length === 0, 'the table to go');
});

test('a crash keeps committed DDL, and nothing else', async () => {
  const client = await server.connect();
  await client.query(`
    create type mood as enum ('sad', 'glad');
    create table lasting (id serial primary key, mood mood default 'glad');
    insert into lasting default values;
    alter table lasting add column note text default 'old';
    create view glad as select * from lasting where mood = 'glad';
    create table dropped (a int);
    create temp table fleeting (id serial primary key);
    alter table lasting add column doomed fleeting;
    analyze lasting`);
  const [{ path }] = (await server.query("select pg_relation_filepath('dropped') as path")) as [{ path: string }];
  await client.query('drop table dropped');
  await client.query('begin; drop view glad; truncate lasting; create table uncommitted (a int)');
  await server.program.stop('SIGKILL');
  server = await startServer({ embedded: true, data: server.data });

  expect(await server.query('select * from glad')).toEqual([{ id: 1, mood: 'glad', note: 'old' }]);
  expect(await server.query('insert into lasting default values returning id > 1 as is_new, mood')).toEqual([
    { is_new: true, mood: 'glad' },
  ]);
  expect(
    await server.query("select relname from pg_class where relname in ('dropped', 'fleeting', 'uncommitted')"),
  ).toEqual([]);
  expect(await server.query("select attname from pg_stats where tablename = 'lasting'")).toHaveLength(3);
  expect(readdirSync(join(server.data, 'base/5')).map((file) => `base/5/${file}`)).not.toContain(path);
});
