/** `pg_dump` and `pg_restore`, both ways. Two databases are taken to be the same if their plain dumps are. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { startServer, temporaryFolder } from '../server-process.ts';
import { databaseUrl, openShops, psql, type Shops } from './shop.ts';

/** Lines that tell of the server or of the run, and the extensions' descriptions, which each server words itself. */
const INCIDENTAL = /^(\\(un)?restrict |-- Dumped |COMMENT ON EXTENSION ).*\n/gm;
const USES = [
  ...['reworded.compared', 'reworded.merged', 'reworded.aliased', 'q.walk', 'q.levels'].map(
    (view) => `select * from ${view} order by 1`,
  ),
  'select * from app.report order by n',
  "select nextval('app.ticket'), nextval('app.purchase_id_seq')",
  "call adopt('Rex', null)",
  'select id, line, price, (select count(*) from cache) from app.purchase order by id',
];

const folder = temporaryFolder();
let shops: Shops;
let expected: string;
/** Some expressions are reworded by being read back, so a copy is measured by one from PostgreSQL into PostgreSQL. */
let reloaded: string;
let answers: string;
let copies = 0;

function run(tool: string, ...args: string[]): Promise<string> {
  return postgresTool(tool, ...args).output();
}

async function contentsOf(url: string): Promise<string> {
  return (await run('pg_dump', '--exclude-schema=reworded', url)).replace(INCIDENTAL, '');
}

async function dumpTo(url: string, ...options: string[]): Promise<string> {
  const file = join(folder, `dump-${++copies}`);
  await run('pg_dump', '--no-sync', `--file=${file}`, ...options, url);
  return file;
}

async function emptyDatabase(server: string): Promise<string> {
  const name = `copy_${++copies}`;
  await psql(server, `--command=create database ${name}`);
  return databaseUrl(server, name);
}

function use(url: string): Promise<string> {
  return psql(url, ...USES.map((each) => `--command=${each}`));
}

function restore(url: string, file: string, ...options: string[]): Promise<string> {
  return run('pg_restore', '--exit-on-error', `--dbname=${url}`, ...options, file);
}

beforeAll(async () => {
  shops = await openShops();
  const url = await emptyDatabase(shops.urls[1]);
  await psql(url, `--file=${await dumpTo(shops.urls[1])}`);
  [expected, reloaded, answers] = [await contentsOf(shops.urls[1]), await contentsOf(url), await use(url)];
});

afterAll(async () => {
  await shops.dispose();
  rmSync(folder, { recursive: true });
});

test('a dump of Quintet has the text of a dump of PostgreSQL', async () => {
  expect(expected).toContain('CREATE POLICY');
  expect(await contentsOf(shops.urls[0])).toBe(expected);
});

test('a role that is no superuser can dump its own table', async () => {
  const [ours, theirs] = await Promise.all(
    shops.urls.map((url) => run('pg_dump', '--role=clerk', '--table=cache', url)),
  );
  expect(ours).toContain('COPY public.cache');
  expect(ours!.replace(INCIDENTAL, '')).toBe(theirs!.replace(INCIDENTAL, ''));
});

describe.each([
  ['from PostgreSQL into Quintet', 1, 0],
  ['from Quintet into PostgreSQL', 0, 1],
] as const)('%s', (_, from, to) => {
  test('as a script, after which the copy gives the same answers', async () => {
    const url = await emptyDatabase(shops.urls[to]);
    await psql(url, `--file=${await dumpTo(shops.urls[from])}`);
    expect(await contentsOf(url)).toBe(reloaded);
    expect(await use(url)).toBe(answers);
  });

  test('in the custom format with INSERT, in one transaction, and again over itself with --clean', async () => {
    const [file, url] = await Promise.all([
      dumpTo(shops.urls[from], '--format=custom', '--inserts'),
      emptyDatabase(shops.urls[to]),
    ]);
    await restore(url, file, '--single-transaction');
    await psql(url, '--command=delete from visit');
    // pg_restore 15 tries to drop the keys of partitions, which both servers refuse.
    const cleaning = postgresTool('pg_restore', '--clean', '--if-exists', `--dbname=${url}`, file);
    await cleaning.exited;
    expect(cleaning.stderr.match(/ERROR: .*/g)?.filter((line) => !line.includes('inherited constraint')) ?? []).toEqual(
      [],
    );
    expect(await contentsOf(url)).toBe(reloaded);
  });

  test('as a directory, by three jobs on each side', async () => {
    const [file, url] = await Promise.all([
      dumpTo(shops.urls[from], '--format=directory', '--jobs=3'),
      emptyDatabase(shops.urls[to]),
    ]);
    await restore(url, file, '--jobs=3');
    expect(await contentsOf(url)).toBe(reloaded);
  });

  test('with --create, which brings the settings and privileges of the database', async () => {
    const source = await emptyDatabase(shops.urls[from]);
    const name = new URL(source).pathname.slice(1);
    const setup = `
      create table t as select 1 as a; comment on database ${name} is 'A copy.'; revoke connect on database ${name} from public;
      alter database ${name} set search_path = app, public; alter role clerk in database ${name} set work_mem = '2MB';
      alter database ${name} connection limit 9; revoke select on pg_proc from public; grant create on schema public to clerk`;
    await psql(source, `--command=${setup}`);
    await restore(shops.urls[to], await dumpTo(source, '--format=custom'), '--create');
    const [original, copy] = await Promise.all(
      [source, databaseUrl(shops.urls[to], name)].map((url) => run('pg_dump', '--create', url)),
    );
    expect(copy!.replace(INCIDENTAL, '')).toBe(original!.replace(INCIDENTAL, ''));
    expect(copy).toContain('ON TABLE pg_catalog.pg_proc FROM PUBLIC');
  });
});

test('pg_dumpall gives the same roles, and a new server takes them', async () => {
  const globalsOf = async (url: string): Promise<string> =>
    (await run('pg_dumpall', '--globals-only', `--dbname=${url}`)).replace(INCIDENTAL, '');
  const theirs = await globalsOf(shops.urls[1]);
  expect(await globalsOf(shops.urls[0])).toBe(theirs);

  const fresh = await startServer({ settings: { fsync: 'off' } });
  try {
    await fresh.query(theirs.replace('CREATE ROLE postgres;', ''));
    expect(await globalsOf(fresh.url)).toBe(theirs);
  } finally {
    await fresh.dispose();
  }
});
