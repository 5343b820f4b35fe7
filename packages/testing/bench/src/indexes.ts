/**
 * `npm run bench:indexes -- [--rows N] [NAME]...` times a selective query by each index method and by a sequential scan,
 * beside PostgreSQL, and fails unless each index is ten times as fast.
 */
import { Command } from 'commander';
import pg from 'pg';
import { count, median, printRow, withBothServers } from './side-by-side.ts';

const WANTED_SPEEDUP = 10;
const [SCANS, SEARCHES, WARM_UP, INSERTED_ROWS] = [3, 40, 20, 10_000];

/** A number below a million that looks random. */
const scatter = (factor: number): string => `(n::int8 * n % 1000003 * ${factor} % 999983)::int`;
const SPOT = `point(${scatter(7919)} / 1000.0, ${scatter(104_729)} / 1000.0)`;
const inWindow = (k: number): string =>
  `WHERE v <@ box(point(${k % 990}, ${k % 977}), point(${(k % 990) + 10}, ${(k % 977) + 10}))`;
const nearest = (k: number): string => `ORDER BY v <-> point(${k % 990}, ${k % 977}) LIMIT 10`;

interface Case {
  readonly index: string;
  /** Of the row numbered `n`. */
  readonly value: string;
  /** `k` differs from one run to the next. */
  readonly queries: Readonly<Record<string, (k: number) => string>>;
}

const CASES: readonly Case[] = [
  { index: 'hash (v)', value: 'md5(n::text)', queries: { 'hash, text': (k) => `WHERE v = md5('${k}')` } },
  {
    index: 'gin (v)',
    value: `ARRAY[n % 10, 10 + ${scatter(7919)} % 10000, 10 + ${scatter(104_729)} % 10000]`,
    queries: { 'gin, array': (k) => `WHERE v @> ARRAY[${k % 10}, ${10 + (k % 10_000)}]` },
  },
  {
    index: 'gin (v jsonb_path_ops)',
    value: `jsonb_build_object('kind', n % 10, 'user', ${scatter(7919)} % 50000)`,
    queries: { 'gin, jsonb': (k) => `WHERE v @> '{"user": ${k % 50_000}}'` },
  },
  {
    index: 'gin (v)',
    value: `('w' || n % 100 || ' x' || ${scatter(7919)} % 1000 || ' y' || ${scatter(104_729)} % 50000)::tsvector`,
    queries: { 'gin, tsvector': (k) => `WHERE v @@ 'w${k % 100} & x${k % 1000}'::tsquery` },
  },
  {
    index: 'gin (v gin_trgm_ops)',
    value: 'left(md5(n::text), 12)',
    queries: { 'gin, trigram': (k) => `WHERE v LIKE '%${(k + 0x10000).toString(16).slice(-5)}%'` },
  },
  { index: 'gist (v)', value: SPOT, queries: { 'gist, point': inWindow, 'gist, nearest': nearest } },
  {
    index: 'gist (v)',
    value: `int4range(${scatter(7919)}, ${scatter(7919)} + 1 + n % 50)`,
    queries: { 'gist, range': (k) => `WHERE v && int4range(${k}, ${k + 20})` },
  },
  { index: 'spgist (v)', value: SPOT, queries: { 'spgist, point': inWindow, 'spgist, nearest': nearest } },
  {
    index: 'spgist (v)',
    value: `'https://example.org/' || left(md5(n::text), 12)`,
    queries: { 'spgist, prefix': (k) => `WHERE v ^@ 'https://example.org/${(k + 0x10000).toString(16).slice(-4)}'` },
  },
  {
    index: 'brin (v) WITH (pages_per_range = 32)',
    value: `timestamp '2020-01-01' + n * interval '1 second'`,
    queries: {
      'brin, timestamp': (k) => {
        const at = (seconds: number): string => new Date(Date.UTC(2020, 0, 1, 0, 0, seconds)).toISOString();
        return `WHERE v BETWEEN '${at(k)}' AND '${at(k + 1000)}'`;
      },
    },
  },
];

const program = new Command().option('--rows <n>', 'in each table', count, 1_000_000).argument('[names...]').parse();
const { rows } = program.opts<{ rows: number }>();
const isWanted = (name: string): boolean =>
  program.args.length === 0 || program.args.some((part) => name.includes(part));

async function timed(client: pg.Client, sql: string): Promise<{ ms: number; answer: string }> {
  const start = performance.now();
  const { rows: answer } = await client.query({ text: sql, rowMode: 'array' });
  return { ms: performance.now() - start, answer: String(answer) };
}

/** The median time of some runs, and the answer of the last. The last run has the same operands whatever their number. */
async function search(
  client: pg.Client,
  tail: (k: number) => string,
  runs: number,
): Promise<{ ms: number; answer: string }> {
  const results = [];
  for (let run = runs; run > 0; run--) {
    results.push(
      await timed(client, `SELECT count(*), sum(n) FROM (SELECT n FROM t ${tail(((run * 7717) % rows) + 1)}) found`),
    );
  }
  return { ms: median(results.map(({ ms }) => ms)), answer: results.at(-1)!.answer };
}

const [searches, upkeep]: [string[][], string[][]] = [[], []];

async function measure(clients: readonly pg.Client[], { index, value, queries }: Case): Promise<void> {
  const onBoth = async (sql: string): Promise<number[]> => [
    (await timed(clients[0]!, sql)).ms,
    (await timed(clients[1]!, sql)).ms,
  ];
  const numbered = (first: number, last: number): string =>
    `SELECT n, ${value} AS v FROM generate_series(${first}, ${last}) n`;
  await onBoth(`CREATE TABLE t AS ${numbered(1, rows)}`);
  await onBoth('VACUUM ANALYZE t');
  const scans = [];
  for (const tail of Object.values(queries)) scans.push(await search(clients[0]!, tail, SCANS));
  const builds = await onBoth(`CREATE INDEX ON t USING ${index}`);
  await onBoth('CHECKPOINT');
  for (const [name, tail] of Object.entries(queries)) {
    for (const client of clients) await search(client, (k) => tail(k + 1), WARM_UP);
    const [scan, ours, theirs] = [
      scans.shift()!,
      await search(clients[0]!, tail, SEARCHES),
      await search(clients[1]!, tail, SEARCHES),
    ];
    if (ours.answer !== scan.answer || ours.answer !== theirs.answer)
      throw new Error(`${name} gave ${ours.answer}, a scan ${scan.answer}, and PostgreSQL ${theirs.answer}`);
    if (scan.ms < ours.ms * WANTED_SPEEDUP) process.exitCode = 1;
    searches.push([name, scan.ms.toFixed(0), ours.ms.toFixed(2), (scan.ms / ours.ms).toFixed(0), theirs.ms.toFixed(2)]);
    printRow(...(searches.at(-1) as [string]));
  }
  const insertions = await onBoth(`INSERT INTO t ${numbered(rows + 1, rows + INSERTED_ROWS)}`);
  upkeep.push([
    Object.keys(queries)[0]!,
    ...builds.map((ms) => (ms / 1000).toFixed(1)),
    ...insertions.map((ms) => ((ms * 1000) / INSERTED_ROWS).toFixed(0)),
  ]);
  await onBoth('DROP TABLE t');
}

await withBothServers({ settings: { frontend_buffers: '256MB' } }, async (server, postgresUrl) => {
  const clients = [await server.connect(), new pg.Client(postgresUrl)];
  await clients[1]!.connect();
  for (const client of clients) await client.query('CREATE EXTENSION pg_trgm; SET jit = off');
  printRow('', 'scan ms', 'index ms', 'times as fast', 'PostgreSQL ms');
  for (const each of CASES) if (Object.keys(each.queries).some(isWanted)) await measure(clients, each);
  console.log();
  printRow('', 'build s', 'PostgreSQL s', 'insert µs', 'PostgreSQL µs');
  for (const row of upkeep) printRow(...(row as [string]));
  await Promise.all(clients.map((client) => client.end()));
});
