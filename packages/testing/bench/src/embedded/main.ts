/** The embedded API beside PGlite. Each figure comes from fresh processes, and the two engines take turns. */
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Program, PROJECT_ROOT } from '@quintet/interop';
import { Command } from 'commander';
import { count, median, printRow } from '../side-by-side.ts';

const PGLITE = join(PROJECT_ROOT, 'clients/node_modules/@electric-sql/pglite');
/** What `import` of each package leads to. */
const ENTRIES = { quintet: join(PROJECT_ROOT, 'dist/index.js'), pglite: join(PGLITE, 'dist/index.js') };
const SUBJECT = join(PROJECT_ROOT, 'packages/testing/bench/src/embedded/subject.mjs');
const COPIES_PER_PROCESS = 11;
const WORK_SECONDS = 2;

type Engine = keyof typeof ENTRIES;
type Time = { ms: number; cpuMs: number };
type Sample = { made: number; residentMb: number; liveMb: number };

async function measure<T>(engine: Engine, args: string[], nodeFlags: string[] = []): Promise<T> {
  const env = { ENTRY: pathToFileURL(ENTRIES[engine]).href };
  return JSON.parse(await new Program(process.execPath, [...nodeFlags, SUBJECT, engine, ...args], env).output()) as T;
}

async function alternating<T>(rounds: number, ...args: string[]): Promise<Record<Engine, T[]>> {
  const results: Record<Engine, T[]> = { quintet: [], pglite: [] };
  for (let round = 0; round < rounds; round++) {
    for (const engine of ['quintet', 'pglite'] as const) results[engine].push(await measure<T>(engine, args));
  }
  return results;
}

function compare<T>(label: string, results: Record<Engine, T[]>, figuresOf: (result: T) => number | number[]): void {
  const [ours, theirs] = [results.quintet, results.pglite].map((each) => median(each.flatMap(figuresOf)));
  printRow(label, ours!.toFixed(1), theirs!.toFixed(1), `${(theirs! / ours!).toFixed(1)}x`);
}

const { rounds, forks } = new Command('npm run bench:embedded --')
  .option('--rounds <n>', 'processes for each engine and figure', count, 5)
  .option('--forks <n>', 'how many to make and close while memory is watched', count, 1000)
  .parse()
  .opts<{ rounds: number; forks: number }>();

const { version } = JSON.parse(readFileSync(join(PGLITE, 'package.json'), 'utf8')) as { version: string };
console.log(`PGlite ${version}, Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}\n`);
printRow('median', 'Quintet', 'PGlite', 'ratio');

const opens = await alternating<Time & { residentMb: number }>(rounds, 'open');
compare('import to first row, ms', opens, ({ ms }) => ms);
compare('  processor time, ms', opens, ({ cpuMs }) => cpuMs);
compare('  resident memory, MB', opens, ({ residentMb }) => residentMb);

const copies = await alternating<Time[]>(rounds, 'fork', String(COPIES_PER_PROCESS));
compare('copy of 50 tables, ms', copies, (times) => times.map(({ ms }) => ms));
compare('  processor time, ms', copies, (times) => times.map(({ cpuMs }) => cpuMs));
compare('  the first copy alone, ms', copies, (times) => times[0]!.ms);

const rates = await alternating<Record<'point' | 'insert' | 'groupBy', number>>(rounds, 'work', String(WORK_SECONDS));
compare('point query, µs', rates, ({ point }) => 1e6 / point);
compare('insert, µs', rates, ({ insert }) => 1e6 / insert);
compare('filtered GROUP BY, ms', rates, ({ groupBy }) => 1e3 / groupBy);

console.log();
printRow('forks made and closed', 'resident MB', 'live MB');
for (const { made, residentMb, liveMb } of await measure<Sample[]>(
  'quintet',
  ['many', String(forks)],
  ['--expose-gc'],
)) {
  printRow(String(made), residentMb.toFixed(1), liveMb.toFixed(1));
}
