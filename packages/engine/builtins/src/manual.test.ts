import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { builtinsWith } from './builtins.ts';
import { EXTENSIONS } from './extensions/index.ts';

const BUILTINS = builtinsWith(EXTENSIONS);
const PAGE = fileURLToPath(new URL('../../../../docs/compatibility.md', import.meta.url));
const FIRST_HEADING = '## Types\n';
const LINE = /\S.{0,118}(?= |$)/g;

function listOf(things: readonly { name: string }[]): string {
  const names = [...new Set(things.map(({ name }) => name))].sort().map((name) => `\`${name}\``);
  return names.join(', ').match(LINE)!.join('\n');
}

test('the manual lists the types and functions as they are declared (vitest -u rewrites it)', async () => {
  // The functions behind operators have names too, but nobody calls them by those.
  const behindOperators = new Set(BUILTINS.allOperators().map((operator) => operator.function));
  const routines = BUILTINS.allRoutines().filter(({ oid }) => !behindOperators.has(oid));
  const ofKind = (wanted: string) => listOf(routines.filter(({ kind }) => kind === wanted));
  const sections = [
    'The rest of this page is generated from the code. There are also arrays, enums, domains and composite types.',
    listOf(BUILTINS.types),
    '## Operators',
    listOf(BUILTINS.allOperators()),
    '## Functions',
    ofKind('function'),
    '## Aggregates',
    ofKind('aggregate'),
    '## Window functions',
    ofKind('window'),
    ...BUILTINS.extensions
      .filter(({ routines }) => routines.length > 0)
      .flatMap(({ name, routines }) => [`## Extension ${name}`, listOf(routines)]),
  ];
  const [written] = readFileSync(PAGE, 'utf8').split(FIRST_HEADING);
  await expect(`${written}${FIRST_HEADING}\n${sections.join('\n\n')}\n`).toMatchFileSnapshot(PAGE);
});
