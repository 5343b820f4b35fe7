import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { type ServerProcess, startServer } from '../server-process.ts';

const WORK = [
  'CREATE TABLE t (id serial PRIMARY KEY, k int, body text); CREATE INDEX ON t (k)',
  "INSERT INTO t (k, body) SELECT n % 3, repeat('x', 50) FROM generate_series(1, 3000) n",
  'CHECKPOINT',
  'UPDATE t SET body = NULL WHERE id < 200; UPDATE t SET k = 9 WHERE id = 900; SELECT FROM t WHERE id = 7 FOR SHARE',
  'SELECT pg_switch_wal()',
  'DELETE FROM t WHERE id > 1000',
  'VACUUM FREEZE t',
  'CREATE DATABASE other',
  'DROP DATABASE other',
  'INSERT INTO t DEFAULT VALUES',
];
const runTool = (name: string, args: string[]) => postgresTool(name, ...args).output();
/** Quintet sums these up in fewer words than pg_waldump does. */
const OWN_SUMMARIES = /^(CHECKPOINT|COMMIT|ABORT)/;

async function start(settings: Record<string, string>): Promise<ServerProcess> {
  const server = await startServer({ settings: { autovacuum: 'off', ...settings } });
  onTestFinished(() => server.dispose());
  return server;
}

test.each(['off', 'pglz', 'lz4'])(
  'pg_walinspect and pg_waldump read the same log (wal_compression=%s)',
  async (method) => {
    const server = await start({ wal_compression: method });
    const [first] = await server.query('CREATE EXTENSION pg_walinspect; SELECT pg_current_wal_insert_lsn() AS lsn');
    for (const sql of WORK) await server.query(sql);
    const records = await server.query('SELECT * FROM pg_get_wal_records_info_till_end_of_wal($1)', [first!.lsn]);
    const range = ['-p', join(server.data, 'pg_wal'), '-s', String(first!.lsn), '-n', String(records.length)];
    const lines = (await runTool('pg_waldump', range)).trimEnd().split('\n');
    expect(lines).toHaveLength(records.length);
    records.forEach((record, index) => {
      const { resource_manager: manager, record_length: length, record_type: type, description } = record;
      expect(lines[index]).toMatch(new RegExp(`^rmgr: ${manager} .*/ *${length}, tx: *${record.xid},`));
      expect(lines[index]).toContain(`desc: ${type} ${OWN_SUMMARIES.test(String(type)) ? '' : description}`);
    });
    const methods = records.flatMap(({ block_ref: blocks }) => /method: (\w+)/.exec(String(blocks))?.[1] ?? []);
    expect(new Set(methods)).toEqual(new Set(method === 'off' ? [] : [method]));

    await server.crash('wal', 'buffer-pool', 'frontend');
    expect(await server.query('SELECT count(*)::int, count(body)::int AS filled FROM t')).toEqual([
      { count: 1001, filled: 801 },
    ]);
  },
);

test("psql's \\lo_import and \\lo_export carry a file in and out", async () => {
  const server = await start({});
  const [source, copy] = [join(server.data, 'in.bin'), join(server.data, 'out.bin')];
  writeFileSync(source, randomBytes(100_001));
  const psql = (...commands: string[]) =>
    runTool('psql', [server.url, '-X', ...commands.flatMap((each) => ['-c', each])]);
  const [oid] = /\d+/.exec(await psql(`\\lo_import ${source}`))!;
  await server.crash('frontend');
  expect(await psql(`\\lo_export ${oid} ${copy}`, '\\lo_list')).toContain(oid);
  expect(readFileSync(copy).equals(readFileSync(source))).toBe(true);
});
