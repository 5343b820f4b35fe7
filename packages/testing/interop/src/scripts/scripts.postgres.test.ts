import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type PostgresServer, startPostgres } from '../postgres-server.ts';
import { PROJECT_ROOT } from '../server-process.ts';
import { refereedScriptPaths, runScript } from './sql-script.ts';

let postgres: PostgresServer;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.dispose());

test.each(refereedScriptPaths().map((path) => [relative(PROJECT_ROOT, path), path]))(
  "the answers in %s are PostgreSQL's",
  async (_name, path) => {
    const script = readFileSync(path, 'utf8');
    expect(await runScript(postgres.url, script)).toBe(script);
  },
);
