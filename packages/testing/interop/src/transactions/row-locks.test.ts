import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { connections } from './connections.ts';

const MODES = ['KEY SHARE', 'SHARE', 'NO KEY UPDATE', 'UPDATE'];
/** A hundred pages of them, at the fill factor below. */
const ROWS = 2200;

let server: ServerProcess;
let tables = 0;
beforeAll(async () => {
  const settings = { fsync: 'off', frontend_buffers: '32', shared_buffers: '32', wal_consistency_checking: 'all' };
  server = await startServer({ embedded: true, settings });
  await server.query('CREATE EXTENSION pgrowlocks');
});
afterAll(() => server.dispose());

async function newTable(rows = 1): Promise<string> {
  const name = `t${++tables}`;
  await server.query(
    `CREATE TABLE ${name} (id int PRIMARY KEY, n int) WITH (fillfactor = 10); INSERT INTO ${name} SELECT generate_series(1, ${rows}), 0`,
  );
  return name;
}

test('the four modes conflict as a triangle, also from inside a multixact', async () => {
  const [table, [guard, holder, asker]] = await Promise.all([newTable(), connections(server)]);
  const outcomes = [];
  for (const held of MODES) {
    if (held !== 'UPDATE') await guard.run(`BEGIN; SELECT FROM ${table} FOR KEY SHARE`);
    await holder.run(`BEGIN; SELECT FROM ${table} FOR ${held}`);
    let row = '';
    for (const asked of MODES)
      row += (await asker.attempt(`SELECT FROM ${table} FOR ${asked} NOWAIT`)) === '55P03' ? 'X' : '.';
    outcomes.push(row);
    for (const each of [guard, holder]) await each.run('ROLLBACK');
  }
  expect(outcomes).toEqual(['...X', '..XX', '.XXX', 'XXXX']);
});

test('writers get a row in the order in which they asked, and a holder goes before them', async () => {
  const [table, [holder, first, second]] = await Promise.all([newTable(), connections(server)]);
  await holder.run(`BEGIN; SELECT FROM ${table} FOR SHARE`);
  const waits = [
    await first.block(`UPDATE ${table} SET n = n * 10 + 2`),
    await second.block(`UPDATE ${table} SET n = n * 10 + 3`),
  ];
  expect(await second.blockers()).toEqual([first.pid]);
  expect(
    await holder.run(`SELECT pid, granted FROM pg_locks WHERE locktype = 'tuple' AND relation = '${table}'::regclass`),
  ).toEqual([
    [first.pid, true],
    [second.pid, false],
  ]);
  await holder.run(`UPDATE ${table} SET n = 1; COMMIT`);
  await Promise.all(waits.map(({ answer }) => answer));
  expect(await holder.run(`SELECT n FROM ${table}`)).toEqual([[123]]);
});

test('two holders that both want more are a deadlock', async () => {
  const [table, [patient, hasty]] = await Promise.all([newTable(), connections(server)]);
  await patient.run(`BEGIN; SET LOCAL deadlock_timeout = '1h'; SELECT FROM ${table} FOR SHARE`);
  await hasty.run(`BEGIN; SET LOCAL deadlock_timeout = '1ms'; SELECT FROM ${table} FOR SHARE`);
  const { answer } = await patient.block(`DELETE FROM ${table} RETURNING id`);
  expect(await hasty.attempt(`DELETE FROM ${table}`)).toBe('40P01');
  expect(await answer).toEqual([[1]]);
});

test('a guard of the key follows the row through updates, rollbacks, evictions and VACUUM', async () => {
  const [table, [guard, writer, other]] = await Promise.all([newTable(ROWS), connections(server)]);
  await writer.run(`BEGIN; SELECT 1; UPDATE ${table} SET n = 1`);
  await guard.run(`BEGIN; SELECT count(*) FROM (SELECT FROM ${table} FOR KEY SHARE) s`);
  const holders = `SELECT modes, count(*)::int FROM pgrowlocks('${table}') GROUP BY 1`;
  expect(await other.run(holders)).toEqual([[['No Key Update', 'Key Share'], ROWS]]);
  await writer.run(`SAVEPOINT s; UPDATE ${table} SET n = 2; ROLLBACK TO s; UPDATE ${table} SET n = n + 10; COMMIT`);
  await other.run(`VACUUM FREEZE ${table}`);
  expect(await other.run(holders)).toEqual([[['For Key Share'], ROWS]]);
  expect(await other.run(`SELECT n, count(*)::int FROM ${table} GROUP BY 1`)).toEqual([[11, ROWS]]);
  const { answer } = await other.block(`DELETE FROM ${table} WHERE id = ${ROWS} RETURNING n`);
  await guard.run('COMMIT');
  expect(await answer).toEqual([[11]]);
  await other.run(`VACUUM FREEZE ${table}`);
  expect(await other.run(`SELECT DISTINCT xmax::text FROM ${table}`)).toEqual([['0']]);
});

test('an upsert can tell an update from an insertion by xmax', async () => {
  const upsert = `INSERT INTO ${await newTable()} VALUES (1), (2) ON CONFLICT (id) DO UPDATE SET n = 1 RETURNING xmax = 0 AS inserted`;
  expect(await server.query(upsert)).toEqual([{ inserted: false }, { inserted: true }]);
});
