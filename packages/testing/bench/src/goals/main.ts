/** `npm run bench`: Quintet and PostgreSQL take turns at each measure, so that both meet the same noise. */
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { count, printMachine, printRow } from '../side-by-side.ts';
import { groupBy, tpch } from './analytics.ts';
import { bulk } from './bulk.ts';
import { drawChart } from './chart.ts';
import { type Engine, startPostgresEngine, startQuintetEngine } from './engines.ts';
import { latency } from './latency.ts';
import { cellsOf, COLUMNS, type Result, type Round, summarize } from './results.ts';
import type { Measure, Sizes, Suite } from './suite.ts';
import { cachedPgbench, sysbench, uncachedPgbench } from './transactions.ts';

const IDLE_MS = 2000;

interface Options extends Sizes {
  readonly rounds: number;
  readonly embedded?: boolean;
  readonly chart?: string;
}

const command = new Command('npm run bench --')
  .argument('[suites...]', 'which to run, if not all')
  .option('--seconds <n>', 'the length of each timed run', count, 8)
  .option('--rounds <n>', 'runs of each measure on each server', count, 3)
  .option('--times <n>', 'multiplies the amounts of data', count, 1)
  .option('--embedded', 'run Quintet as one process')
  .option('--chart <file>', 'draw the ratios as an SVG')
  .parse();
const options = command.opts<Options>();

async function compare(measure: Measure, quintet: Engine, postgres: Engine): Promise<Result> {
  const round = async (): Promise<Round> => [await measure.run(quintet), await measure.run(postgres)];
  if (measure.warmsUp) await round();
  const rounds: Round[] = [];
  while (rounds.length < options.rounds) rounds.push(await round());
  const result = summarize(measure, rounds);
  printRow(measure.name, ...cellsOf(result));
  for (const [name, ratio] of result.parts) printRow(`  ${name}`, '', '', ratio.toFixed(2));
  return result;
}

async function runSuite({ name, settings, prepare, measures }: Suite): Promise<Result[]> {
  const engines: Engine[] = [];
  try {
    const postgres = await startPostgresEngine(settings);
    engines.push(postgres);
    const quintet = await startQuintetEngine(settings, options.embedded ?? false);
    engines.push(quintet);
    await sleep(IDLE_MS);
    const idle = quintet.residentMegabytes();
    for (const engine of engines) await prepare(engine);
    const results: Result[] = [];
    for (const measure of measures) results.push(await compare(measure, quintet, postgres));
    console.log(
      `  ${name}: Quintet's memory went from ${idle.toFixed(0)} MB, idle, to ${quintet.residentMegabytes().toFixed(0)}`,
    );
    return results;
  } finally {
    for (const engine of engines) await engine.dispose();
  }
}

const suites = [cachedPgbench, sysbench, groupBy, tpch, bulk, uncachedPgbench, latency].map((make) => make(options));
const names = suites.map(({ name }) => name);
for (const name of command.args) if (!names.includes(name)) command.error(`The suites are ${names.join(', ')}.`);

await printMachine();
// Ctrl-C also reaches the servers, whose failure then unwinds through the clean-up.
process.on('SIGINT', () => undefined);
printRow('', ...COLUMNS);
const results: Result[] = [];
for (const suite of suites) {
  if (command.args.length === 0 || command.args.includes(suite.name)) results.push(...(await runSuite(suite)));
}
if (options.chart) writeFileSync(options.chart, drawChart(results));
