/** Runs pgbench on Quintet and on PostgreSQL in alternation, so that both meet the same noise, and prints the ratios. */
import { parsePgbenchReport, pgbench } from '@quintet/interop';
import { Command, Option } from 'commander';
import { count, median, printRow, withBothServers } from './side-by-side.ts';

const WORKLOADS = ['select-only', 'tpcb-like'];

interface Options {
  readonly scale: number;
  readonly clients: number;
  readonly seconds: number;
  readonly rounds: number;
  readonly protocol: string;
  readonly embedded?: boolean;
}

const options = new Command('npm run bench --')
  .option('--scale <n>', "pgbench's scale factor", count, 10)
  .option('--clients <n>', 'connections', count, 8)
  .option('--seconds <n>', 'the length of each run', count, 10)
  .option('--rounds <n>', 'runs of each workload on each server', count, 3)
  .addOption(new Option('--protocol <mode>').choices(['simple', 'extended', 'prepared']).default('simple'))
  .option('--embedded', 'run Quintet as one process')
  .parse()
  .opts<Options>();

async function measure(url: string, workload: string, seconds: number): Promise<number> {
  const flags = [`--builtin=${workload}`, `--client=${options.clients}`, `--protocol=${options.protocol}`];
  const report = parsePgbenchReport(await pgbench(url, ...flags, '--no-vacuum', `--time=${seconds}`).output());
  if (report.failed > 0) throw new Error(`${report.failed} transactions failed on ${url}`);
  return report.tps;
}

async function compare(quintetUrl: string, postgresUrl: string): Promise<void> {
  const urls = [quintetUrl, postgresUrl];
  for (const url of urls) await pgbench(url, '--initialize', '--quiet', `--scale=${options.scale}`).output();
  printRow('', 'Quintet tps', 'PostgreSQL tps', 'ratio');
  for (const workload of WORKLOADS) {
    // Fills the caches of both, and lets V8 compile.
    for (const url of urls) await measure(url, workload, Math.ceil(options.seconds / 3));
    const rounds: [quintet: number, postgres: number, ratio: number][] = [];
    const print = (label: string, [ours, theirs, ratio]: readonly number[]): void =>
      printRow(`${workload} ${label}`, ours!.toFixed(0), theirs!.toFixed(0), ratio!.toFixed(2));
    while (rounds.length < options.rounds) {
      const ours = await measure(quintetUrl, workload, options.seconds);
      const theirs = await measure(postgresUrl, workload, options.seconds);
      print(`round ${rounds.push([ours, theirs, ours / theirs])}`, rounds.at(-1)!);
    }
    print(
      'median',
      [0, 1, 2].map((column) => median(rounds.map((round) => round[column]!))),
    );
  }
}

console.log(`scale ${options.scale}, ${options.clients} clients, ${options.protocol} protocol, fsync and checksums on`);
await withBothServers({ embedded: options.embedded }, (quintet, postgresUrl) => compare(quintet.url, postgresUrl));
