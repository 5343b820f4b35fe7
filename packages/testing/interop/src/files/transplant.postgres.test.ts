/** Writers, VACUUM and crashes at random. Then PostgreSQL is given the table's files, and must find them to be its own. */
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seededRandom } from '@quintet/runtime';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../postgres-server.ts';
import { postgresTool } from '../postgres-tools.ts';
import { startServer } from '../server-process.ts';

const SCHEMA = `
  CREATE TABLE t (id int PRIMARY KEY, kind int2, label text, amount numeric, turn int) WITH (fillfactor = 90);
  CREATE INDEX t_kind ON t (kind DESC NULLS LAST);
  CREATE INDEX t_label ON t (label, kind) INCLUDE (amount);
  CREATE INDEX t_wide ON t (lpad(id::text, 400, '0')) WHERE kind < 4;
  CREATE INDEX t_turn ON t (turn)`;
const INDEXES = ['t_pkey', 't_kind', 't_label', 't_wide', 't_turn'];
const ROWS = 'SELECT * FROM t ORDER BY id';
const CRASHES = [['frontend'], ['buffer-pool', 'txn'], ['wal', 'storage', 'frontend']] as const;
const RECORDS = 'INSERT_POST DEDUP DELETE VACUUM MARK_PAGE_HALFDEAD UNLINK_PAGE REUSE_PAGE META_CLEANUP'.split(' ');

function statement(random: () => number): string {
  const pick = (limit: number) => Math.floor(random() * limit);
  const from = pick(6000);
  const range = `id BETWEEN ${from} AND ${from + pick(1500)}`;
  const insert = `INSERT INTO t SELECT n, nullif(n * ${pick(9)} % 7, 0), repeat(md5((n % 300)::text), n % 4), n % 50 * 0.5, 0
    FROM generate_series(${from}, ${from + 1200}) n ON CONFLICT DO NOTHING`;
  const choices = [
    ...[insert, insert, insert, `DELETE FROM t WHERE ${range}`, 'VACUUM t', 'VACUUM t'],
    `UPDATE t SET turn = turn + 1 WHERE ${range}`,
    `UPDATE t SET kind = (kind + 1) % 7 WHERE ${range} AND id % 3 = 0`,
    `BEGIN; DELETE FROM t WHERE ${range}; ${insert}; ROLLBACK`,
    `SELECT count(amount) FROM t WHERE ${range}`,
  ];
  return choices[pick(choices.length)]!;
}

test('PostgreSQL reads a table that has been through crashes, and amcheck finds no fault', async () => {
  const quintet = await startServer({
    settings: { frontend_buffers: '2MB', shared_buffers: '2MB', deadlock_timeout: '20ms' },
  });
  onTestFinished(() => quintet.dispose());
  await quintet.query(`${SCHEMA}; CREATE EXTENSION amcheck`);
  const random = seededRandom(5);
  for (const services of CRASHES) {
    let done = 0;
    let crash: Promise<unknown> | undefined;
    const work = async () => {
      while (!crash) {
        if (++done === 30) crash = quintet.crash(...services);
        await quintet.query(statement(random)).catch((error: pg.DatabaseError) => {
          if (!crash && error.code !== '40P01') throw error;
        });
      }
    };
    await Promise.all([work(), work(), work()]);
    await crash;
  }
  await quintet.query('VACUUM FREEZE t');
  for (const index of INDEXES) await quintet.query(`SELECT bt_index_parent_check('${index}', true, true)`);
  const rows = await quintet.query(ROWS);
  expect(rows.length).toBeGreaterThan(1000);
  const pathsSql = `SELECT pg_relation_filepath(name::regclass) AS path FROM unnest('{t,${INDEXES.join()}}'::text[]) name`;
  const sources = await quintet.query(pathsSql);
  const wal = join(quintet.data, 'pg_wal');
  const segments = readdirSync(wal)
    .filter((name) => name.length === 24)
    .sort();
  const dump = postgresTool(
    'pg_waldump',
    '--stats=record',
    '--rmgr=Btree',
    '--path',
    wal,
    segments[0]!,
    segments.at(-1)!,
  );
  await dump.exited;
  expect(dump.stderr, 'it reads to the end of the log').toMatch(/invalid record length at .*got 0/);
  for (const record of RECORDS) expect(dump.stdout).toContain(`Btree/${record} `);
  await quintet.program.stop('SIGINT');

  const postgres = await startPostgres();
  const referee = new pg.Client(postgres.url);
  onTestFinished(async () => {
    await referee.end();
    postgres.dispose();
  });
  await referee.connect();
  // Nothing has read these relations yet, so none of their pages is cached.
  await referee.query(`${SCHEMA}; ALTER TABLE t SET (autovacuum_enabled = off); CREATE EXTENSION amcheck; CHECKPOINT`);
  for (const [position, { path }] of (await referee.query(pathsSql)).rows.entries()) {
    writeFileSync(join(postgres.data, path), readFileSync(join(quintet.data, sources[position]!['path'] as string)));
  }
  expect((await referee.query("SELECT * FROM verify_heapam('t')")).rows).toEqual([]);
  for (const index of INDEXES) await referee.query(`SELECT bt_index_parent_check('${index}', true, true)`);
  expect((await referee.query(ROWS)).rows).toEqual(rows);
  await referee.query('SET enable_seqscan = off; SET enable_sort = off');
  expect((await referee.query(ROWS)).rows).toEqual(rows);
}, 300_000);
