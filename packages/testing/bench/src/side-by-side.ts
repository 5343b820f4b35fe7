/** What the benchmarks share: both servers, fresh and with their default settings, and a way to print a table. */
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { postgresTool, type ServerOptions, type ServerProcess, startPostgres, startServer } from '@quintet/interop';
import { InvalidArgumentError } from 'commander';

/** Reads the value of a flag. */
export function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a positive whole number.');
  return Number(text);
}

export function residentMegabytes(pid: number): number {
  return Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)])) / 1024;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export function printRow(label: string, ...cells: string[]): void {
  console.log(label.padEnd(30) + cells.map((cell) => cell.padStart(16)).join(''));
}

export async function printMachine(): Promise<void> {
  const version = (await postgresTool('postgres', '--version').output()).trim();
  console.log(`${version}, Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}\n`);
}

export async function withBothServers(
  options: ServerOptions,
  work: (quintet: ServerProcess, postgresUrl: string) => Promise<void>,
): Promise<void> {
  await printMachine();
  // Ctrl-C also reaches the servers, whose failure then unwinds through the clean-up below.
  process.on('SIGINT', () => undefined);
  const postgres = await startPostgres();
  try {
    const quintet = await startServer(options);
    await work(quintet, postgres.url).finally(() => quintet.dispose());
  } finally {
    postgres.dispose();
  }
}
