import { format } from 'prettier';
import { expect, test } from 'vitest';
import { type Failpoint, FAILPOINTS, Failpoints } from './failpoints.ts';

const INTRODUCTION = `# Failpoints

A failpoint names a step that is too brief to hit with \`kill -9\`. On a server that was started with \`--faults\`,
[\`quintet fault at\`](../command-line.md#quintet-fault) crashes or stalls the service when it next gets there.

\`\`\`sh
quintet fault at checkpoint.logged
psql -h 127.0.0.1 -U postgres -c CHECKPOINT   # the frontend dies before pg_control is written
\`\`\`

The server's own work, such as autovacuum, reaches failpoints too. The frontend sends the log in batches, so a plain crash
would lose the step itself. Where the table says so, it first makes the log durable up to exactly that step.

| Name | Service | At that moment | The log ends here |
|---|---|---|---|
`;

test('the manual lists the failpoints as they are declared (vitest -u rewrites it)', async () => {
  const rows = Object.entries<Failpoint>(FAILPOINTS).map(
    ([name, { service, description, endsLog }]) =>
      `| \`${name}\` | ${service} | ${description} | ${endsLog ? 'yes' : ''} |`,
  );
  const page = await format(INTRODUCTION + rows.join('\n'), { parser: 'markdown' });
  await expect(page).toMatchFileSnapshot('../../../../docs/faults/failpoints.md');
});

test('a trap lets some pass, springs as often as it should, and counts only its own application', () => {
  const failpoints = new Failpoints();
  failpoints.set({ point: 'lost-commit-reply', skip: 1, times: 2, applicationName: 'shop' }, () => undefined);
  const struck = ['psql', 'shop', 'shop', '', 'shop', 'shop'].map((name) =>
    failpoints.reach('lost-commit-reply', name),
  );
  expect(struck).toEqual([false, false, true, false, true, false]);
  expect(failpoints.hasTraps).toBe(false);
});
