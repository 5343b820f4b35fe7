#!/usr/bin/env node
/** The `quintet` command. Each subcommand loads its own code, so that a process starts with no more than it needs. */
import { resolve } from 'node:path';
import { BACKING_SERVICES, SERVICE_NAMES, type ServiceName } from '@quintet/rpc';
import { parseSettingArgument } from '@quintet/runtime';
import { Argument, Command, Option } from 'commander';
import { collect, count, dataOption, duration, positiveInteger } from './arguments.ts';
import { addBackupCommands } from './backup-commands.ts';
import type { CheckFlags } from './commands/check.ts';
import type { ServiceFlags } from './commands/service.ts';
import type { SqlOptions } from './commands/sql.ts';
import { exitWith, STOP_SIGNALS, type StopMode } from './exit.ts';
import { addChaosCommand, addFaultCommand } from './fault-commands.ts';
import { addExamples } from './help-examples.ts';
import type { ServerOptions } from './hosting.ts';
import type { ImportOptions } from './import/options.ts';

/** Set by the build. */
declare const QUINTET_VERSION: string;

interface ServerFlags {
  readonly data: string;
  readonly port?: string;
  readonly c?: string[];
  readonly faults?: boolean;
}

function urlOption(): Option {
  return new Option('--url <url>', 'the server').default('postgres://postgres@127.0.0.1:5432/postgres');
}

function serverCommand(name: string): Command {
  return program
    .command(name)
    .addOption(dataOption())
    .option('-p, --port <n>', "the port of PostgreSQL's protocol; 0 picks a free one (default: 5432)")
    .option('-c <name=value>', 'a setting, which overrides postgresql.conf; may be repeated', collect);
}

function serverOptions({ data, port, c = [], faults }: ServerFlags): ServerOptions {
  if (data === '') throw new Error('--data needs the name of a folder');
  const assignments = [...c, ...(faults ? ['fault_injection=on'] : [])].map(parseSettingArgument);
  return { data: resolve(data), assignments: port === undefined ? assignments : [...assignments, ['port', port]] };
}

const program = new Command('quintet')
  .description("PostgreSQL's engine as five gRPC services")
  .version(QUINTET_VERSION)
  // What follows the command that `quintet run` is given belongs to that command.
  .enablePositionalOptions();

serverCommand('start')
  .description('run a server in the foreground, creating the data folder if need be')
  .option('--embedded', 'run the five services in this one process')
  .option('--faults', 'let "quintet fault" and the admin API inject faults')
  .option('--readers <n>', 'also run this many read-only frontends, on the next ports', (text) => count(text), 0)
  .action(async (flags: ServerFlags & { embedded?: boolean; readers: number }) => {
    const { start } = await import('./commands/start.ts');
    await start(serverOptions(flags), flags.embedded === true, flags.readers);
  });

program
  .command('stop')
  .description('shut down the server on a folder, and wait for it')
  .addOption(dataOption())
  .addOption(
    new Option('-m, --mode <mode>', 'smart waits for the clients, fast ends them, immediate skips the checkpoint')
      .choices(Object.keys(STOP_SIGNALS))
      .default('fast'),
  )
  .option('-t, --timeout <seconds>', 'how long to wait', positiveInteger, 60)
  .action(async ({ data, mode, timeout }: { data: string; mode: StopMode; timeout: number }) => {
    const { stop } = await import('./commands/stop.ts');
    await stop(resolve(data), mode, timeout);
  });

program
  .command('reload')
  .description('have the server on a folder read its settings, pg_hba.conf and certificates again')
  .addOption(dataOption())
  .action(async ({ data }: { data: string }) => {
    const { reload } = await import('./commands/reload.ts');
    await reload(resolve(data));
  });

program
  .command('status')
  .description('show the health, position and lag of each service on a folder; exits with 1 if there is none')
  .addOption(dataOption())
  .option('--json', 'print JSON')
  .action(async ({ data, json }: { data: string; json?: boolean }) => {
    const { status } = await import('./commands/status.ts');
    await status(resolve(data), json === true);
  });

program
  .command('check')
  .description('verify checksums, tables and B-trees; exits with 2 for damage, and 1 if not all could be checked')
  .addOption(dataOption())
  .addOption(new Option('--url <url>', 'check this running server instead of a folder').conflicts(['data', 'c']))
  .option('-c <name=value>', 'a setting that a stopped folder needs to start; may be repeated', collect)
  .addOption(
    new Option('--lock-timeout <time>', 'skip a table that stays locked for this long')
      .argParser(duration)
      .default(30_000, '30s'),
  )
  .option('--json', 'print JSON')
  .action(async (flags: ServerFlags & CheckFlags) => {
    const { check } = await import('./commands/check.ts');
    process.exit(await check(serverOptions(flags), flags));
  });

serverCommand('service')
  .description('run one service, as a container does')
  .addArgument(new Argument('<name>').choices(SERVICE_NAMES))
  .option('--listen <host:port>', 'where to serve gRPC (default: a free port on loopback)')
  .option(
    '--peer <name=host:port>',
    `where another service is (${BACKING_SERVICES.join(', ')}); may be repeated`,
    collect,
  )
  .option('--reader', 'for a frontend: answer queries beside the writer, and write nothing')
  .addOption(
    new Option(
      '--lease <name>',
      'for a frontend: write while it holds this Kubernetes Lease, and read otherwise',
    ).conflicts('reader'),
  )
  .addOption(
    new Option('--lease-duration <time>', 'how long the others wait for a silent holder')
      .argParser(duration)
      .default(10_000, '10s'),
  )
  .addOption(new Option('--pod-name <name>', 'what it is called in the Lease').env('POD_NAME'))
  .addOption(new Option('--pod-ip <address>', "where the writer's Service is to send clients").env('POD_IP'))
  .option('--kubeconfig <file>', "how to reach Kubernetes (default: the pod's service account)")
  .action(async (name: ServiceName, flags: ServerFlags & ServiceFlags) => {
    const { service } = await import('./commands/service.ts');
    await service(name, serverOptions(flags), flags);
  });

program
  .command('sql')
  .description('a small SQL shell, on a running server, on a folder, or on a database in memory')
  .addOption(urlOption().env('DATABASE_URL'))
  .option('-D, --data <dir>', 'open this folder, on which no server may be running')
  .addOption(new Option('--memory', 'use an empty database that ends with the shell').conflicts('data'))
  .option('-c, --command <sql>', 'run this and exit; may be repeated', collect)
  .addOption(
    new Option('-f, --file <file>', 'run this script and exit; may be repeated')
      .argParser(collect)
      .conflicts('command'),
  )
  .action(async (flags: SqlOptions, command: Command) => {
    if (command.getOptionValueSource('url') === 'cli' && (flags.memory || flags.data !== undefined)) {
      throw new Error('--url cannot be used with --data or --memory');
    }
    const { sql } = await import('./commands/sql.ts');
    if (!(await sql(flags))) process.exitCode = 1;
  });

program
  .command('run')
  .description('run a command with DATABASE_URL set to a throwaway server in memory')
  .argument('<command>')
  .argument('[arguments...]')
  .option('-p, --port <n>', 'the port (default: a free one)', (text) => count(text))
  .option('-c <name=value>', "a setting of the server's; may be repeated", collect)
  .passThroughOptions()
  .action(async (command: string, args: string[], { port = 0, c = [] }: { port?: number; c?: string[] }) => {
    const { run } = await import('./commands/run.ts');
    process.exit(await run(command, args, port, c));
  });

program
  .command('import')
  .description('load a CSV or TSV file into a new or an existing table of a running server')
  .argument('<file>')
  .option('-t, --table <name>', "the table (default: the file's name)")
  .addOption(urlOption())
  .option('--encoding <name>', 'for a file that is not Unicode, such as windows-1252')
  .option('--delimiter <character>', 'what separates the cells; "tab" for a tab', (text) =>
    /^(tab|\\t)$/.test(text) ? '\t' : text,
  )
  .option('--header-line <n>', "the line that has the columns' names", positiveInteger)
  .option('--no-header', 'the first row is data')
  .option('--last-line <n>', 'leave out what follows, such as totals', positiveInteger)
  .option('--pad', 'fill rows that end early with NULL')
  .addOption(new Option('--decimal <mark>', 'the decimal mark').choices(['point', 'comma']))
  .addOption(new Option('--date-order <order>', 'how to read 01/02/03').choices(['dmy', 'mdy', 'ymd']))
  .option('--years-from <year>', 'the earliest year that two digits can stand for', positiveInteger)
  .option('--null <text>', 'a cell that means NULL; may be repeated', collect)
  .option('--text <column>', 'load this column as it is written; may be repeated', collect)
  .action(async (file: string, flags: ImportOptions & { url: string }) => {
    const { importFile } = await import('./commands/import.ts');
    await importFile(file, flags.url, flags);
  });

program
  .command('advance-xid')
  .description('spend transaction ids on a running server, to watch freezing and wraparound')
  .argument('<count>', 'how many; it stops where the server refuses more', positiveInteger)
  .addOption(urlOption())
  .action(async (count: number, { url }: { url: string }) => {
    const { advanceXid } = await import('./commands/advance-xid.ts');
    await advanceXid(Math.min(count, 2 ** 32), url);
  });

addBackupCommands(program, urlOption());
addFaultCommand(program);
addChaosCommand(program);

program
  .command('health')
  .description("ask one service's gRPC health check; exits with 1 unless it is serving")
  .argument('<host:port>')
  .action(async (address: string) => {
    const { isHealthy } = await import('./commands/status.ts');
    if (!(await isHealthy(address))) exitWith(`no healthy service at ${address}`);
  });

addExamples(program);
await program.parseAsync().catch(exitWith);
