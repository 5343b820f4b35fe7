/** The package as a user gets it: installed outside the checkout, where the manual's examples are run. */
import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Program, PROJECT_ROOT, temporaryFolder } from '../server-process.ts';

const read = (path: string) => readFileSync(join(PROJECT_ROOT, path), 'utf8');
const codeIn = (page: string) => [...read(page).matchAll(/^```[jt]s\n(.*?)^```/gms)].map(([, code]) => code!);
/** Each example of these pages begins with the name of its file. */
const EXAMPLES = new Map(
  ['docs/embedded.md', 'docs/grpc.md'].flatMap(codeIn).map((code) => [/^\/\/ (\S+)\n/.exec(code)![1]!, code]),
);
const [FIRST_EXAMPLE] = codeIn('README.md');
const FIRST_OUTPUT = `${/\/\/ (\[.*\])$/m.exec(FIRST_EXAMPLE!)![1]}\n`;

const scratch = temporaryFolder();
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

// What npm and Vitest tell their children would lead back to the checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)|VITEST|NODE_PATH|NODE_ENV)/.test(name),
  ),
);

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  try {
    return (
      await promisify(execFile)(command, args, {
        cwd,
        env: { ...env, NO_COLOR: '1' },
        timeout: command === 'npm' ? 280_000 : 60_000,
      })
    ).stdout;
  } catch (error) {
    return expect.unreachable(`${error}\n${error.stdout}`);
  }
}

async function project(name: string, ...packages: string[]): Promise<string> {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  await run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages);
  return folder;
}

function lockedVersion(name: string, lockfile = 'package-lock.json'): string {
  return `${name}@${JSON.parse(read(lockfile)).packages[`node_modules/${name}`].version}`;
}

async function expectBasicsToWork(folder: string): Promise<void> {
  writeFileSync(join(folder, 'readme.mjs'), FIRST_EXAMPLE!);
  expect(await run(folder, 'node', 'readme.mjs')).toBe(FIRST_OUTPUT);

  const command = join(folder, 'node_modules/.bin/quintet');
  const server = new Program(command, ['start', '--data', join(folder, 'data'), '--port', '0']);
  onTestFinished(async () => void (await server.stop('SIGQUIT')));
  const [url] = await server.printed(/postgres:\/\/\S+(?=\n)/);
  expect(await run(folder, command, 'sql', '--url', url, '-c', 'SELECT 6 * 7')).toContain('42');
  const [consoleUrl] = await server.printed(/http:\/\/\S+(?=\n)/);
  expect((await fetch(new URL('/console.js', consoleUrl))).status).toBe(200);
  expect(await server.stop()).toBe(0);
}

describe('from the tarball', () => {
  let folder: string;
  const bin = (name: string, ...args: string[]) => run(folder, join(folder, 'node_modules/.bin', name), ...args);
  const write = (name: string, code: string) => (writeFileSync(join(folder, name), code), name);
  const examples = (pattern: RegExp) => {
    const names = [...EXAMPLES.keys()].filter((name) => pattern.test(name));
    expect(names).not.toEqual([]);
    return names;
  };

  beforeAll(async () => {
    const name = (await run(PROJECT_ROOT, 'npm', 'pack', '--silent', '--pack-destination', scratch)).trim();
    const tools = ['vitest', 'typescript', '@types/node'].map((each) => lockedVersion(each));
    folder = await project(
      'tarball',
      join(scratch, name),
      ...tools,
      lockedVersion('jest', 'clients/package-lock.json'),
    );
    for (const [file, code] of EXAMPLES) write(file, code);
  });

  test("the command and the README's first example run", () => expectBasicsToWork(folder));

  test('require gives what import does', async () => {
    const body = FIRST_EXAMPLE!.replace(/import (.*) from (.*);/, 'const $1 = require($2);');
    const same = `require('node:assert').equal(Quintet, (await import('quintetdb')).Quintet)`;
    expect(await run(folder, 'node', write('readme.cjs', `(async () => { ${body}; ${same} })()`))).toBe(FIRST_OUTPUT);
    const exported = `
      import { createRequire } from 'node:module';
      for (const name of ['quintetdb', 'quintetdb/grpc'])
        (await import('node:assert')).deepEqual(Object.keys(await import(name)), Object.keys(createRequire(import.meta.url)(name)).sort());
      console.log(createRequire(import.meta.url).resolve('quintetdb/proto/quintet/v1/sql.proto'));`;
    expect(await run(folder, 'node', write('exported.mjs', exported))).toContain('sql.proto');
  });

  test("the manual's scripts run", async () => {
    for (const name of examples(/^[\w-]+\.mjs$/)) await run(folder, 'node', name);
  });

  test('the types serve both kinds of module, and catch mistakes', async () => {
    const use = `
      import { DatabaseError, Quintet } from 'quintetdb';
      import { SqlServiceClient } from 'quintetdb/grpc';
      export async function use(client: SqlServiceClient): Promise<string | undefined> {
        const db = await Quintet.open();
        // @ts-expect-error
        await db.faults.kill('postmaster');
        // @ts-expect-error
        const text: string = (await db.sql<{ n: number }>\`SELECT 1 AS n\`).rows[0].n;
        // @ts-expect-error
        client.execute({ statement: text });
        return db.transaction(() => new DatabaseError('', 0, 'error').constraint);
      }`;
    const fixture = `
      import { testWithDatabase } from 'quintetdb/vitest';
      // @ts-expect-error
      testWithDatabase()('a test', ({ db }) => db.nothing());`;
    const flags = ['--strict', '--module', 'node16', '--target', 'es2022', '--types', 'node'];
    await bin(
      'tsc',
      ...flags,
      write('use.cts', use),
      write('use.mts', use),
      write('readme.mts', FIRST_EXAMPLE!),
      ...examples(/\.mts$/),
    );
    // Vitest's own declarations need the DOM's, and more.
    await bin('tsc', ...flags, '--noEmit', '--skipLibCheck', write('fixture.mts', fixture));
    await run(folder, 'node', 'folder.mjs');

    const server = new Program(join(folder, 'node_modules/.bin/quintet'), [
      'start',
      '--data',
      join(folder, 'grpc'),
      '--port',
      '0',
      '--embedded',
      '--faults',
      '-c',
      'grpc_port=0',
    ]);
    onTestFinished(async () => void (await server.stop('SIGQUIT')));
    await server.printed(/ready/);
    const { services, admin } = JSON.parse(await bin('quintet', 'status', '--data', 'grpc', '--json'));
    expect(await run(folder, 'node', 'typed-client.mjs', services.at(-1).address, admin)).toBe('42\n40001\n');
  });

  test('Jest runs it, with a folder, an extension, fake timers and no handle left', async () => {
    const more = `
      const { Quintet } = require('quintetdb');
      test('all that Jest could upset', async () => {
        jest.useFakeTimers();
        const functions = [{ signature: 'later()', returns: 'int4', body: async () => 7 }];
        const db = await Quintet.open({ data: 'jest-data', extensions: [{ name: 'own', version: '1', functions }] });
        await db.query('CREATE EXTENSION own; CREATE EXTENSION pgcrypto; CREATE TABLE t (b bytea, j jsonb, d date)');
        await db.sql\`INSERT INTO t VALUES (\${Buffer.from('a')}, \${{ a: [1] }}, \${new Date(2020, 1, 2)})\`;
        const { rows } = await db.query(\`
          SELECT *, later(), to_tsvector('english', 'cats') AS stem
          FROM t, LATERAL (SELECT FROM pg_sleep(0.01)) s\`);
        expect(rows).toEqual([{ b: Buffer.from('a'), j: { a: [1] }, d: new Date(2020, 1, 2), later: 7, stem: "'cat':1" }]);
        await expect(db.query('SELECT 1 / 0')).rejects.toThrow('division by zero');
        jest.useRealTimers();
        await db.query("SELECT crypt('a', gen_salt('bf', 4))");
        await db.close();
      });`;
    const output = await bin(
      'jest',
      '--json',
      '--detectOpenHandles',
      ...examples(/\.jest\./),
      write('more.jest.test.js', more),
    );
    expect(JSON.parse(output)).toMatchObject({ numPassedTests: 3, numFailedTests: 0, openHandles: [] });
  });

  test('Vitest runs the fixture', async () => {
    expect(await bin('vitest', 'run', ...examples(/\.vitest\./))).toMatch(/Tests +2 passed/);
  });

  test('node:test runs it', async () => {
    expect(await run(folder, 'node', '--test', ...examples(/\.node\./))).toMatch(/pass 1\b/);
  });
});

test("from a git URL, the command and the README's first example run", async () => {
  await expectBasicsToWork(await project('git', `git+file://${PROJECT_ROOT.replace(/\/$/, '')}`));
});
