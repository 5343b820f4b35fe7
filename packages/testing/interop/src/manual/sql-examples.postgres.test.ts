/** psql runs the SQL of each page in a new database. Only the statements whose comments name a SQLSTATE may fail. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { type ServerProcess, startServer } from '../server-process.ts';
import { examplesOf, MANUAL_PAGES } from './pages.ts';

const ACCOUNTS = 'CREATE TABLE accounts (id int PRIMARY KEY, balance int); INSERT INTO accounts VALUES (7, 100);';

/** What the examples take for granted. */
const GIVEN: Readonly<Record<string, string>> = {
  'docs/architecture.md': ACCOUNTS,
  'docs/internals/data-folder.md': 'CREATE DATABASE migrated;',
  'docs/internals/vacuum.md': 'CREATE TABLE queue (job text);',
  'docs/internals/wal.md': `${ACCOUNTS} CREATE EXTENSION pg_walinspect;`,
  'docs/sql/copy.md': 'CREATE TABLE herb (name text, grams int);',
  'docs/sql/indexes.md': 'CREATE TABLE events (payload jsonb); CREATE TABLE places (name text, spot point);',
  'docs/sql/ranges-and-shapes.md': 'CREATE TABLE bookings (room int, during tsrange);',
  'docs/sql/roles.md': 'CREATE TABLE deed (id int, title text, price int);',
  'docs/sql/row-security.md': 'CREATE ROLE app;',
  'docs/sql/transactions.md': 'CREATE TABLE account AS SELECT 1 AS id, 100 AS balance;',
  'docs/sql/triggers.md': 'CREATE TABLE prices (price int);',
  'docs/sql/views-and-rules.md': `
    CREATE TABLE item (id serial, name text, price int); CREATE TABLE vote (choice text);
    CREATE TABLE stock (item int, amount int); CREATE TABLE history (item int, before int, after int);`,
};

/** These examples span two connections or two servers, and so end here. Other tests have both sides. */
const ELSEWHERE = /^-- (On another connection|In PostgreSQL).*/ms;

let server: ServerProcess;
beforeAll(async () => {
  server = await startServer({ embedded: true, settings: { wal_level: 'logical', max_prepared_transactions: 1 } });
});
afterAll(() => server.dispose());

const PAGES = MANUAL_PAGES.filter((page) => examplesOf(page, 'sql').length > 0);

test.for(PAGES)('%s', async (page) => {
  const examples = examplesOf(page, 'sql')
    .map((example) => example.replace(ELSEWHERE, ''))
    .join('')
    .replace(/FROM STDIN.*/g, '$&\nname,grams\nmint,5\n\\.')
    .replaceAll('/tmp/', `${server.data}/`);
  const [database, script] = [page.replace(/\W/g, '_'), join(server.data, 'examples.sql')];
  writeFileSync(script, `CREATE DATABASE ${database};\n\\connect ${database}\n${GIVEN[page] ?? ''}\n${examples}`);
  const psql = postgresTool('psql', server.url, '-X', '-v', 'VERBOSITY=verbose', '-f', script);
  await psql.output();
  expect(psql.stderr.match(/(?<=(ERROR|FATAL): +)\w+/g), psql.stderr).toEqual(
    examples.match(/(?<=-- (ERROR|fails with) )\w+/g),
  );
});
