/** `npm run bench:spill -- [ROWS]...` sorts, joins and groups ever more rows in 4 MB, and watches the frontend's memory. */
import pg from 'pg';
import { printRow, residentMegabytes, withBothServers } from './side-by-side.ts';

const SAMPLE_INTERVAL_MS = 200;
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1e6, 3e6, 1e7];

/** The rows come from a function, so that no page cache grows meanwhile. */
function rows(count: number): string {
  return `(SELECT n * 7919 % 15485863 AS key, 'row ' || n AS label FROM generate_series(1::bigint, ${count}) n OFFSET 0)`;
}

const WORK: Readonly<Record<string, (count: number) => string>> = {
  sort: (count) => `SELECT * FROM ${rows(count)} a ORDER BY key OFFSET ${count - 1}`,
  'hash join': (count) =>
    `SELECT count(*), max(a.label), max(b.label) FROM ${rows(count)} a JOIN ${rows(count)} b USING (key)`,
  'hash aggregate': (count) =>
    `SELECT count(*), max(last) FROM (SELECT key, max(label) AS last FROM ${rows(count)} a GROUP BY key) g`,
};

async function run(
  client: pg.Client,
  sql: string,
  pid: number,
): Promise<{ answer: string; seconds: number; peak: number }> {
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, residentMegabytes(pid))), SAMPLE_INTERVAL_MS);
  const start = performance.now();
  const { rows: answer } = await client.query({ text: sql, rowMode: 'array' }).finally(() => clearInterval(sampler));
  return { answer: String(answer), seconds: (performance.now() - start) / 1000, peak };
}

await withBothServers({}, async (server, postgresUrl) => {
  const [quintet, postgres] = [await server.connect(), new pg.Client(postgresUrl)];
  await postgres.connect();
  const frontend = (await server.status()).find(({ name }) => name === 'frontend')!.pid;
  const backend = (await postgres.query<{ pid: number }>('SELECT pg_backend_pid() AS pid')).rows[0]!.pid;
  for (const client of [quintet, postgres])
    await client.query("SET work_mem = '4MB'; SET enable_mergejoin = off; SET enable_sort = off; SET jit = off");

  console.log(`The idle frontend has ${residentMegabytes(frontend).toFixed(0)} MB.`);
  printRow('', 'frontend MB', 'backend MB', 'Quintet s', 'PostgreSQL s');
  for (const [name, sqlFor] of Object.entries(WORK)) {
    for (const count of sizes) {
      const [ours, theirs] = [await run(quintet, sqlFor(count), frontend), await run(postgres, sqlFor(count), backend)];
      if (ours.answer !== theirs.answer)
        throw new Error(`${name} gave ${ours.answer}, and PostgreSQL ${theirs.answer}`);
      printRow(
        `${name} ${count}`,
        ours.peak.toFixed(0),
        theirs.peak.toFixed(0),
        ours.seconds.toFixed(1),
        theirs.seconds.toFixed(1),
      );
    }
  }
  await Promise.all([quintet.end(), postgres.end()]);
});
