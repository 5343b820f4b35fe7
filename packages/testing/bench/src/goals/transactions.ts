/** Many short statements, from pgbench and sysbench. */
import { parsePgbenchReport, pgbench, Program } from '@quintet/interop';
import { type Engine, execute } from './engines.ts';
import type { Measure, Sizes, Suite } from './suite.ts';

/** What pgbench's tables and indexes take for each unit of scale. */
const MEGABYTES_PER_SCALE = 15;

export async function initialize({ url }: Engine, scale: number): Promise<void> {
  await pgbench(url, '--initialize', '--quiet', `--scale=${scale}`).output();
}

async function prepare(engine: Engine, scale: number): Promise<void> {
  await initialize(engine, scale);
  await execute(engine, 'CHECKPOINT');
}

function pgbenchRate(
  { seconds }: Sizes,
  name: string,
  ratio: number,
  script: string,
  clients: number,
  protocol = 'simple',
): Measure {
  const flags = [`--builtin=${script}`, `--client=${clients}`, `--protocol=${protocol}`, `--time=${seconds}`];
  return {
    ...{ name, unit: 'tps', goal: { ratio }, warmsUp: true },
    async run({ url }) {
      const { failed, tps } = parsePgbenchReport(await pgbench(url, '--no-vacuum', ...flags).output());
      if (failed > 0) throw new Error(`${failed} transactions failed on ${url}`);
      return tps;
    },
  };
}

export function cachedPgbench(sizes: Sizes): Suite {
  return {
    name: 'pgbench',
    settings: { shared_buffers: `${256 * sizes.times}MB` },
    prepare: (engine) => prepare(engine, 10 * sizes.times),
    measures: [
      pgbenchRate(sizes, 'select-only', 1.25, 'select-only', 8),
      pgbenchRate(sizes, 'select-only, prepared', 1.25, 'select-only', 8, 'prepared'),
      pgbenchRate(sizes, 'TPC-B', 1, 'tpcb-like', 8),
      pgbenchRate(sizes, 'simple-update', 1, 'simple-update', 8),
      pgbenchRate(sizes, 'TPC-B, 32 clients', 1.25, 'tpcb-like', 32),
      pgbenchRate(sizes, 'TPC-B, 1 client', 0.6, 'tpcb-like', 1),
    ],
  };
}

export function uncachedPgbench(sizes: Sizes): Suite {
  const scale = 100 * sizes.times;
  return {
    name: 'uncached',
    settings: { shared_buffers: `${(scale * MEGABYTES_PER_SCALE) / 10}MB` },
    prepare: (engine) => prepare(engine, scale),
    measures: [pgbenchRate(sizes, 'select-only, a tenth cached', 0.4, 'select-only', 8)],
  };
}

export function sysbench({ seconds, times }: Sizes): Suite {
  const invoke = ({ url }: Engine, ...args: string[]): Promise<string> => {
    const { hostname, port } = new URL(url);
    const server = [`--pgsql-host=${hostname}`, `--pgsql-port=${port}`, '--pgsql-user=postgres', '--pgsql-db=postgres'];
    const tables = ['--tables=4', `--table-size=${100_000 * times}`];
    return new Program('sysbench', ['oltp_read_write', '--db-driver=pgsql', ...server, ...tables, ...args]).output();
  };
  const run = async (engine: Engine): Promise<number> => {
    const report = await invoke(engine, '--threads=8', `--time=${seconds}`, 'run');
    return Number(/transactions: +\d+ +\(([\d.]+) per sec/.exec(report)![1]);
  };
  return {
    name: 'sysbench',
    settings: { shared_buffers: `${256 * times}MB` },
    async prepare(engine) {
      await invoke(engine, 'prepare');
      await execute(engine, 'VACUUM ANALYZE', 'CHECKPOINT');
    },
    measures: [{ name: 'sysbench read-write', unit: 'tps', goal: { ratio: 1 }, warmsUp: true, run }],
  };
}
