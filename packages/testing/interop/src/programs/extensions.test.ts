import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Quintet } from '../embedded/built-library.ts';
import { PROJECT_ROOT, quintet, type ServerProcess, startServer, temporaryFolder } from '../server-process.ts';

const EXAMPLE = join(PROJECT_ROOT, 'examples/extension.mjs');
const folder = temporaryFolder();
let server: ServerProcess;

/** Each row as psql would show it, or the SQLSTATE. */
function ask(sql: string): Promise<string[] | string> {
  return server.query(sql).then(
    (rows) => rows.map((row) => Object.values(row).join('|')),
    (error: pg.DatabaseError) => error.code!,
  );
}

beforeAll(async () => {
  const settings = { shared_preload_libraries: `${EXAMPLE}, pg_stat_statements`, extension_control_path: folder };
  server = await startServer({ embedded: true, settings });
  await server.query('CREATE EXTENSION sampler; CREATE EXTENSION file_fdw; CREATE EXTENSION pg_stat_statements');
});
afterAll(() => server.dispose());

describe('the example', () => {
  test('adds a type that sorts, groups and goes in a B-tree', async () => {
    await server.query(`CREATE TABLE releases (v version PRIMARY KEY, older version[]);
      INSERT INTO releases VALUES ('1.10.0', '{1.9.3}'), ('1.9.3', NULL), ('0.4.0', NULL)`);
    expect(await ask('SELECT v, is_stable(v), older::text FROM releases ORDER BY v')).toEqual([
      '0.4.0|false|',
      '1.9.3|true|',
      '1.10.0|true|{1.9.3}',
    ]);
    expect(
      await ask(`SET enable_seqscan = off; EXPLAIN (COSTS OFF) SELECT v FROM releases WHERE v > '1.9.9'`),
    ).toContainEqual(expect.stringContaining('releases_pkey'));
    expect(await ask(`INSERT INTO releases VALUES ('01.9.3')`)).toBe('23505');
    expect(await ask(`SELECT '1.x'::version`)).toBe('22P02');
    expect(await ask('DROP EXTENSION sampler')).toBe('2BP01');
    expect(await ask('DROP FUNCTION is_stable')).toBe('2BP01');
  });

  test('adds functions, of which one waits and can be cancelled', async () => {
    expect(await ask(`SELECT * FROM words('a b')`)).toEqual(['1|a', '2|b']);
    expect(await ask(`SELECT echo_later('hello')`)).toEqual(['hello']);
    expect(await ask(`SET statement_timeout = 20; SELECT echo_later('hello', 5000)`)).toBe('57014');
  });

  test('adds an index method', async () => {
    await server.query(`CREATE TABLE dictionary AS SELECT md5(n::text) AS word FROM generate_series(1, 3000) n;
      CREATE INDEX by_letters ON dictionary USING anagram (word); INSERT INTO dictionary VALUES ('listen'), ('Silent'); ANALYZE dictionary`);
    const query = `SELECT word FROM dictionary WHERE word <~> 'enlist' ORDER BY 1`;
    expect(await ask(query)).toEqual(['Silent', 'listen']);
    expect(await ask(`SET enable_seqscan = off; EXPLAIN ${query}`)).toContainEqual(
      expect.stringContaining('by_letters'),
    );
  });

  test('adds a wrapper', async () => {
    await server.query(`CREATE SERVER counter FOREIGN DATA WRAPPER counting;
      CREATE FOREIGN TABLE numbers (gone int, n numeric, t text) SERVER counter OPTIONS (upto '1000'); ALTER TABLE numbers DROP gone`);
    expect(await ask('SELECT sum(n), max(t) FROM numbers')).toEqual(['500500|999']);
    expect(
      await ask(`ALTER FOREIGN TABLE numbers OPTIONS (SET upto 'Infinity'); SELECT n FROM numbers LIMIT 2`),
    ).toEqual(['1', '2']);
    expect(await ask(`ALTER FOREIGN TABLE numbers OPTIONS (ADD step '2')`)).toBe('HV00D');
    for (const sql of ['DELETE FROM numbers', 'CREATE INDEX ON numbers (n)', 'TRUNCATE numbers'])
      expect(await ask(sql)).toBe('0A000');
  });

  test("gives a wrapper the options of the role's own mapping, or else those for everyone", async () => {
    await server.query(`CREATE SERVER mapped FOREIGN DATA WRAPPER counting OPTIONS (upto '1');
      CREATE FOREIGN TABLE few (n int) SERVER mapped`);
    const count = 'SELECT count(*) FROM few';
    expect(await ask(count)).toEqual(['1']);
    expect(await ask(`CREATE USER MAPPING FOR PUBLIC SERVER mapped OPTIONS (upto '2'); ${count}`)).toEqual(['2']);
    expect(await ask(`CREATE USER MAPPING FOR USER SERVER mapped OPTIONS (upto '3'); ${count}`)).toEqual(['3']);
    await server.query('DROP SERVER mapped CASCADE');
  });

  test('adds a table method, which constraints and rollbacks hold for', async () => {
    await server.query(
      `CREATE TABLE notes (n int CHECK (n > 0), body text DEFAULT '-') USING memory; INSERT INTO notes VALUES (1), (1), (2)`,
    );
    expect(await ask(`UPDATE notes SET n = n + 1 WHERE n = 1 RETURNING *`)).toEqual(['2|-', '2|-']);
    expect(await ask('INSERT INTO notes VALUES (5), (0)')).toBe('23514');
    expect(await ask('BEGIN; DELETE FROM notes; ROLLBACK; SELECT count(*), sum(n) FROM notes')).toEqual(['3|6']);
    expect(await ask('ALTER TABLE notes ALTER n TYPE text')).toBe('0A000');
  });

  test('has hooks around planning and execution', async () => {
    await server.query('CREATE TABLE forbidden (); CREATE TABLE many AS SELECT generate_series(1, 101)');
    expect(await ask('DO $$ BEGIN PERFORM FROM forbidden; END $$')).toBe('42501');
    expect(await ask('SELECT plans_made() > 0')).toEqual(['true']);
    const client = await server.connect();
    onTestFinished(() => client.end());
    const notices: unknown[] = [];
    client.on('notice', ({ message, detail }) => notices.push([message, detail]));
    await client.query('SELECT 1;DELETE FROM many');
    expect(notices).toEqual([['101 rows are gone', 'DELETE FROM many']]);
  });
});

test('file_fdw reads a file, and says where it is wrong', async () => {
  const path = join(folder, 'towns.csv');
  writeFileSync(path, 'name,people\n"Ely, Cambs",20256\n,1\n');
  await server.query(`CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
    CREATE FOREIGN TABLE towns (name text OPTIONS (force_not_null 'true'), people int) SERVER files
    OPTIONS (filename '${path}', format 'csv', header 'true')`);
  expect(await ask('SELECT name, name IS NULL AS absent, people FROM towns')).toEqual([
    'Ely, Cambs|false|20256',
    '|false|1',
  ]);
  writeFileSync(path, 'name,people\nWells,many\n');
  await expect(server.query('TABLE towns')).rejects.toMatchObject({
    code: '22P02',
    where: 'COPY towns, line 2, column people: "many"',
  });
  expect(await ask(`ALTER FOREIGN TABLE towns OPTIONS (SET filename '${path}.gone'); TABLE towns`)).toBe('58P01');
  expect(await ask(`ALTER FOREIGN TABLE towns OPTIONS (DROP filename)`)).toBe('HV002');
});

test('pg_stat_statements counts statements by their shape', async () => {
  await server.query('SELECT pg_stat_statements_reset()');
  for (const n of [1, 2, 3, 4]) await server.query(`SELECT generate_series(1, ${n}) AS counted`);
  await server
    .query('select  generate_series(1, 5) /* again */ as COUNTED; SELECT 1 / 0 AS counted')
    .catch(() => undefined);
  expect(
    await ask(`SELECT query, calls, rows, total_exec_time > 0 FROM pg_stat_statements WHERE query ~ 'counted'`),
  ).toEqual(['SELECT generate_series($1, $2) AS counted|5|15|true']);
});

test('an extension in SQL is installed from its control file, with what it requires', async () => {
  mkdirSync(join(folder, 'extension'));
  writeFileSync(
    join(folder, 'extension/greeting.control'),
    "default_version = '1'\nrequires = 'unaccent'\nschema = hello\n",
  );
  writeFileSync(
    join(folder, 'extension/greeting--1.sql'),
    "\\echo Use CREATE EXTENSION. \\quit\nCREATE FUNCTION greet(text) RETURNS text RETURN unaccent($1) || ' from @extschema@';",
  );
  expect(await ask('CREATE EXTENSION greeting')).toBe('42704');
  expect(await ask(`CREATE EXTENSION greeting CASCADE; SELECT hello.greet('olé')`)).toEqual(['ole from hello']);
  expect(await ask(`DROP EXTENSION greeting; SELECT hello.greet('')`)).toBe('42883');
  expect(await ask('CREATE EXTENSION "../extension/greeting"')).toBe('22023');
});

test('data of a type outlasts a start without its module', async () => {
  const data = temporaryFolder();
  const session = async (settings: Record<string, string>, sql: string) => {
    const running = await startServer({ data, embedded: true, settings });
    const answer = await running.query(sql).catch((error: pg.DatabaseError) => error.code);
    await running.program.stop();
    return answer;
  };
  const loaded = { shared_preload_libraries: EXAMPLE };
  await session(loaded, `CREATE EXTENSION sampler; CREATE TABLE t AS SELECT '1.2.3'::version AS v`);
  expect(await session({}, 'TABLE t')).toBe('58P01');
  expect(await session(loaded, 'TABLE t')).toEqual([{ v: '1.2.3' }]);
});

test('a module that cannot be loaded stops the start', async () => {
  const flags = [
    '--data',
    temporaryFolder(),
    '--port',
    '0',
    '--embedded',
    '-c',
    'shared_preload_libraries=./missing.mjs',
  ];
  await expect(quintet(['start', ...flags]).output()).rejects.toThrow('could not load extension "./missing.mjs"');
});

test('an embedded server is handed its extensions', async () => {
  const broken = () => {
    throw new TypeError('no');
  };
  const functions = [
    { signature: 'twice(int4)', returns: 'int4', body: (n: number) => 2 * n },
    { signature: 'broken()', returns: 'int4', body: broken },
  ];
  const db = await Quintet.open({ extensions: [{ name: 'own', version: '1', functions }] });
  onTestFinished(() => db.close());
  await db.query('CREATE EXTENSION own');
  await expect(db.query('SELECT broken()')).rejects.toMatchObject({ code: '38000', message: 'no' });
  const copy = await db.fork();
  onTestFinished(() => copy.close());
  expect((await copy.query('SELECT twice(21)')).rows).toEqual([{ twice: 42 }]);
});
