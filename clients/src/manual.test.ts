/** Holds `docs/clients.md` to what it says. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from '@quintet/interop';
import { expect, test } from 'vitest';
import { emptyDatabase, python, runIn, scratchFolder } from './harness/both-servers.ts';

const PAGE = readFileSync(join(PROJECT_ROOT, 'docs/clients.md'), 'utf8');
const EXAMPLES = [...PAGE.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, language, code]) => [language!, code!]);

test.each(EXAMPLES)('the example in %s prints what its comments say', async (language, code) => {
  const [folder, url] = [scratchFolder(), await emptyDatabase('quintet')];
  const file = `example.${language}`;
  writeFileSync(join(folder, file), code);
  const output = await (language === 'js' ? runIn(folder, url, process.execPath, file) : python(folder, url, file));
  expect(output).toEqual(code.match(/(?<= (\/\/|#) ).*/g));
});

test('the versions of npm packages are those that are tested', () => {
  const { packages } = JSON.parse(readFileSync(join(PROJECT_ROOT, 'clients/package-lock.json'), 'utf8'));
  const listed = [...PAGE.matchAll(/^\| `(.+?)` +\| ([\d.]+)/gm)].map(([, name, version]) => [name, version]);
  expect(listed).not.toHaveLength(0);
  expect(listed).toEqual(
    listed.map(([name]) => [name, packages[`node_modules/${name}`].version.replace(/\.\d+$/, '')]),
  );
});
