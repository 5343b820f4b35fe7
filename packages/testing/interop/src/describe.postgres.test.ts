/** psql's describing commands read much of `pg_catalog`, so they must print here what they print for PostgreSQL. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type PostgresServer, startPostgres } from './postgres-server.ts';
import { postgresTool } from './postgres-tools.ts';
import { type ServerProcess, startServer } from './server-process.ts';

const SCHEMA = `
  create schema app;
  create type mood as enum ('sad', 'glad');
  create type pair as (a int, b text);
  create domain score as int not null default 3 check (value > 0);
  create table t (
    id serial primary key, name varchar(20) collate "C" not null default 'x' unique, mood mood, "VALUE" score,
    price numeric(5, 2) check (price > 0 and "VALUE" < 10), twice int generated always as (id * 2) stored,
    ticket bigint generated always as identity, seen timestamptz default now()
  ) with (fillfactor = 70);
  create index t_partial on t (lower(name), price desc) include (mood) where price > 1;
  create view v as select id, name from t where price > 1 order by 1;
  create table sale (day date, region text, primary key (day, region)) partition by range (day);
  create table sale_old partition of sale for values from (minvalue) to ('2024-01-01') partition by list (region);
  create table sale_north partition of sale_old for values in ('no', 'se');
  create table sale_rest partition of sale default;
  create table refund (day date, region text, foreign key (day, region) references sale);
  create table late_refund (reason text) inherits (refund);
  create rule keep as on delete to refund do instead nothing;
  create materialized view regions as select distinct region from sale;
  comment on table t is 'A table.';
  comment on column t.mood is 'A column.'`;
const COMMANDS = [
  'd',
  'd+ t',
  'd+ v',
  'd t_pkey',
  'd t_partial',
  'd t_id_seq',
  'd pair',
  'd+ sale',
  'd+ sale_old',
  'd+ sale_north',
  'd sale_pkey',
  'd+ refund',
  'd late_refund',
  'd+ regions',
  'dP',
  'dm',
  'dt+',
  'di+',
  'dn+ app',
  'dT+',
  'dD+',
  'du',
  'db',
  'dO',
  'l postgres',
];

let quintet: ServerProcess;
let postgres: PostgresServer;

function psql(url: string, command: string): Promise<string> {
  return postgresTool('psql', '--no-psqlrc', '--command', command, url).output();
}

beforeAll(async () => {
  [quintet, postgres] = await Promise.all([startServer({ embedded: true }), startPostgres()]);
  for (const { url } of [quintet, postgres]) await psql(url, SCHEMA);
});

afterAll(async () => {
  postgres.dispose();
  await quintet.dispose();
});

test.each(COMMANDS)('\\%s', async (command) => {
  expect(await psql(quintet.url, `\\${command}`)).toBe(await psql(postgres.url, `\\${command}`));
});
