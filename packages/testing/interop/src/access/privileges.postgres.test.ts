/** `refusals.test.ts` walks what Quintet's catalog calls privileged. Here PostgreSQL says that the list is whole. */
import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type PostgresServer, startPostgres } from '../postgres-server.ts';
import { type ServerProcess, startServer } from '../server-process.ts';

const OBJECTS = `
  SELECT proname AS name, has_function_privilege('public', oid, 'EXECUTE') AS open
  FROM pg_proc
  UNION ALL
  SELECT relname, has_table_privilege('public', oid, 'SELECT') FROM pg_class
  WHERE relkind IN ('r', 'v') AND relnamespace = 'pg_catalog'::regnamespace`;

/** What the sample arguments name. All of it is the superuser's. */
const BELONGINGS = `
  CREATE USER ann; CREATE TABLE theirs (n serial PRIMARY KEY); INSERT INTO theirs DEFAULT VALUES;
  CREATE INDEX theirs_brin ON theirs USING brin (n); CREATE INDEX theirs_gin ON theirs USING gin (n);
  SELECT lo_create(4242)`;

const SAMPLES: Readonly<Record<string, readonly string[]>> = {
  regclass: ['theirs', 'theirs_n_seq', 'theirs_pkey', 'theirs_brin', 'theirs_gin'],
  text: ['theirs', 'theirs_n_seq', 'log_statement'],
  name: ['theirs'],
  oid: ['4242'],
  integer: ['0'],
  bigint: ['1'],
  boolean: ['f'],
  bytea: [''],
  pg_lsn: ['0/1'],
  tid: ['(0,1)'],
  'text[]': ['{}'],
};

let postgres: PostgresServer;
let quintet: ServerProcess;
let referee: pg.Client;

beforeAll(async () => {
  [postgres, quintet] = await Promise.all([startPostgres(), startServer({ embedded: true })]);
  referee = new pg.Client(postgres.url);
  await referee.connect();
  const { rows: theirs } = await referee.query('SELECT name FROM pg_available_extensions');
  for (const { name } of await quintet.query('SELECT name FROM pg_available_extensions')) {
    const sql = `CREATE EXTENSION IF NOT EXISTS "${String(name)}" CASCADE`;
    if (theirs.some((each) => each.name === name)) await Promise.all([referee.query(sql), quintet.query(sql)]);
  }
});
afterAll(async () => {
  await referee.end();
  postgres.dispose();
  await quintet.dispose();
});

test('nothing that PostgreSQL keeps from PUBLIC is open here', async () => {
  const nameOf = (row: Record<string, unknown>): string => String(row['name']);
  const { rows } = await referee.query(OBJECTS);
  const open = new Set(rows.filter((row) => row.open).map(nameOf));
  const closed = new Set(rows.map(nameOf).filter((name) => !open.has(name)));
  // PostgreSQL opens all its columns but one. Here it is always empty.
  closed.delete('pg_subscription');
  expect(closed.size).toBeGreaterThan(50);
  const ours = (await quintet.query(OBJECTS)).filter((row) => row['open']).map(nameOf);
  expect(ours.filter((name) => closed.has(name))).toEqual([]);
});

test('a function that is open to all, and checks its caller itself, refuses whom PostgreSQL refuses', async () => {
  const own = await quintet.connect();
  const functions = await quintet.query(`
    SELECT proname, provariadic <> 0 AS is_variadic, proargtypes::regtype[]::text[] AS types FROM pg_proc
    WHERE prokind = 'f' AND (provolatile = 'v' OR proname ~ '^pg_') AND has_function_privilege('public', oid, 'EXECUTE')`);
  const calls = functions.flatMap(({ proname, is_variadic: isVariadic, types: typed }) => {
    const types = typed as string[];
    if (!types.every((type) => type in SAMPLES) || (isVariadic && types.at(-1) !== 'text[]')) return [];
    return (SAMPLES[types[0]!] ?? []).map((first) => {
      const args = types.map((type, index) => `'${index === 0 ? first : SAMPLES[type]![0]!}'::${type}`);
      if (isVariadic) args.push(`VARIADIC ${args.pop()!}`);
      return `SELECT ${String(proname)}(${args.join(', ')})`;
    });
  });
  const isRefused = (client: pg.Client, sql: string): Promise<boolean> =>
    client.query(sql).then(
      () => false,
      ({ code }: pg.DatabaseError) => code === '42501',
    );
  for (const client of [referee, own]) await client.query(`${BELONGINGS}; SET SESSION AUTHORIZATION ann`);
  const [refused, unrefused]: [string[], string[]] = [[], []];
  for (const sql of calls)
    if (await isRefused(referee, sql)) ((await isRefused(own, sql)) ? refused : unrefused).push(sql);
  await own.end();
  expect(unrefused).toEqual([]);
  for (const name of ['pg_drop_replication_slot', 'pg_logical_slot_get_changes', 'setval', 'lo_unlink', 'set_config'])
    expect(refused.join()).toContain(name);
});
