import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, quintet, ServerProcess, startServer } from '../server-process.ts';
import { TestConnection } from '../transactions/connections.ts';

const SETTINGS = { fsync: 'off', autovacuum: 'off', max_prepared_transactions: 2 };
const CONTENTS = "SELECT md5(string_agg(id || note, ',' ORDER BY id)) AS digest, count(*)::int AS rows FROM item";

class Cluster {
  constructor(public server: ServerProcess) {}

  static async start(): Promise<Cluster> {
    const cluster = new Cluster(await startServer({ embedded: true, settings: SETTINGS }));
    onTestFinished(() => cluster.server.dispose());
    await cluster.server.query(`
      CREATE EXTENSION xid_wraparound;
      CREATE TABLE item (id int PRIMARY KEY, note text); ALTER TABLE item ALTER note SET STORAGE external;
      INSERT INTO item SELECT n, repeat(n::text, n * 5) FROM generate_series(1, 200) n`);
    return cluster;
  }

  async value(expression: string): Promise<number> {
    return Number((await this.server.query(`SELECT ${expression} AS value`))[0]!.value);
  }

  async crash(): Promise<void> {
    await this.server.program.stop('SIGQUIT');
    this.server = await startServer({ embedded: true, data: this.server.data, settings: SETTINGS });
  }

  /** Waits for the VACUUM that is forced even with autovacuum off, and for the truncation after it. */
  async frozen(): Promise<void> {
    const oldest = 'max(greatest(age(datfrozenxid), mxid_age(datminmxid))) FROM pg_database';
    const busy = "count(*) FROM pg_stat_activity WHERE backend_type = 'autovacuum worker'";
    await eventually(
      async () => (await this.value(`(SELECT ${oldest}) < 1e6 AND (SELECT ${busy}) = 0`)) === 1,
      'VACUUM',
    );
    await this.server.query('CHECKPOINT');
  }

  segments(folder: string): string[] {
    return readdirSync(join(this.server.data, folder));
  }
}

test('every row outlives the 2^32nd transaction', async () => {
  const cluster = await Cluster.start();
  await cluster.server.query('CREATE DATABASE other');
  const other = (): ServerProcess => {
    const { program, data, url } = cluster.server;
    return new ServerProcess(program, data, url.replace(/postgres$/, 'other'));
  };
  await other().query("CREATE TABLE item AS SELECT 1 AS id, 'elsewhere' AS note");
  // Were the commit log's first page still there in the next epoch, it would call the rollbacks below commits.
  const early = await TestConnection.open(cluster.server);
  for (let count = 0; count < 40; count++) await early.run('UPDATE item SET note = note WHERE id = 2');
  await early.run('BEGIN; DELETE FROM item WHERE id < 50; ROLLBACK; SELECT id FROM item FOR SHARE');
  const [before] = await cluster.server.query(CONTENTS);

  for (const step of [1, 2]) {
    const output = await quintet(['advance-xid', '1500000000', '--url', cluster.server.url]).output();
    expect(output).toMatch(new RegExp(`^The next XID is ${step * 15}\\d{8}, in epoch 0`));
    await cluster.frozen();
    await cluster.server.query('UPDATE item SET note = note WHERE id % 7 = 0');
  }
  await cluster.crash();
  await cluster.value(`consume_xids(${2 ** 32 - 20} - txid_snapshot_xmax(txid_current_snapshot()))`);
  await cluster.frozen();

  const [reader, writer] = [await TestConnection.open(cluster.server), await TestConnection.open(cluster.server)];
  await reader.run('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  for (let id = 1001; id <= 1030; id++) {
    await writer.run(`BEGIN; INSERT INTO item VALUES (${id}, 'new'); COMMIT`);
    await writer.run(`BEGIN; DELETE FROM item WHERE id = ${id - 1000}; ROLLBACK`);
  }
  expect(await reader.run(CONTENTS)).toEqual([Object.values(before!)]);
  expect(await cluster.value('txid_current() >> 32')).toBe(1);

  await cluster.crash();
  expect(await cluster.value('txid_current() >> 32')).toBe(1);
  expect(await cluster.value('(SELECT count(*) FROM item WHERE id > 1000)')).toBe(30);
  await cluster.server.query('DELETE FROM item WHERE id > 1000');
  await cluster.server.query('VACUUM');
  expect(await cluster.server.query(CONTENTS)).toEqual([before]);
  expect(await other().query('SELECT note FROM item')).toEqual([{ note: 'elsewhere' }]);
  await cluster.server.query('CHECKPOINT');
  expect(cluster.segments('pg_xact')).toEqual(['0000', '0FFF']);
  expect(await cluster.server.query("SELECT pg_xact_status('100') AS status")).toEqual([{ status: null }]);
});

test('warns, refuses, and accepts again once the old transaction has gone', async () => {
  const cluster = await Cluster.start();
  const [before] = await cluster.server.query(CONTENTS);
  await cluster.server.query("BEGIN; INSERT INTO item VALUES (0, 'late'); PREPARE TRANSACTION 'forgotten'");
  const session = await TestConnection.open(cluster.server);
  const warnings: string[] = [];
  session.client.on('notice', ({ message }) => warnings.push(message!));

  await session.run(`SELECT consume_xids(${2 ** 31 - 41_000_000}); CREATE TEMPORARY TABLE scratch (id int)`);
  await session.run('VACUUM FREEZE');
  expect(warnings).toEqual([]);
  await session.run('SELECT consume_xids(2000000); SELECT txid_current()');
  expect(warnings).toEqual([
    expect.stringMatching(/^database "postgres" must be vacuumed within 38\d{6} transactions$/),
  ]);
  await session.run('SELECT consume_xids(100000000)');
  expect(await session.attempt('DELETE FROM item')).toBe('54000');
  expect(await session.attempt('VACUUM FREEZE')).toEqual([]);
  expect(await session.attempt('DELETE FROM item')).toBe('54000');

  await cluster.crash();
  const next = await TestConnection.open(cluster.server);
  expect(await next.attempt('DELETE FROM item')).toBe('54000');
  expect(await cluster.server.query(CONTENTS)).toEqual([before]);
  await next.run("COMMIT PREPARED 'forgotten'");
  await next.run('VACUUM');
  await cluster.frozen();
  expect(await next.run('DELETE FROM item WHERE id = 0 RETURNING note')).toEqual([['late']]);
  expect(await cluster.server.query(CONTENTS)).toEqual([before]);
});

test('multixact ids go round as well', async () => {
  const cluster = await Cluster.start();
  const [before] = await cluster.server.query(CONTENTS);
  const shareAndUpdate = (id: number): Promise<unknown> =>
    cluster.server.query(`
      BEGIN; SELECT FROM item WHERE id = ${id} FOR KEY SHARE; SAVEPOINT s; SELECT FROM item WHERE id = ${id} FOR SHARE;
      SAVEPOINT t; UPDATE item SET note = note WHERE id = ${id}; COMMIT`);
  for (const id of [1, 2]) {
    await shareAndUpdate(id);
    await cluster.value('consume_multixids(1500000000)');
    await cluster.frozen();
  }
  const next = await cluster.value('consume_multixids(0)');
  await cluster.value(`consume_multixids(${2 ** 32 - 4 - next})`);
  await cluster.frozen();
  for (let id = 3; id < 9; id++) await shareAndUpdate(id);

  await cluster.crash();
  expect(await cluster.value('consume_multixids(0)')).toBeLessThan(20);
  expect(await cluster.server.query(CONTENTS)).toEqual([before]);
  expect(cluster.segments('pg_multixact/offsets')).toEqual(['0000', 'FFFF']);
});
