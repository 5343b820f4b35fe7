import { type ChangesResponse, clientFor, SqlServiceDefinition } from '@quintet/rpc';
import { GrpcChannel } from '@quintet/rpc/grpc';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually, type ServerProcess, startServer } from '../server-process.ts';
import { until, valueOf } from './servers.ts';

const settings = { wal_level: 'logical', max_prepared_transactions: 2 };
const CREATE_SLOT = "SELECT pg_create_logical_replication_slot('feed', 'test_decoding')";

let server: ServerProcess;
beforeAll(async () => void (server = await startServer({ settings })));
afterEach(() => server.query('SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots'));
afterAll(() => server.dispose());

async function take(): Promise<unknown[]> {
  const rows = await server.query(
    "SELECT data FROM pg_logical_slot_get_changes('feed', NULL, NULL, 'skip-empty-xacts', 'on') WHERE data LIKE 'table%'",
  );
  return rows.map(({ data }) => data);
}

test('a slot gives each committed change once, across crashes and changes to the schema', async () => {
  const [early, late] = [await server.connect(), await server.connect()];
  await server.query("CREATE TYPE mood AS ENUM ('calm'); CREATE TABLE t (n int, m mood)");
  await early.query('BEGIN; INSERT INTO t VALUES (0)');
  const creation = server.query(CREATE_SLOT);
  await until(server, 'count(*) = 1 FROM pg_replication_slots');
  await early.query('INSERT INTO t VALUES (0); COMMIT');
  await creation;

  await early.query("BEGIN; SAVEPOINT s; INSERT INTO t VALUES (1, 'calm'); PREPARE TRANSACTION 'p'");
  await late.query('BEGIN; INSERT INTO t VALUES (-1)');
  await server.query('CHECKPOINT; INSERT INTO t VALUES (2)');
  expect(await take()).toEqual(['table public.t: INSERT: n[integer]:2 m[mood]:null']);
  await server.crash('frontend', 'wal');
  await until(server, 'true');
  await server.query("COMMIT PREPARED 'p'");
  await server.query('ALTER TABLE t ALTER n TYPE text; INSERT INTO t VALUES (3); DROP TABLE t; DROP TYPE mood');
  expect(await take()).toEqual([
    "table public.t: INSERT: n[integer]:1 m[mood]:'calm'",
    "table public.t: INSERT: n[text]:'3' m[mood]:null",
  ]);
  expect(await take()).toEqual([]);

  // The transaction that the crash ended does not hold the slot back.
  const lsn = await valueOf(server, 'SELECT pg_current_wal_lsn()');
  await server.query("CREATE TABLE u (n int); SELECT pg_copy_logical_replication_slot('feed', 'twin')");
  await server.query('INSERT INTO u VALUES (1); CHECKPOINT');
  await server.query("SELECT pg_replication_slot_advance('feed', pg_current_wal_lsn())");
  const slots = `SELECT slot_name, restart_lsn >= '${String(lsn)}' AS moved FROM pg_replication_slots ORDER BY 1`;
  expect(await server.query(slots)).toEqual([
    { slot_name: 'feed', moved: true },
    { slot_name: 'twin', moved: false },
  ]);
  expect(await take()).toEqual([]);
});

test('the gRPC stream gives changes until they are confirmed, to a role that may replicate', async () => {
  await server.query('CREATE TABLE t (n int); CREATE ROLE ann LOGIN');
  await server.query(CREATE_SLOT);
  const channel = new GrpcChannel((await server.status()).find(({ name }) => name === 'frontend')!.address);
  onTestFinished(() => channel.close());
  const request = { options: {}, slot: '', pluginOptions: {}, confirmedLsn: '' };

  /** Reads up to a commit, or an error. */
  async function read(confirms: boolean, user = 'postgres', slot = 'feed'): Promise<string[]> {
    const responses: ChangesResponse[] = [];
    let hasEnded = false;
    const call = clientFor(SqlServiceDefinition, channel).changes({
      message: (response) => responses.push(response),
      end: () => (hasEnded = true),
    });
    call.send({
      ...request,
      options: { user },
      slot,
      pluginOptions: { 'include-xids': 'off', 'skip-empty-xacts': 'on' },
    });
    const changes = () => responses.flatMap((response) => response.changes);
    const texts = () => changes().map(({ data }) => Buffer.from(data).toString());
    await eventually(() => hasEnded || texts().includes('COMMIT'), 'a commit');
    if (hasEnded) return [responses.at(-1)!.error!.sqlstate];
    if (confirms) call.send({ ...request, confirmedLsn: changes().at(-1)!.lsn });
    call.close();
    await eventually(() => hasEnded, 'the end of the call');
    return texts();
  }

  await server.query('INSERT INTO t VALUES (1)');
  const first = ['BEGIN', 'table public.t: INSERT: n[integer]:1', 'COMMIT'];
  expect([await read(false), await read(true)]).toEqual([first, first]);
  const second = read(true);
  await until(server, 'active FROM pg_replication_slots');
  await server.query('DELETE FROM t');
  expect(await second).toEqual(['BEGIN', 'table public.t: DELETE: (no-tuple-data)', 'COMMIT']);
  expect([await read(true, 'ann'), await read(true, 'postgres', 'no"slot')]).toEqual([['42501'], ['42704']]);
});
