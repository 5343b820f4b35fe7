/** One workload runs on Quintet and on PostgreSQL, which then judges Quintet's files and statistics. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type PostgresServer, startPostgres } from './postgres-server.ts';
import { type ServerProcess, startServer } from './server-process.ts';

const definition = (table: string) => `
  CREATE TABLE ${table} (id int PRIMARY KEY, kind int2, label text, amount numeric, seen timestamp, note text);
  CREATE INDEX ${table}_mixed ON ${table} (kind DESC, label NULLS FIRST) INCLUDE (amount)`;
const rows = (from: number, to: number) => `
  INSERT INTO t SELECT n * 7919 % 100003, nullif(n * n % 11, 0), nullif(repeat(md5((n % 900)::text), n % 5), ''),
    n % 300 * 0.25, (1000 + n / 9 || '-01-31 12:00')::timestamp, CASE WHEN n % 50 = 0 THEN repeat('ab', 3000) END
  FROM generate_series(${from}, ${to}) n`;
const WORKLOAD = [
  definition('t'),
  rows(1, 12000),
  'ANALYZE t',
  'CREATE INDEX t_built ON t (label, seen DESC)',
  'DELETE FROM t WHERE id % 3 = 0',
  "UPDATE t SET note = 'hot' WHERE id % 7 = 1",
  'VACUUM t',
  'UPDATE t SET kind = kind + 1 WHERE id % 5 = 0',
  rows(12001, 20000),
  'VACUUM FREEZE t',
];
const FILES = ['', '_pkey', '_mixed', '_built'];

let quintet: ServerProcess;
let postgres: PostgresServer;
let referee: pg.Client;

beforeAll(async () => {
  [quintet, postgres] = [await startServer({ settings: { frontend_buffers: '4MB' } }), await startPostgres()];
  referee = new pg.Client(postgres.url);
  await referee.connect();
  await referee.query("ALTER SYSTEM SET autovacuum = 'off'");
  await referee.query('SELECT pg_reload_conf()');
  for (const sql of WORKLOAD) await Promise.all([quintet.query(sql), referee.query(sql)]);
});

afterAll(async () => {
  await referee?.end();
  postgres?.dispose();
  await quintet?.dispose();
});

test("ANALYZE computes PostgreSQL's statistics", async () => {
  const sql = `SELECT attname, null_frac, n_distinct, most_common_vals::text, most_common_freqs, histogram_bounds::text,
    correlation, avg_width FROM pg_stats WHERE tablename = 't' AND attname <> 'note' ORDER BY attname`;
  const expected = (await referee.query(sql)).rows;
  expect(expected).toHaveLength(5);
  expect(await quintet.query(sql)).toEqual(expected);
});

test("PostgreSQL reads Quintet's heap and B-trees, and amcheck finds no fault", async () => {
  const pathOf = (relation: string) => `SELECT pg_relation_filepath('${relation}') AS path`;
  await quintet.query('CHECKPOINT');
  // Nothing has read these relations yet, so none of their pages is cached.
  await referee.query(`${definition('guest')}; CREATE INDEX guest_built ON guest (label, seen DESC); CHECKPOINT`);
  for (const suffix of FILES) {
    const [source] = await quintet.query(pathOf(`t${suffix}`));
    const [target] = (await referee.query(pathOf(`guest${suffix}`))).rows;
    writeFileSync(join(postgres.data, target.path), readFileSync(join(quintet.data, source!['path'] as string)));
  }

  await referee.query('CREATE EXTENSION amcheck');
  expect((await referee.query("SELECT * FROM verify_heapam('guest')")).rows).toEqual([]);
  for (const suffix of FILES.slice(1))
    await referee.query(`SELECT bt_index_parent_check('guest${suffix}', true, true)`);
  const digest = (table: string) => `SELECT count(*), md5(string_agg(r::text, '' ORDER BY id)) FROM ${table} r`;
  expect((await referee.query(digest('guest'))).rows).toEqual((await referee.query(digest('t'))).rows);
});
