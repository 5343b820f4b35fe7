/** What a script cannot show: connecting as a role, sessions that change each other's rights, and restarts. */
import { rmSync } from 'node:fs';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { answerOf } from './scripts/sql-script.ts';
import { type ServerProcess, startServer, temporaryFolder } from './server-process.ts';

let server: ServerProcess;

async function connect(user: string, database = 'postgres', options?: string): Promise<pg.Client> {
  const { hostname: host, port } = new URL(server.url);
  const client = new pg.Client({ host, port: Number(port), user, database, options });
  client.on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

function refusalOf(...args: Parameters<typeof connect>): Promise<string | undefined> {
  return connect(...args).then(
    () => undefined,
    (error: pg.DatabaseError) => error.code,
  );
}

beforeAll(async () => {
  server = await startServer({ embedded: true, settings: { fsync: 'off' } });
  await server.query('CREATE ROLE ann LOGIN; CREATE ROLE bob LOGIN; CREATE ROLE staff');
  await server.query('CREATE DATABASE other');
});
afterAll(() => server.dispose());

describe('connecting', () => {
  test('needs a role with LOGIN, and CONNECT on the database', async () => {
    await server.query('REVOKE CONNECT ON DATABASE other FROM PUBLIC; GRANT CONNECT ON DATABASE other TO ann');
    expect(await refusalOf('nobody')).toBe('28000');
    expect(await refusalOf('staff')).toBe('28000');
    expect(await refusalOf('bob', 'other')).toBe('42501');
    expect(await refusalOf('ann', 'other')).toBeUndefined();
  });

  test('is limited for a role and for a database', async () => {
    await server.query('CREATE ROLE single LOGIN CONNECTION LIMIT 1');
    await server.query('CREATE DATABASE closed CONNECTION LIMIT 0');
    expect([await refusalOf('single'), await refusalOf('single')]).toEqual([undefined, '53300']);
    expect([await refusalOf('ann', 'closed'), await refusalOf('postgres', 'closed')]).toEqual(['53300', undefined]);
  });

  test('cannot ask for more than the role may set', async () => {
    for (const option of ['role=postgres', 'session_authorization=postgres', 'session_replication_role=replica'])
      expect(await refusalOf('ann', 'postgres', `-c ${option}`)).toBe('42501');
    expect(await answerOf(await connect('ann'), 'SET SESSION AUTHORIZATION bob')).toEqual(['ERROR 42501']);
  });

  test("takes the role's settings over the database's, and the client's over both", async () => {
    await server.query(`ALTER DATABASE postgres SET work_mem = '5MB'; ALTER ROLE ann SET work_mem = '6MB'`);
    const question = "RESET ALL; SELECT setting, source FROM pg_settings WHERE name = 'work_mem'";
    const clients = [await connect('bob'), await connect('ann'), await connect('ann', 'postgres', '-c work_mem=7MB')];
    const answers = await Promise.all(clients.map((client) => answerOf(client, question)));
    expect(answers.flat()).toEqual(['5120 | database', '6144 | user', '7168 | client']);
  });
});

describe('a shared plan', () => {
  test('follows each change that another session commits', async () => {
    await server.query(`CREATE TABLE pay (id int PRIMARY KEY, who name); INSERT INTO pay VALUES (1, 'ann'), (2, 'bob');
      GRANT SELECT ON pay TO staff`);
    const [root, ann] = [await connect('postgres'), await connect('ann')];
    /** As a prepared statement, and often enough as text for its shape to be planned. */
    async function rowsSeen(client: pg.Client): Promise<(number | string)[]> {
      const queries = [
        { name: 'pay', text: 'SELECT * FROM pay WHERE id = $1', values: [2] },
        ...[0, 1, 2, 3].map((n) => `SELECT who, ${n} FROM pay WHERE id = 2`),
      ];
      const seen = new Set<number | string>();
      for (const query of queries)
        seen.add(
          await client.query(query).then(
            ({ rows }) => rows.length,
            (error: pg.DatabaseError) => error.code!,
          ),
        );
      return [...seen];
    }
    for (const [change, expected] of [
      ['SELECT', '42501'],
      ['GRANT staff TO ann', 1],
      ['ALTER ROLE ann NOINHERIT', '42501'],
      ['ALTER ROLE ann INHERIT', 1],
      ['ALTER TABLE pay ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON pay USING (who = current_user)', 0],
      ['ALTER ROLE ann BYPASSRLS', 1],
      ['REVOKE SELECT ON pay FROM staff', '42501'],
      ['ALTER ROLE ann SUPERUSER', 1],
      ['ALTER ROLE ann NOSUPERUSER NOBYPASSRLS', '42501'],
    ] as const) {
      await root.query(change);
      expect([change, await rowsSeen(root), await rowsSeen(ann)]).toEqual([change, [1], [expected]]);
    }
  });

  test('tests the policy again on a row that changed while it waited', async () => {
    await server.query(`CREATE TABLE task (who name, done bool); INSERT INTO task VALUES ('ann', false); GRANT ALL ON task TO ann;
      ALTER TABLE task ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON task USING (who = current_user) WITH CHECK (true)`);
    const [root, ann] = [await connect('postgres'), await connect('ann')];
    for (const [statement, expected] of [
      ['UPDATE task SET done = true', ['UPDATE 0']],
      ['SELECT * FROM task FOR UPDATE', []],
    ] as const) {
      await root.query("UPDATE task SET who = 'ann'");
      await root.query("BEGIN; UPDATE task SET who = 'bob'");
      const answer = answerOf(ann, statement);
      await expect.poll(() => server.query('SELECT FROM pg_locks WHERE NOT granted')).toHaveLength(1);
      await root.query('COMMIT');
      expect(await answer).toEqual(expected);
    }
  });
});

test("one role neither sees nor signals another's sessions", async () => {
  const [ann, bob] = [await connect('ann'), await connect('bob')];
  const [pid] = await answerOf(bob, 'SELECT pg_backend_pid()');
  const look = `SELECT usename, state, query FROM pg_stat_activity WHERE pid = ${pid}`;
  expect(await answerOf(ann, look)).toEqual(['bob | NULL | <insufficient privilege>']);
  expect(await answerOf(ann, `SELECT pg_terminate_backend(${pid})`)).toEqual(['ERROR 42501']);
  await server.query('GRANT pg_monitor, pg_signal_backend TO ann');
  expect(await answerOf(ann, look)).toEqual(['bob | idle | SELECT pg_backend_pid()']);
  expect(await answerOf(ann, `SELECT pg_terminate_backend(${pid})`)).toEqual(['t']);
  const [root] = await answerOf(await connect('postgres'), 'SELECT pg_backend_pid()');
  expect(await answerOf(ann, `SELECT pg_cancel_backend(${root})`)).toEqual(['ERROR 42501']);
});

test('raw pages, the log and server files are closed to an ordinary role', async () => {
  await server.query(
    'CREATE EXTENSION pageinspect; CREATE EXTENSION pg_walinspect; CREATE TABLE paged AS SELECT 1 AS a; ALTER TABLE paged OWNER TO bob',
  );
  const bob = await connect('bob');
  for (const call of ["get_raw_page('paged', 0)", "pg_get_wal_record_info('0/1')", "pg_read_binary_file('PG_VERSION')"])
    expect(await answerOf(bob, `SELECT ${call}`)).toEqual(['ERROR 42501']);
  expect(await answerOf(bob, "COPY paged FROM '/nowhere/file'")).toEqual(['ERROR 42501']);
});

test('an error shows no value that the role may not read', async () => {
  await server.query(`CREATE TABLE salary (id int, amount int CHECK (amount > id)); INSERT INTO salary VALUES (1, 5000);
    GRANT UPDATE (id) ON salary TO bob`);
  await expect((await connect('bob')).query('UPDATE salary SET id = 9999')).rejects.toMatchObject({
    code: '23514',
    detail: undefined,
  });
});

test('DROP ROLE sees other databases, and waits for a transaction that is giving the role something', async () => {
  await server.query('CREATE ROLE leaving');
  const [here, there] = [await connect('postgres'), await connect('postgres', 'other')];
  await there.query('BEGIN; CREATE SCHEMA kept AUTHORIZATION leaving');
  const dropping = here.query('DROP ROLE leaving').catch((error: unknown) => error);
  await expect.poll(() => server.query('SELECT FROM pg_locks WHERE NOT granted')).toHaveLength(1);
  await there.query('COMMIT');
  expect(await dropping).toMatchObject({ code: '2BP01', detail: '1 object in database other' });
  await there.query('DROP OWNED BY leaving');
  expect(await answerOf(here, 'DROP ROLE leaving')).toEqual([]);
});

test('roles, grants and policies outlive a crash', async () => {
  const data = temporaryFolder();
  onTestFinished(() => rmSync(data, { recursive: true, force: true }));
  const first = await startServer({ embedded: true, data });
  await first.query(`CREATE ROLE kept; GRANT pg_monitor TO kept; ALTER ROLE postgres CONNECTION LIMIT 7;
    CREATE TABLE t AS SELECT generate_series(1, 3) AS a; GRANT SELECT (a) ON t TO kept; REVOKE SELECT ON pg_class FROM PUBLIC;
    ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY big ON t TO kept USING (a > 2)`);
  await first.program.stop('SIGQUIT');
  const second = await startServer({ embedded: true, data });
  const client = new pg.Client(second.url);
  try {
    await client.connect();
    const question = `SET ROLE kept; SELECT a, pg_has_role('pg_monitor', 'usage'), has_table_privilege('pg_class', 'select'), rolconnlimit
      FROM t, pg_roles WHERE rolname = 'postgres'`;
    expect(await answerOf(client, question)).toEqual(['3 | t | f | 7']);
  } finally {
    await client.end();
    await second.dispose();
  }
});
