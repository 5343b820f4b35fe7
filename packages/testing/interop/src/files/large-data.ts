/** `npm run soak:large`: a table of more than one segment, and a value of 200 MB, through a crash of all five services. */
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { startServer } from '../server-process.ts';

const ROWS = 1_000_000;
const VALUE_BYTES = 200 * 2 ** 20;
const SEGMENT_BYTES = 2 ** 30;
const CONTENTS = `SELECT count(*)::int AS rows, sum(ascii(md5(body)) * (id % 7)) AS digest FROM wide`;

const server = await startServer();
try {
  await server.query('CREATE TABLE wide (id int PRIMARY KEY, body text); CREATE TABLE huge (value bytea)');
  await server.query(`INSERT INTO wide SELECT n, repeat(md5(n::text), 34) FROM generate_series(1, ${ROWS}) n`);
  const value = randomBytes(VALUE_BYTES);
  await server.query('INSERT INTO huge VALUES ($1)', [value]);
  await server.query("UPDATE wide SET body = 'changed' WHERE id % 1000 = 0");
  const before = await server.query(CONTENTS);
  assert.equal(before[0]!.rows, ROWS);

  await server.crash('frontend', 'txn', 'wal', 'buffer-pool', 'storage');
  assert.deepEqual(await server.query(CONTENTS), before);
  assert.deepEqual(await server.query(`SELECT body FROM wide WHERE id = ${ROWS}`), [{ body: 'changed' }]);
  const [file] = await server.query("CHECKPOINT; SELECT pg_relation_filepath('wide') AS path");
  const [first, second] = ['', '.1'].map(
    (suffix) => statSync(join(server.data, `${String(file!.path)}${suffix}`)).size,
  );
  assert.equal(first, SEGMENT_BYTES);
  console.log(`A table of ${first + second!} bytes, in two segments, has all its ${ROWS} rows after the crash.`);

  const [row] = await server.query('SELECT value, md5(value) FROM huge');
  assert.ok(value.equals(row!.value as Buffer));
  assert.equal(row!.md5, createHash('md5').update(value).digest('hex'));
  console.log(`A value of ${VALUE_BYTES} bytes came back whole.`);
} finally {
  await server.dispose();
}
