import pg from 'pg';
import { parseIntoClientConfig } from 'pg-connection-string';
import { CheckReport } from '../check/check-report.ts';
import { checkServer } from '../check/server-check.ts';
import { readRoster } from '../folder/roster.ts';
import type { ServerOptions } from '../hosting.ts';

/** As those of pg_amcheck. */
const EXIT_CODES = { sound: 0, incomplete: 1, damaged: 2 } as const;

export interface CheckFlags {
  readonly url?: string;
  readonly json?: boolean;
  /** In milliseconds. */
  readonly lockTimeout: number;
}

/** Resolves with the exit code. */
export async function check(options: ServerOptions, flags: CheckFlags): Promise<number> {
  const report = new CheckReport();
  const url = flags.url ?? urlOfServerOn(options.data);
  if (url === undefined) await (await import('../check/folder-check.ts')).checkFolder(options, report);
  else await checkServer({ connect: (database) => connect(url, database), lockTimeoutMs: flags.lockTimeout }, report);
  const text = flags.json ? JSON.stringify(report, undefined, 2) : String(report);
  await new Promise((resolve) => process.stdout.write(`${text}\n`, resolve));
  return EXIT_CODES[report.verdict];
}

/** Undefined if none is running. */
function urlOfServerOn(data: string): string | undefined {
  const frontend = readRoster(data)?.find(({ name }) => name === 'frontend');
  if (!frontend) return undefined;
  if (frontend.port === undefined) throw new Error(`the server on "${data}" has no known port: give its --url`);
  return `postgres://postgres@${/^(.*):\d+$/.exec(frontend.address ?? '')?.[1] ?? '127.0.0.1'}:${frontend.port}/postgres`;
}

async function connect(url: string, database?: string): Promise<pg.Client> {
  const client = new pg.Client({ ...parseIntoClientConfig(url), ...(database !== undefined && { database }) });
  // A lost connection shows as the failure of its next query.
  await client.on('error', () => undefined).connect();
  return client;
}
