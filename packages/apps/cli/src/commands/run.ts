import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import { errorCodeOf, parseSettingArgument } from '@quintet/runtime';
import { Quintet } from '../library/quintet.ts';

const PASSED_ON = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
/** What a shell exits with when it cannot run a command. */
const FAILURES: Readonly<Record<string, readonly [reason: string, exitCode: number]>> = {
  ENOENT: ['there is no such command', 127],
  EACCES: ['permission denied', 126],
};

/** Runs a command beside a database in memory. Resolves with the code to exit with, which is the command's. */
export async function run(command: string, args: string[], port: number, settings: string[]): Promise<number> {
  const db = await Quintet.open({ settings: Object.fromEntries(settings.map(parseSettingArgument)) });
  try {
    const child = spawn(command, args, { stdio: 'inherit', env: environmentFor(await db.listen({ port })) });
    // The database must outlast the command, which may need it to clean up.
    for (const signal of PASSED_ON) process.on(signal, () => isFromTerminal(signal) || child.kill(signal));
    try {
      const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
      return code ?? 128 + constants.signals[signal];
    } catch (error) {
      const [reason, exitCode] = FAILURES[errorCodeOf(error) ?? ''] ?? [(error as Error).message, 126];
      console.error(`quintet: cannot run "${command}": ${reason}`);
      return exitCode;
    }
  } finally {
    await db.close();
  }
}

/** A terminal sends these to the command as well, which might take a second one for an order to stop at once. */
function isFromTerminal(signal: NodeJS.Signals): boolean {
  return process.stdin.isTTY && (signal === 'SIGINT' || signal === 'SIGQUIT');
}

/** A variable that leads to some other server must not be left, for the command may be about to drop every table. */
function environmentFor(url: string): NodeJS.ProcessEnv {
  const { hostname, port } = new URL(url);
  const host = hostname.replace(/^\[|\]$/g, '');
  const own = { DATABASE_URL: url, PGHOST: host, PGPORT: port, PGUSER: 'postgres', PGDATABASE: 'postgres' };
  return { ...process.env, PGHOSTADDR: undefined, PGSERVICE: undefined, PGSSLMODE: undefined, ...own };
}
