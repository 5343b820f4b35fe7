/** The rows that the catalogs and `information_schema` have for users' objects, beside PostgreSQL's. */
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CATALOG_QUERIES, CatalogReader, STANDARD_QUERIES } from './catalog-rows.ts';
import { openShops, type Shops } from './shop.ts';

let shops: Shops;
let clients: pg.Client[];
let readers: CatalogReader[];

async function expectSame(query: string, without = ''): Promise<void> {
  const [ours, theirs] = await Promise.all(readers.map((reader) => reader.rows(query, without.split(' '))));
  expect(ours).toEqual(theirs);
}

async function runOnBoth(sql: string): Promise<void> {
  await Promise.all(clients.map((client) => client.query(sql)));
}

beforeAll(async () => {
  shops = await openShops();
  clients = shops.urls.map((url) => new pg.Client(url));
  await Promise.all(clients.map((client) => client.connect()));
  readers = await Promise.all(clients.map((client) => CatalogReader.open(client)));
});

afterAll(async () => {
  await Promise.all(clients.map((client) => client.end()));
  await shops.dispose();
});

test.each(Object.entries(CATALOG_QUERIES))('%s', (_, [query, without]) => expectSame(query, without));

describe.each(['postgres', 'clerk', 'auditor'])('information_schema as %s sees it', (role) => {
  beforeAll(() => runOnBoth(`set role ${role}`));
  afterAll(() => runOnBoth('reset role'));
  test.each(Object.entries(STANDARD_QUERIES))('%s', (_, query) => expectSame(query));
});

test('every system relation can be read, and has the columns that PostgreSQL gives it', async () => {
  const { rows } = await clients[0]!.query<{ name: string }>(
    `select oid::regclass::text as name from pg_class where oid < 16384 and relkind in ('r', 'v')`,
  );
  expect(rows.length).toBeGreaterThan(150);
  // These are empty, and their columns have types that only PostgreSQL's planner reads.
  for (const { name } of rows.filter((row) => !/^pg_stat(istic_ext_data|s_ext)/.test(row.name))) {
    const [ours, theirs] = await Promise.all(clients.map((client) => client.query(`select * from ${name} limit 1`)));
    expect(ours!.fields.map((field) => `${name}.${field.name} ${field.dataTypeID}`)).toEqual(
      theirs!.fields.map((field) => `${name}.${field.name} ${field.dataTypeID}`),
    );
  }
});
