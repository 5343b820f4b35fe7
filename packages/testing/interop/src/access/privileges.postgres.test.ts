/** `refusals.test.ts` walks what Quintet's catalog calls privileged. Here PostgreSQL says that the list is whole. */
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../postgres-server.ts';
import { startServer } from '../server-process.ts';

const OBJECTS = `
  SELECT proname AS name, has_function_privilege('public', oid, 'EXECUTE') AS open
  FROM pg_proc
  UNION ALL
  SELECT relname, has_table_privilege('public', oid, 'SELECT') FROM pg_class
  WHERE relkind IN ('r', 'v') AND relnamespace = 'pg_catalog'::regnamespace`;

test('nothing that PostgreSQL keeps from PUBLIC is open here', async () => {
  const [postgres, quintet] = await Promise.all([startPostgres(), startServer({ embedded: true })]);
  const referee = new pg.Client(postgres.url);
  onTestFinished(async () => {
    await referee.end();
    postgres.dispose();
    await quintet.dispose();
  });
  await referee.connect();
  const { rows: theirs } = await referee.query('SELECT name FROM pg_available_extensions');
  for (const { name } of await quintet.query('SELECT name FROM pg_available_extensions')) {
    const sql = `CREATE EXTENSION IF NOT EXISTS "${String(name)}" CASCADE`;
    if (theirs.some((each) => each.name === name)) await Promise.all([referee.query(sql), quintet.query(sql)]);
  }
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
