import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from './server-process.ts';

let server: ServerProcess;
let session: pg.Client;

beforeAll(async () => {
  server = await startServer({ embedded: true });
  session = await server.connect();
  await session.query("CREATE TABLE herb (id int PRIMARY KEY, name text DEFAULT 'none', grams int CHECK (grams >= 0))");
});
afterAll(() => server.dispose());

const copyIn = (sql: string, data: string) => pipeline([data], session.query(copyStreams.from(sql)));
const copyOut = (sql: string) => text(session.query(copyStreams.to(sql)));

test.each([
  ['1,"a\nb",1\n2,b,heavy\n', '22P02', 'COPY herb, line 2, column grams: "heavy"'],
  ['1,a,1\n2,b\n', '22P04', 'COPY herb, line 2: "2,b"'],
  ['1,a,1\n2,b,-1\n3,c,1\n', '23514', 'COPY herb, line 2'],
  ['1,a,1\n2,"b\nb",1\n1,c,1\n4,d,1\n', '23505', 'COPY herb, line 4'],
])('a failed COPY names its line and loads nothing: %j', async (data, code, where) => {
  await expect(copyIn('COPY herb FROM STDIN (FORMAT csv)', data)).rejects.toMatchObject({ code, where });
  expect(await copyOut('COPY herb TO STDOUT')).toBe('');
});

test('COPY fills in defaults, filters, and freezes only a new table', async () => {
  const sql = 'COPY herb (grams, id) FROM STDIN (FORMAT csv, HEADER match, FREEZE) WHERE grams > 1';
  const data = 'grams,id\n1,1\n2,2\n';
  await expect(copyIn(sql, data)).rejects.toMatchObject({ code: '55000' });
  await session.query('BEGIN; TRUNCATE herb');
  await copyIn(sql, data);
  await session.query('COMMIT; CREATE EXTENSION pg_visibility');
  expect(await copyOut('COPY herb TO STDOUT (FORMAT csv, FORCE_QUOTE (name))')).toBe('2,"none",2\n');
  expect(await copyOut("COPY (SELECT * FROM pg_visibility_map_summary('herb')) TO STDOUT")).toBe('1\t1\n');
});

test('COPY writes a file on the server and reads it back', async () => {
  await server.query(
    "CREATE TABLE sample AS SELECT n, n * 0.5 AS half, repeat('é', n % 9) AS s FROM generate_series(1, 4000) n",
  );
  for (const format of ['text', 'csv', 'binary']) {
    const file = `'${join(server.data, 'sample.out')}' (FORMAT ${format})`;
    await server.query(
      `COPY sample TO ${file}; CREATE TABLE back_${format} (LIKE sample); COPY back_${format} FROM ${file}`,
    );
    expect(await server.query(`TABLE back_${format}`)).toEqual(await server.query('TABLE sample'));
  }
  await expect(server.query(`COPY sample FROM '${join(server.data, 'none')}'`)).rejects.toMatchObject({
    code: '58P01',
  });
});

test("text is converted to and from the client's encoding", async () => {
  // The driver speaks UTF-8 regardless, so its two bytes for é count as two letters, and come back as they went.
  const client = await server.connect();
  await client.query("SET client_encoding = 'latin1'");
  expect((await client.query("SELECT length('é'), 'é' AS same")).rows).toEqual([{ length: 2, same: 'é' }]);
  await expect(client.query("SELECT U&'\\20AC'")).rejects.toMatchObject({ code: '22P05' });
  await client.end();
});
