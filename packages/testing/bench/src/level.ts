/**
 * `npm run soak:level` runs pgbench, and fails unless files and memory level off: the peak of each in the last quarter of
 * the run may be only a little above its peak before that. pgbench's history is kept for a while and then deleted, as
 * it would otherwise grow by design.
 */
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parsePgbenchReport, pgbench, type ServerProcess, startServer } from '@quintet/interop';
import { Command } from 'commander';
import { count, residentMegabytes } from './side-by-side.ts';

const SAMPLES = 60;
const MEGABYTE = 2 ** 20;
/** Small, so that the log is recycled many times in one run. */
const MAX_WAL_MB = 128;
/** What a process may use beyond its cache: Node itself, the code, the JavaScript heap, and buffers in flight. */
const OVERHEAD_MB = 320;
const CACHE_SETTINGS: Readonly<Record<string, string>> = {
  frontend: 'frontend_buffers',
  'buffer-pool': 'shared_buffers',
};

/** In megabytes. */
interface Gauge {
  readonly name: string;
  read(): number | Promise<number>;
  /** The most that it may reach at the end, after an earlier peak. */
  allowed(earlier: number): number;
  /** The most that it may ever reach. */
  readonly ceiling?: number;
}

const { minutes, scale, clients } = new Command('npm run soak:level --')
  .option('--minutes <n>', 'the length of the run', count, 10)
  .option('--scale <n>', "pgbench's scale factor", count, 10)
  .option('--clients <n>', 'connections', count, 8)
  .parse()
  .opts<{ minutes: number; scale: number; clients: number }>();
const seconds = minutes * 60;
/** Every run sees at least twenty rounds of autovacuum. */
const naptime = Math.min(60, Math.ceil(seconds / 20));

async function gaugesOf(server: ServerProcess): Promise<Gauge[]> {
  const megabytes = async (sql: string): Promise<number> => Number((await server.query(sql))[0]!.bytes) / MEGABYTE;
  const sizeOf = (size: string, condition: string) => (): Promise<number> =>
    megabytes(
      `SELECT sum(${size}(relid)) AS bytes FROM pg_stat_user_tables WHERE relname ${condition} 'pgbench_history'`,
    );
  const wal = join(server.data, 'pg_wal');
  const fileSize = (name: string): number => statSync(join(wal, name), { throwIfNoEntry: false })?.size ?? 0;
  const gauges: Gauge[] = [
    { name: 'tables', read: sizeOf('pg_table_size', '<>'), allowed: (peak) => peak * 1.03 + 0.5 },
    // Its size follows the rate of transactions.
    { name: 'history', read: sizeOf('pg_table_size', '='), allowed: (peak) => peak * 1.25 },
    { name: 'indexes', read: sizeOf('pg_indexes_size', '<>'), allowed: (peak) => peak * 1.03 + 0.25 },
    {
      name: 'pg_wal',
      read: () => readdirSync(wal).reduce((sum, name) => sum + fileSize(name), 0) / MEGABYTE,
      allowed: (peak) => Math.max(peak + 16, MAX_WAL_MB),
    },
  ];
  for (const { name, pid } of await server.status()) {
    const setting = CACHE_SETTINGS[name];
    const cache = setting
      ? await megabytes(`SELECT setting::int8 * 8192 AS bytes FROM pg_settings WHERE name = '${setting}'`)
      : 0;
    const ceiling = cache + OVERHEAD_MB;
    gauges.push({ name, read: () => residentMegabytes(pid), allowed: (peak) => peak * 1.1 + 8, ceiling });
  }
  return gauges;
}

function printRow(label: string, cells: readonly (string | number | undefined)[]): void {
  const texts = cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(1) : (cell ?? '')));
  console.log(label.padEnd(14) + texts.map((text) => text.padStart(12)).join(''));
}

async function watch(server: ServerProcess, gauges: readonly Gauge[]): Promise<number[][]> {
  const load = pgbench(server.url, '--no-vacuum', `--client=${clients}`, `--time=${seconds}`);
  const samples: number[][] = [];
  const startMs = performance.now();
  try {
    while (samples.length < SAMPLES && load.running) {
      await sleep(Math.max(0, startMs + ((samples.length + 1) * seconds * 1000) / SAMPLES - performance.now()));
      await server.query(`DELETE FROM pgbench_history WHERE mtime < localtimestamp - interval '${naptime} s'`);
      const sample = await Promise.all(gauges.map((gauge) => gauge.read()));
      if (samples.push(sample) % 3 === 0) printRow(`${Math.round((performance.now() - startMs) / 1000)} s`, sample);
    }
    const { transactions, failed, tps } = parsePgbenchReport(await load.output());
    if (failed > 0) throw new Error(`${failed} transactions failed`);
    console.log(`\n${transactions} transactions, ${tps.toFixed(0)} a second\n`);
    return samples;
  } finally {
    await load.stop();
  }
}

/** Returns the names of those that fail. */
function judge(gauges: readonly Gauge[], samples: readonly number[][]): string[] {
  const peaks = (part: readonly number[][]): number[] =>
    gauges.map((_, at) => Math.max(...part.map((row) => row[at]!)));
  const [earlier, last] = [peaks(samples.slice(0, SAMPLES * 0.75)), peaks(samples.slice(SAMPLES * 0.75))];
  const allowed = gauges.map((gauge, at) => gauge.allowed(earlier[at]!));
  printRow('earlier peak', earlier);
  printRow('last quarter', last);
  printRow('allowed', allowed);
  printRow(
    'ceiling',
    gauges.map(({ ceiling }) => ceiling),
  );
  return gauges.flatMap(({ name, ceiling = Infinity }, at) => {
    if (Math.max(earlier[at]!, last[at]!) > ceiling) return `${name} is over its ceiling`;
    return last[at]! > allowed[at]! ? `${name} is still growing` : [];
  });
}

// Ctrl-C also reaches the server, whose failure then unwinds through the clean-up below.
process.on('SIGINT', () => undefined);
const server = await startServer({ settings: { autovacuum_naptime: naptime, max_wal_size: `${MAX_WAL_MB}MB` } });
try {
  console.log(`scale ${scale}, ${clients} clients, ${minutes} minutes, autovacuum every ${naptime} s`);
  console.log(`Sizes are in MB. A process's ceiling is its cache and ${OVERHEAD_MB} MB.\n`);
  await pgbench(server.url, '--initialize', '--quiet', `--scale=${scale}`).output();
  const gauges = await gaugesOf(server);
  printRow(
    '',
    gauges.map(({ name }) => name),
  );
  const failures = judge(gauges, await watch(server, gauges));
  console.log(failures.length === 0 ? '\nAll have levelled off.' : `\nFAILED: ${failures.join(', ')}`);
  process.exitCode = Number(failures.length > 0);
} finally {
  await server.dispose();
}
