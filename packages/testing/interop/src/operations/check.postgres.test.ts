/** `quintet check`, on folders that are damaged in one way each. */
import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HeapTuple, itemPosition, type Page, PAGE_SIZE, pageOver, stampChecksum } from '@quintet/format';
import pg from 'pg';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { serverFor } from '../replication/servers.ts';
import { quintet, startServer, temporaryFolder } from '../server-process.ts';

const scratch = temporaryFolder();
const pristine = join(scratch, 'pristine');
const paths: Record<string, string> = {};
let copies = 0;

beforeAll(async () => {
  const server = await startServer({ data: pristine, embedded: true });
  await server.query(`
    CREATE TABLE items (n int PRIMARY KEY, body text);
    INSERT INTO items SELECT n, 'item ' || n FROM generate_series(1, 2000) n;
    CREATE INDEX by_hash ON items USING hash (body);
    CREATE TABLE essays AS SELECT string_agg(md5(n::text), '') AS body FROM generate_series(1, 2000) n;
    CREATE TABLE parted (n serial PRIMARY KEY) PARTITION BY HASH (n);
    CREATE TABLE part PARTITION OF parted FOR VALUES WITH (MODULUS 1, REMAINDER 0);
    CREATE UNLOGGED TABLE fleeting (n int UNIQUE);
    CREATE MATERIALIZED VIEW total AS SELECT count(*) FROM items;
    SELECT lo_from_bytea(0, 'large')`);
  await server.query('CREATE DATABASE "odd? #name" TEMPLATE template0');
  const other = new pg.Client({ host: '127.0.0.1', port: server.port, user: 'postgres', database: 'odd? #name' });
  await other.connect();
  await other.query('CREATE TABLE elsewhere AS SELECT 1 AS n');
  const listing = `SELECT relname, pg_relation_filepath(oid) AS path FROM pg_class
    UNION ALL SELECT 'long values', pg_relation_filepath(reltoastrelid) FROM pg_class WHERE relname = 'essays'`;
  for (const { relname, path } of [...(await server.query(listing)), ...(await other.query(listing)).rows])
    paths[String(relname)] = String(path);
  await other.end();
  await server.query('VACUUM');
  await server.program.stop();
});
afterAll(() => rmSync(scratch, { recursive: true }));

function copy(): string {
  const data = join(scratch, String(++copies));
  cpSync(pristine, data, { recursive: true });
  return data;
}

async function check(...flags: string[]) {
  const program = quintet(['check', '--json', ...flags]);
  const code = await program.exited;
  expect(program.stderr).toBe('');
  return { code, ...JSON.parse(program.stdout) };
}

function changePage(file: string, block: number, change: (page: Page) => void, keepsChecksum = true): void {
  const bytes = readFileSync(file);
  const page = pageOver(bytes.subarray(block * PAGE_SIZE, (block + 1) * PAGE_SIZE));
  change(page);
  if (keepsChecksum) stampChecksum(page, block);
  writeFileSync(file, bytes);
}

const flipBit = (block: number) => (file: string) => changePage(file, block, ({ bytes }) => (bytes[8000]! ^= 1), false);

function fingerprint(data: string): Record<string, string> {
  const files = readdirSync(data, { recursive: true, encoding: 'utf8' }).filter((path) => !path.endsWith('.pid'));
  const hash = (path: string) =>
    statSync(path).isFile() ? createHash('md5').update(readFileSync(path)).digest('hex') : 'folder';
  return Object.fromEntries(files.map((path) => [path, hash(join(data, path))]));
}

test('a sound folder passes, and is left as it was', async () => {
  const before = fingerprint(pristine);
  const report = await check('--data', pristine);
  expect(report).toMatchObject({ code: 0, verdict: 'sound', findings: [], skipped: [], checked: { databases: 2 } });
  expect(report.checked.tables).toBeGreaterThanOrEqual(7);
  expect(report.checked.indexes).toBeGreaterThanOrEqual(5);
  expect(fingerprint(pristine)).toEqual(before);
});

const DAMAGE: [what: string, target: string, damage: (file: string) => void, finding: object][] = [
  [
    'a flipped bit',
    'items',
    flipBit(3),
    { kind: 'checksum', database: 'postgres', relation: 'public.items', block: 3 },
  ],
  ['one in a hash index', 'by_hash', flipBit(1), { kind: 'checksum', relation: 'public.by_hash', block: 1 }],
  ['one in another database', 'elsewhere', flipBit(0), { database: 'odd? #name', relation: 'public.elsewhere' }],
  [
    'a wrong tuple header under a good checksum',
    'total',
    (file) => changePage(file, 0, (page) => (page.bytes[itemPosition(page, 1) + HeapTuple.headerSize] = 200)),
    { kind: 'table', relation: 'public.total', block: 0, message: expect.stringContaining('line 1') },
  ],
  [
    'a key out of order',
    'items_pkey',
    (file) => changePage(file, 1, (page) => page.view.setInt32(itemPosition(page, 9) + 8, 300, true)),
    { kind: 'index', relation: 'public.items_pkey', message: expect.stringContaining('order') },
  ],
  [
    'a row that its index lacks',
    'items',
    (file) => changePage(file, 0, (page) => page.view.setInt32(itemPosition(page, 5) + 24, -1, true)),
    { kind: 'index', message: expect.stringContaining('(0,5)') },
  ],
  [
    'a table that has lost its end',
    'items',
    (file) => truncateSync(file, 2 * PAGE_SIZE),
    { kind: 'index', message: expect.stringContaining('a table that has 2 blocks') },
  ],
  ['a missing file', 'elsewhere', (file) => rmSync(file), { kind: 'file', message: 'the file is missing' }],
];

test.each(DAMAGE)('%s is found, and said once', async (_, target, damage, finding) => {
  const data = copy();
  damage(join(data, paths[target]!));
  expect(await check('--data', data)).toMatchObject({ code: 2, verdict: 'damaged', findings: [finding], skipped: [] });
});

test('a file that is cut short is found, and the rows that have lost values with it', async () => {
  const data = copy();
  truncateSync(join(data, paths['long values']!), PAGE_SIZE + 100);
  const program = quintet(['check', '--data', data]);
  expect(await program.exited).toBe(2);
  expect(program.stdout).toMatch(
    /^file +database postgres, pg_toast\.\w+, base\/5\/\d+, block 1: the file ends within/m,
  );
  expect(program.stdout).toMatch(/^table +database postgres, public\.essays, block 0: line 1: /m);
  expect(program.stdout).toMatch(/\nChecked \d+ pages.*\nDAMAGED: \d+ findings\.\n$/);
});

test.each([
  ['pg_control', (data: string) => writeFileSync(join(data, 'global/pg_control'), Buffer.alloc(8192, 1))],
  ['catalog', (data: string) => flipBit(0)(join(data, 'base/5/9000'))],
  ['log', (data: string) => rmSync(join(data, 'pg_wal'), { recursive: true })],
])('without a sound %s, the checksums are still verified', async (_, damage) => {
  const data = copy();
  damage(data);
  flipBit(3)(join(data, paths['items']!));
  const { code, findings } = await check('--data', data);
  expect(code).toBe(2);
  expect(findings).toContainEqual(expect.objectContaining({ path: paths['items'], block: 3 }));
  expect(findings.length).toBeGreaterThan(1);
});

test('a crashed folder is judged as recovery will leave it, and its archive is not touched', async () => {
  const server = await serverFor({ data: copy(), embedded: true });
  await server.query("UPDATE items SET body = 'new' WHERE n = 1; CREATE TABLE recent (n int PRIMARY KEY)");
  await server.program.stop('SIGQUIT');
  writeFileSync(join(server.data, 'postgresql.conf'), "archive_mode = on\narchive_command = 'touch archived'\n");
  // The log has an image of this page, as it would of one that the crash had torn.
  flipBit(0)(join(server.data, paths['items']!));
  const before = fingerprint(server.data);
  expect(await check('--data', server.data)).toMatchObject({ code: 0, findings: [] });
  expect(fingerprint(server.data)).toEqual(before);
});

test('a running server passes while it is being changed, on its reader too, until a file is damaged', async () => {
  const server = await serverFor({ data: copy(), readers: 1 });
  const client = await server.connect();
  let isChecking = true;
  const work = async () => {
    for (let n = 5000; isChecking; n++) {
      await client.query(`INSERT INTO items VALUES (${n}, 'more'); DELETE FROM items WHERE n = ${n - 3}`);
      await client.query('DROP TABLE IF EXISTS brief; CREATE TABLE brief (n int PRIMARY KEY)');
      await client.query('TRUNCATE part, fleeting');
      if (n % 5 === 0) await client.query('VACUUM items');
    }
  };
  const working = work();
  const whileBusy = await check('--data', server.data).finally(() => (isChecking = false));
  await working;
  expect(whileBusy).toMatchObject({ code: 0, findings: [], skipped: [] });
  expect(await check('--url', server.readers()[0]!.url)).toMatchObject({ code: 0, findings: [], skipped: [] });

  await client.query('BEGIN; LOCK essays');
  expect(await check('--url', server.url, '--lock-timeout', '20ms')).toMatchObject({ code: 1, verdict: 'incomplete' });
  await client.query('COMMIT');
  // The caches still have the page as it was.
  flipBit(0)(join(server.data, paths['total']!));
  expect(await check('--url', server.url)).toMatchObject({ code: 2, findings: [{ relation: 'public.total' }] });
});

test("only a superuser may check, and an index's expression does not get that one's rights", async () => {
  const server = await serverFor({ embedded: true });
  await server.query(`
    CREATE EXTENSION amcheck; CREATE USER ann; CREATE SCHEMA hers AUTHORIZATION ann; SET ROLE ann;
    CREATE FUNCTION hers.key(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql
      AS 'BEGIN ASSERT current_user = ''ann''; RETURN n; END';
    CREATE TABLE hers.t AS SELECT 1 AS n; CREATE INDEX i ON hers.t (hers.key(n))`);
  expect(await check('--data', server.data)).toMatchObject({ code: 0, skipped: [] });
  await server.query("SELECT bt_index_check('hers.i', true)");

  const refused = quintet(['check', '--url', server.url.replace('postgres@', 'ann@')]);
  expect([await refused.exited, refused.stderr]).toEqual([1, 'quintet: only a superuser can check a server\n']);
});

test('what is no data folder is refused, and not made into one', async () => {
  const program = quintet(['check', '--data', join(scratch, 'nothing')]);
  expect([await program.exited, program.stderr]).toEqual([1, expect.stringContaining('is not a data folder')]);
  expect(readdirSync(scratch)).not.toContain('nothing');
});
