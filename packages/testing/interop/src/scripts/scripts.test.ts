import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { PROJECT_ROOT, type ServerProcess, startServer } from '../server-process.ts';
import { runScript, scriptPaths } from './sql-script.ts';

let server: ServerProcess;
beforeAll(async () => void (server = await startServer({ embedded: true, settings: { fsync: 'off' } })));
afterAll(() => server.dispose());

test.each(scriptPaths().map((path) => [relative(PROJECT_ROOT, path), path]))('%s', async (_name, path) => {
  const script = readFileSync(path, 'utf8');
  expect(await runScript(server.url, script)).toBe(script);
});
