import { join } from 'node:path';
import { decodeSenderMessage, type SenderMessage } from '@quintet/format';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type PostgresServer, startPostgres } from '../postgres-server.ts';
import { postgresTool } from '../postgres-tools.ts';
import { eventually } from '../server-process.ts';
import { serverFor, until, valueOf } from './servers.ts';

const settings = { wal_level: 'logical' };

let postgres: PostgresServer;
beforeAll(
  async () =>
    void (postgres = await startPostgres('-c wal_level=logical -c wal_retrieve_retry_interval=100 -c fsync=off')),
);
afterAll(() => postgres.dispose());

async function connect(url: string): Promise<pg.Client> {
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

async function newDatabase(name: string): Promise<string> {
  await (await connect(postgres.url)).query(`CREATE DATABASE ${name}`);
  return postgres.url.replace(/\w+$/, name);
}

const SCHEMA = `
  CREATE FUNCTION noise(seed int) RETURNS text RETURN (SELECT string_agg(md5((n * seed)::text), '') FROM generate_series(1, 300) n);
  CREATE TYPE mood AS ENUM ('calm', 'wild');
  CREATE TABLE keyed (id int PRIMARY KEY, gone int, m mood[], b bit(2), c char(3), "Long" text, twice int GENERATED ALWAYS AS (id * 2) STORED);
  ALTER TABLE keyed DROP gone;
  CREATE TABLE whole (n numeric, long text);
  ALTER TABLE whole REPLICA IDENTITY FULL;
  CREATE TABLE root (id int PRIMARY KEY, note text, secret text) PARTITION BY RANGE (id);
  CREATE TABLE low PARTITION OF root FOR VALUES FROM (0) TO (10);
  CREATE TABLE high (secret text, note text, id int NOT NULL);
  ALTER TABLE root ATTACH PARTITION high FOR VALUES FROM (10) TO (99);
  CREATE PUBLICATION plain FOR TABLE keyed, whole WHERE (n > 1);
  CREATE PUBLICATION rooted FOR TABLE root (id, note) WHERE (id % 2 = 0) WITH (publish_via_partition_root)`;

const CHANGES = [
  `INSERT INTO keyed VALUES (1, '{calm}', '10', 'a''', noise(1)), (2, NULL, NULL, NULL, repeat(noise(2), 2) || repeat('x', 99999))`,
  'UPDATE keyed SET c = \'b\'; UPDATE keyed SET id = 3 WHERE id = 1; UPDATE keyed SET "Long" = noise(3) WHERE id = 2',
  "INSERT INTO keyed VALUES (3), (4) ON CONFLICT (id) DO UPDATE SET m = '{wild}'; DELETE FROM keyed WHERE id = 2",
  'INSERT INTO whole VALUES (1, noise(4)), (2, noise(5)), (NULL, NULL); UPDATE whole SET n = 3 - n',
  'ALTER TABLE whole ADD extra int DEFAULT 7; UPDATE whole SET n = n + 1; DELETE FROM whole',
  "INSERT INTO root SELECT n, 'note', 'secret' FROM generate_series(7, 12) n; UPDATE root SET id = id + 21 WHERE id < 11",
  'UPDATE root SET id = id + 1 WHERE id IN (12, 31); DELETE FROM root WHERE id > 29',
  'BEGIN; SAVEPOINT a; INSERT INTO keyed VALUES (5); SAVEPOINT b; DELETE FROM keyed; ROLLBACK TO b; INSERT INTO keyed VALUES (6); COMMIT',
  "SELECT pg_logical_emit_message(false, 'table', 'at once'), pg_logical_emit_message(true, 'p', 'later')",
  'CREATE TABLE made AS SELECT n, noise(n) FROM generate_series(1, 30) n',
  'VACUUM FULL keyed',
  'TRUNCATE low',
  'TRUNCATE keyed, root RESTART IDENTITY CASCADE',
];

test("both plugins give what PostgreSQL's give, and pg_waldump reads the log", async () => {
  const server = await serverFor({ settings, embedded: true });
  async function decodeAt(url: string): Promise<string[]> {
    const client = await connect(url);
    const column = async (sql: string) => (await client.query<[string]>({ text: sql, rowMode: 'array' })).rows.flat();
    await client.query(SCHEMA);
    await client.query("SELECT pg_create_logical_replication_slot('text', 'test_decoding', true)");
    await client.query("SELECT pg_create_logical_replication_slot('bytes', 'pgoutput', true)");
    for (const change of CHANGES) await client.query(change);
    // Positions, times and OIDs differ, and PostgreSQL describes tables more often than it must.
    const messages = (binary: string) => `
      SELECT letter || CASE WHEN letter IN ('I', 'U', 'D') THEN encode(substr(data, 6), 'escape')
        WHEN letter = 'T' THEN encode(substr(data, 2, 5), 'hex') WHEN letter = 'M' THEN encode(substr(data, 11), 'escape') ELSE '' END
      FROM pg_logical_slot_peek_binary_changes('bytes', NULL, NULL, 'proto_version', '1', 'publication_names', ${binary}),
        chr(get_byte(data, 0)) letter WHERE letter NOT IN ('R', 'Y')`;
    const lines = [
      ...(await column(
        "SELECT data FROM pg_logical_slot_get_changes('text', NULL, NULL, 'include-xids', '0', 'skip-empty-xacts', '1')",
      )),
      ...(await column(messages(`'plain, "rooted"', 'messages', 'true'`))),
      ...(await column(messages("'rooted', 'binary', 'true'"))),
    ];
    return lines.map((line) => line.replace(/[\da-fx]{200,}/g, (run) => `${run.length} up to ${run.slice(-9)}`));
  }
  const lsn = () => valueOf(server, 'SELECT pg_current_wal_flush_lsn()') as Promise<string>;
  const start = await lsn();
  expect(await decodeAt(server.url)).toEqual(await decodeAt(await newDatabase('referee')));
  const dump = postgresTool(
    'pg_waldump',
    '-p',
    join(server.data, 'pg_wal'),
    '-s',
    start,
    '-e',
    await lsn(),
    '-r',
    'LogicalMessage',
  );
  expect(await dump.output()).toContain('prefix "old row"');
});

test('pg_recvlogical streams what an exported snapshot does not see', async () => {
  const server = await serverFor({ settings, embedded: true });
  await server.query('CREATE TABLE t (n int); INSERT INTO t VALUES (1)');
  const replication = await connect(`${server.url}?replication=database`);
  const { rows } = await replication.query<{ snapshot_name: string }>(
    'CREATE_REPLICATION_SLOT feed LOGICAL test_decoding',
  );
  await server.query('INSERT INTO t VALUES (2)');
  const copy = `BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT '${rows[0]!.snapshot_name}'; TABLE t`;
  expect(await server.query(copy)).toEqual([{ n: 1 }]);

  // No message claims more of the log than has been sent, or a subscriber would confirm what it lacks.
  const messages: SenderMessage[] = [];
  replication.connection.on('copyData', ({ chunk }: { chunk: Buffer }) =>
    messages.push(decodeSenderMessage(Buffer.from(chunk))),
  );
  replication.query('START_REPLICATION SLOT feed LOGICAL 0/0').catch(() => undefined);
  await eventually(() => messages.some((each) => each.kind === 'log' && each.bytes.includes('COMMIT')), 'a commit');
  expect(messages.filter((each) => each.kind === 'log' && each.endLsn !== each.startLsn)).toEqual([]);
  replication.connection.stream.destroy();
  await until(server, 'NOT active FROM pg_replication_slots');

  const end = String(await valueOf(server, 'SELECT pg_current_wal_lsn()'));
  const receive = (...flags: string[]) =>
    postgresTool('pg_recvlogical', '-d', server.url, '--no-loop', ...flags).output();
  const output = await receive(
    '-S',
    'feed',
    '--start',
    '-f',
    '-',
    '-E',
    end,
    '-o',
    'include-xids=0',
    '-o',
    'skip-empty-xacts',
  );
  expect(output).toBe('BEGIN\ntable public.t: INSERT: n[integer]:2\nCOMMIT\n');
  await until(server, `NOT active AND confirmed_flush_lsn >= '${end}' FROM pg_replication_slots`);
  await receive('-S', 'feed', '--drop-slot');

  await server.query('CREATE DATABASE doomed');
  await receive('-S', 'goes_too', '--create-slot', '-d', server.url.replace(/\w+$/, 'doomed'));
  await server.query('DROP DATABASE doomed');
  expect(await server.query('TABLE pg_replication_slots')).toEqual([]);
});

test('pg_dump and psql describe publications as they do in PostgreSQL', async () => {
  const server = await serverFor({ settings, embedded: true });
  async function describeAt(url: string): Promise<string[]> {
    await (
      await connect(url)
    ).query(`${SCHEMA}; CREATE PUBLICATION wide FOR TABLES IN SCHEMA public WITH (publish = 'insert')`);
    const dump = await postgresTool('pg_dump', '--schema-only', url).output();
    const listing = await postgresTool('psql', '-X', '-c', '\\dRp+', '-c', '\\d root', url).output();
    return [...dump.match(/^\w+ PUBLICATION .*/gm)!, listing];
  }
  expect(await describeAt(server.url)).toEqual(await describeAt(await newDatabase('described')));
});

test('PostgreSQL subscribes under load, and has the same rows after a crash of the frontend', async () => {
  const server = await serverFor({ settings });
  const url = await newDatabase('subscriber');
  await postgresTool('pgbench', '-i', '-I', 'dtp', url).output();
  await postgresTool('pgbench', '-i', '-I', 'dtgp', server.url).output();
  await server.query('DELETE FROM pgbench_accounts WHERE aid > 5000; CREATE PUBLICATION bank FOR ALL TABLES');
  const load = (...flags: string[]) => postgresTool('pgbench', '-n', '-c', '4', ...flags, server.url);
  const subscriber = await connect(url);
  const ask = async (sql: string) => (await subscriber.query<{ answer: unknown }>(sql)).rows[0]!.answer;

  const interrupted = load('-T', '50', '-R', '200');
  onTestFinished(async () => void (await interrupted.stop('SIGKILL')));
  await until(server, 'count(*) > 0 FROM pgbench_history');
  await subscriber.query(`CREATE SUBSCRIPTION bank CONNECTION '${server.url}' PUBLICATION bank`);
  await eventually(() => ask("SELECT bool_and(srsubstate = 'r') AS answer FROM pg_subscription_rel"), 'the first copy');
  await server.crash('frontend');
  await interrupted.exited;
  await until(server, 'true');
  await load('-t', '50').output();

  const digests = ['accounts', 'branches', 'tellers', 'history'].map(
    (name) => `(SELECT md5(string_agg(t::text, '' ORDER BY t::text COLLATE "C")) FROM pgbench_${name} t)`,
  );
  const history = await valueOf(server, 'SELECT count(*) FROM pgbench_history');
  await eventually(() => ask(`SELECT count(*) >= ${String(history)} AS answer FROM pgbench_history`), 'the subscriber');
  const contents = `SELECT ARRAY[${digests.join()}] AS answer`;
  expect(await ask(contents)).toEqual(await valueOf(server, contents));
  await subscriber.query('DROP SUBSCRIPTION bank');
  expect(await server.query('TABLE pg_replication_slots')).toEqual([]);
}, 120_000);
