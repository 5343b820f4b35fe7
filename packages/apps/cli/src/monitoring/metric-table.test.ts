import { readFileSync } from 'node:fs';
import { format } from 'prettier';
import { expect, test } from 'vitest';
import { METRICS } from './metric-table.ts';

const PAGE = '../../../../../docs/monitoring.md';

test('the manual lists the metrics as they are declared (vitest -u rewrites the table)', async () => {
  const rows = METRICS.map(({ name, help }) => `| \`${name}\` | ${help} |\n`);
  const page = readFileSync(new URL(PAGE, import.meta.url), 'utf8');
  const rewritten = page.replace(
    /^\| Metric .*\n(\|.*\n)*/m,
    () => `| Metric | Meaning |\n|---|---|\n${rows.join('')}`,
  );
  expect(rewritten).toContain('| Metric | Meaning |');
  await expect(await format(rewritten, { parser: 'markdown' })).toMatchFileSnapshot(PAGE);
});
