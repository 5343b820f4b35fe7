import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Program, startServer } from '@quintet/interop';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../harness/both-servers.ts';

const JOBS = 200;
const WORKERS = 4;

const QUEUE = `
  const [url, role] = process.argv.slice(2);
  const boss = new (require('pg-boss'))(url);
  boss.on('error', (error) => (console.error(error), process.exit(1)));
  boss.start().then(async () => {
    if (role === 'sender') {
      await boss.createQueue('work', { retryLimit: 1 });
      await boss.insert(Array.from({ length: ${JOBS} }, (_, n) => ({ name: 'work', data: { n } })));
      await boss.maintain();
      return boss.stop({ wait: true });
    }
    const options = { batchSize: 5, pollingIntervalSeconds: 0.5, includeMetadata: true };
    await boss.work('work', options, async (jobs) => {
      if (jobs.some((job) => job.data.n % 50 === 0 && job.retryCount === 0)) throw new Error('to be tried again');
      for (const job of jobs) await boss.getDb().executeSql('INSERT INTO done VALUES ($1, $2)', [job.data.n, process.pid]);
    });
  });`;

test('pg-boss installs its schema, and several workers do each job once', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'queue.cjs'), QUEUE);
  const server = await startServer();
  onTestFinished(() => server.dispose());
  await server.query('CREATE TABLE done (n int, worker int)');
  const start = (role: string) => new Program(process.execPath, [join(folder, 'queue.cjs'), server.url, role]);
  await start('sender').output();
  const workers = Array.from({ length: WORKERS }, () => start('worker'));
  onTestFinished(async () => void (await Promise.all(workers.map((worker) => worker.stop('SIGKILL')))));

  const states = () =>
    server.query('SELECT state::text, count(*)::int, max(retry_count) AS retries FROM pgboss.job GROUP BY 1');
  await expect
    .poll(states, { timeout: 120_000, interval: 500 })
    .toEqual([{ state: 'completed', count: JOBS, retries: 1 }]);
  const tally =
    'SELECT count(*)::int AS runs, count(DISTINCT n)::int AS jobs, count(DISTINCT worker) > 1 AS shared FROM done';
  expect(await server.query(tally)).toEqual([{ runs: JOBS, jobs: JOBS, shared: true }]);
  expect(workers.map(({ running }) => running)).not.toContain(false);
});
