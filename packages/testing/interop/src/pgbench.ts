import { postgresTool } from './postgres-tools.ts';
import type { Program } from './server-process.ts';

export function pgbench(url: string, ...args: string[]): Program {
  return postgresTool('pgbench', ...args, url);
}

export interface PgbenchReport {
  readonly transactions: number;
  readonly failed: number;
  readonly tps: number;
}

export function parsePgbenchReport(output: string): PgbenchReport {
  const figure = (pattern: RegExp): number => {
    const [, digits] = pattern.exec(output) ?? [];
    if (digits === undefined) throw new Error(`pgbench's report lacks ${pattern}:\n${output}`);
    return Number(digits);
  };
  return {
    transactions: figure(/actually processed: (\d+)/),
    failed: figure(/failed transactions: (\d+)/),
    tps: figure(/tps = ([\d.]+)/),
  };
}
