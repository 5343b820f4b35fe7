/** psql reads much of `pg_catalog` to describe and to complete, so it must do here what it does for PostgreSQL. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { postgresToolPath } from '../postgres-tools.ts';
import { eventually, temporaryFolder } from '../server-process.ts';
import { OWN_ANSWERS, PSQL_COMMANDS } from './psql-commands.ts';
import { openShops, psql, type Shops } from './shop.ts';

/** What is typed before the tab key, and what psql adds. */
const COMPLETIONS = [
  ['select * from cust', 'omer '],
  ['select * from app.purc', 'hase '],
  ['select * from "Odd', ' Names".'],
  ['select * from customer where prof', 'ile '],
  ['insert into app.purchase (pri', 'ce '],
  ['alter table customer drop constraint sa', 'ne '],
  ['alter table sale detach partition sale_r', 'est '],
  ["alter type mood rename value 'gl", "ad' "],
  ['drop index customer_part', 'ial '],
  ['drop function pair_s', 'um '],
  ['drop function q.f (', 'integer, text, integer)'],
  ['drop domain app.co', 'de '],
  ['drop trigger touched on c', 'ustomer '],
  ['drop policy kn', 'own '],
  ['drop statistics customer_s', 'tats '],
  ['drop server fa', 'r '],
  ['drop extension pg_tr', 'gm '],
  ['create extension pagei', 'nspect '],
  ['create index on customer using spg', 'ist '],
  ['refresh materialized view reg', 'ions '],
  ['call ado', 'pt '],
  ['grant select on customer to aud', 'itor '],
  ['drop database sh', 'op '],
  ['set work_m', 'em '],
  ['set intervalstyle to iso', '_8601 '],
  ["set timezone to 'Europe/Osl", "o' "],
] as const;

const folder = temporaryFolder();
let shops: Shops;

beforeAll(async () => void (shops = await openShops()));

afterAll(async () => {
  await shops.dispose();
  rmSync(folder, { recursive: true });
});

/** Without OIDs, and without the columns of indexes that are not B-trees, which PostgreSQL gives types of their own. */
function comparable(output: string): string {
  return output.replace(/\d{5,}/g, 'OID').replace(/^Column\|Type\|Key\?.*\n(.*\|.*\n)*(?=hash|gin|gist)/gm, '');
}

test.each(PSQL_COMMANDS)('%s', async (command) => {
  const [ours, theirs] = await Promise.all(shops.urls.map((url) => psql(url, '--no-align', '--command', command)));
  expect(theirs).not.toBe('');
  expect(comparable(ours!)).toBe(comparable(theirs!));
});

test.each(Object.entries(OWN_ANSWERS))('%s tells of Quintet', async (command, line) => {
  expect(await psql(shops.urls[0], '--no-align', '--command', command)).toMatch(line);
});

test('\\copy writes what PostgreSQL writes, and reads it back', async () => {
  const files = ['ours.csv', 'theirs.csv'].map((name) => join(folder, name));
  for (const [index, url] of shops.urls.entries())
    await psql(url, '--command', `\\copy customer to '${files[index]}' with (format csv, header)`);
  expect(readFileSync(files[0]!, 'utf8')).toBe(readFileSync(files[1]!, 'utf8'));

  const commands = [
    'create temporary table copied (like customer)',
    `\\copy copied from '${files[1]}' with (format csv, header)`,
    'select count(*) from copied join customer on copied::text = customer::text',
  ];
  expect(await psql(shops.urls[0], '-At', ...commands.map((each) => `--command=${each}`))).toBe('2\n');
});

/** psql completes only on a terminal, and `script` gives it one. */
test('the tab key completes the names of every kind of object', async () => {
  const command = [postgresToolPath('psql'), '--no-psqlrc', shops.urls[0]];
  const args =
    process.platform === 'darwin' ? ['-q', '/dev/null', ...command] : ['-qec', command.join(' '), '/dev/null'];
  const env = { ...process.env, TERM: 'dumb', INPUTRC: '/dev/null', PSQL_HISTORY: join(folder, 'history') };
  const terminal = spawn('script', args, { env, cwd: folder });
  let screen = '';
  terminal.stdout.on('data', (chunk: Buffer) => (screen += chunk.toString()));
  try {
    await eventually(() => screen.includes('shop=#'), "psql's prompt");
    // Each line is left unfinished, and `\w` then saves it.
    const keys = COMPLETIONS.map(([typed], index) => `${typed}\t\n\\w line-${index}\n\\r\n`);
    terminal.stdin.write(`${keys.join('')}\\q\n`);
    await once(terminal, 'close');
  } finally {
    terminal.kill();
  }
  const lines = COMPLETIONS.map((_, index) => readFileSync(join(folder, `line-${index}`), 'utf8').trimEnd());
  expect(lines).toEqual(COMPLETIONS.map((parts) => parts.join('').trimEnd()));
});
