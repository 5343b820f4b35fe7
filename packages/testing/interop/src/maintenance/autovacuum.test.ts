import { expect, onTestFinished, test } from 'vitest';
import { eventually, ServerProcess, startServer } from '../server-process.ts';
import { TestConnection } from '../transactions/connections.ts';

const SETTINGS = { fsync: 'off', autovacuum_naptime: 1 };
/** A table whose VACUUM would take minutes. */
const SLOW_TABLE = `
  CREATE TABLE slow (id int) WITH (fillfactor = 10, autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1);
  INSERT INTO slow SELECT generate_series(1, 100000)`;

async function countsOf(on: ServerProcess, table: string): Promise<Record<string, number>> {
  const [row] = await on.query('SELECT * FROM pg_stat_all_tables WHERE relid = $1::regclass', [table]);
  return Object.fromEntries(Object.entries(row!).map(([name, value]) => [name, Number(value)]));
}

function until(on: ServerProcess, condition: string): Promise<unknown> {
  return eventually(async () => (await on.query(`SELECT ${condition} AS holds`))[0]!.holds, condition);
}

function workerOn(table: string): string {
  return `EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'autovacuum worker' AND query LIKE '%.${table}')`;
}

test('vacuums and analyzes what is over its thresholds, long values and the catalog too', async () => {
  const server = await startServer({ embedded: true, settings: SETTINGS });
  onTestFinished(() => server.dispose());
  const churn = Array.from({ length: 200 }, () => 'CREATE TABLE passing (id int); DROP TABLE passing').join(';');
  // One transaction, so that one round finds all the work.
  await server.query(`${churn};
    CREATE TABLE busy (id int PRIMARY KEY, note text); ALTER TABLE busy ALTER note SET STORAGE external;
    CREATE TABLE calm (id int);
    CREATE TABLE exempt (id int) WITH (autovacuum_enabled = off);
    INSERT INTO busy SELECT n, repeat('x', 3000) FROM generate_series(1, 300) n; DELETE FROM busy WHERE id > 100;
    INSERT INTO calm SELECT generate_series(1, 40);
    INSERT INTO exempt SELECT generate_series(1, 2000); DELETE FROM exempt`);
  const catalogSize = async (): Promise<unknown> =>
    (await server.query("CHECKPOINT; SELECT (pg_stat_file('base/5/9000')).size"))[0]!.size;
  const size = await catalogSize();

  const [{ toast }] = (await server.query(
    "SELECT reltoastrelid::regclass::text AS toast FROM pg_class WHERE relname = 'busy'",
  )) as [{ toast: string }];
  await eventually(async () => (await countsOf(server, toast)).autovacuum_count, 'the TOAST table to be vacuumed');
  expect(await countsOf(server, 'busy')).toMatchObject({ autoanalyze_count: 1, n_live_tup: 100, n_dead_tup: 0 });
  expect(await server.query("SELECT reltuples FROM pg_class WHERE relname = 'busy'")).toEqual([{ reltuples: 100 }]);
  expect(await countsOf(server, 'calm')).toMatchObject({ autovacuum_count: 0, autoanalyze_count: 0, n_live_tup: 40 });
  expect(await countsOf(server, 'exempt')).toMatchObject({ autovacuum_count: 0, n_dead_tup: 2000 });
  await until(server, "NOT EXISTS (SELECT FROM pg_stat_activity WHERE backend_type = 'autovacuum worker')");
  await server.query(churn);
  expect(Number(await catalogSize())).toBeLessThan(Number(size) * 1.5);
});

test('gives way to a lock, to DROP DATABASE and to a shutdown', async () => {
  const own = await startServer({ embedded: true, settings: { ...SETTINGS, deadlock_timeout: '1min' } });
  onTestFinished(() => own.dispose());
  await own.query('CREATE DATABASE other');
  const other = new ServerProcess(own.program, own.data, own.url.replace(/postgres$/, 'other'));
  await Promise.all([own.query(SLOW_TABLE), other.query(SLOW_TABLE)]);
  const workers = "(SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'VacuumDelay')";
  await until(own, `${workers} = 2 AND ${workerOn('slow')}`);

  await own.query('CREATE DATABASE copied TEMPLATE other');
  await own.query('DROP DATABASE copied');
  await until(own, `${workers} = 2`);
  await own.query('DROP DATABASE other');
  const locker = await TestConnection.open(own);
  await locker.run('BEGIN; LOCK slow');
  expect(await locker.run(`SELECT autovacuum_count::int FROM pg_stat_user_tables`)).toEqual([[0]]);
  await locker.run('COMMIT');

  await until(own, workerOn('slow'));
  expect(await own.program.stop()).toBe(0);
  expect(own.program.stderr).toBe('');
});

test('keeps its counts over a clean stop, and counts again after a crash', async () => {
  let own = await startServer({ embedded: true, settings: { fsync: 'off' } });
  onTestFinished(() => own.dispose());
  const restart = async (signal: NodeJS.Signals, settings: Record<string, string | number>): Promise<void> => {
    await own.program.stop(signal);
    own = await startServer({ embedded: true, data: own.data, settings });
  };
  await own.query('CREATE TABLE t (id int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 1000)');
  await own.query('VACUUM t');
  await own.query('DELETE FROM t WHERE id > 900');
  await restart('SIGINT', { fsync: 'off' });
  expect(await countsOf(own, 't')).toMatchObject({ n_live_tup: 900, n_dead_tup: 100, vacuum_count: 1 });

  await own.query('DELETE FROM t WHERE id > 400');
  await restart('SIGQUIT', SETTINGS);
  await eventually(async () => (await countsOf(own, 't')).autovacuum_count, 'the dead rows to be found');
  expect(await countsOf(own, 't')).toMatchObject({ n_live_tup: 400, n_dead_tup: 0 });

  await own.query('DELETE FROM t WHERE id > 390');
  await own.query('VACUUM t');
  await restart('SIGQUIT', { fsync: 'off' });
  expect(await own.query("SELECT reltuples FROM pg_class WHERE relname = 't'")).toEqual([{ reltuples: 390 }]);
});
