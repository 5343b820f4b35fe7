import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { startServer } from '../server-process.ts';

/** By method, the column that it indexes and a condition that holds for the row numbered 7. */
const METHODS = {
  hash: ['n', 'n = 7'],
  gin: ['tags', "tags @> '{7}'"],
  gist: ['spot', "spot ~= '(7,7)'"],
  spgist: ['label', "label = 'row 7'"],
  brin: ['at', 'at = 7'],
};

test("PostgreSQL's tools read what every method writes, and replay agrees with it through a crash", async () => {
  const settings = { autovacuum: 'off', enable_seqscan: 'off', wal_consistency_checking: 'all', max_wal_size: '4GB' };
  const server = await startServer({ settings });
  onTestFinished(() => server.dispose());
  const [start] = await server.query('SELECT pg_current_wal_insert_lsn() AS lsn');
  const rows = (first: number): string =>
    `SELECT n, ARRAY[n] AS tags, point(n, n) AS spot, 'row ' || n AS label, n AS at FROM generate_series(${first}, 2400, 2) n`;
  for (const [table, kind] of Object.entries({ kept: 'TABLE', lost: 'UNLOGGED TABLE' })) {
    await server.query(`CREATE ${kind} ${table} AS ${rows(0)}`);
    for (const [method, [column]] of Object.entries(METHODS))
      await server.query(`CREATE INDEX ${table}_${method} ON ${table} USING ${method} (${column})`);
    await server.query(`INSERT INTO ${table} ${rows(1)}; DELETE FROM ${table} WHERE n > 900`);
    await server.query(`VACUUM ${table}`);
  }
  const [end] = await server.query('SELECT pg_current_wal_insert_lsn() AS lsn, pg_switch_wal()');
  await server.query('CREATE TABLE flushed ()');

  const range = ['-p', join(server.data, 'pg_wal'), '-s', String(start!.lsn), '-e', String(end!.lsn)];
  const dump = await postgresTool('pg_waldump', '--rmgr=Generic', ...range).output();
  for (const method of Object.keys(METHODS)) {
    const [index] = await server.query(`SELECT pg_relation_filenode('kept_${method}') AS file`);
    expect(dump, method).toMatch(new RegExp(`rmgr: Generic .* rel \\d+/\\d+/${index!.file} blk 1\\b`));
  }

  await server.crash('buffer-pool', 'storage', 'frontend');
  await server.query(`INSERT INTO lost ${rows(7)} LIMIT 1`);
  for (const table of ['kept', 'lost']) {
    for (const [, condition] of Object.values(METHODS))
      expect(await server.query(`SELECT n FROM ${table} WHERE ${condition}`), condition).toEqual([{ n: 7 }]);
  }
}, 120_000);
