/** The grammar of `quintet fault` and `quintet chaos`. */
import { resolve } from 'node:path';
import { type CommitTrap, type Fault, SERVICE_NAMES } from '@quintet/rpc';
import { Argument, type Command, Option } from 'commander';
import { collect, count, dataOption, duration } from './arguments.ts';
import type { ChaosOptions } from './commands/chaos.ts';

interface FaultFlags {
  readonly data: string;
  readonly for?: number;
  readonly reset?: boolean;
  readonly delay: number;
  readonly stall?: number;
  readonly skip: number;
  readonly times: number;
  readonly application?: string;
}

const load = (): Promise<typeof import('./commands/fault.ts')> => import('./commands/fault.ts');
const fromZero = (text: string): number => count(text);
const fromOne = (text: string): number => count(text, 1);

function withService(command: Command): Command {
  return command.addArgument(new Argument('<service>').choices(SERVICE_NAMES));
}

function withLinks(command: Command): Command {
  return withService(command).addArgument(new Argument('[peer]', 'by default all').choices(SERVICE_NAMES));
}

function withRecurrence(command: Command): Command {
  return command
    .option('--skip <n>', 'how many to let pass first', fromZero, 0)
    .option('--times <n>', 'how often to strike', fromOne, 1);
}

function withVictims(command: Command): Command {
  return withRecurrence(command).option('--application <name>', 'only sessions with this application_name');
}

function commitTrap({ application = '', skip, times }: FaultFlags): CommitTrap {
  return { applicationName: application, recurrence: { skip, times } };
}

export function addFaultCommand(program: Command): void {
  const fault = program.command('fault').description('inject faults into a server that was started with --faults');
  const injecting = (
    name: string,
    what: string,
    kindOf: (flags: FaultFlags, ...args: string[]) => Fault['kind'],
  ): Command =>
    fault
      .command(name)
      .description(what)
      .addOption(dataOption())
      .option('--for <time>', 'heal it after this long', duration)
      .action(async function (this: Command) {
        const flags = this.opts<FaultFlags>();
        const kind = kindOf(flags, ...this.args);
        await (await load()).injectFault(resolve(flags.data), { kind, durationMs: flags.for ?? 0 });
      });

  withService(injecting('kill', 'kill -9 a service; it starts again', (_, value) => ({ $case: 'kill', value })));
  withService(injecting('pause', "stop a service's process in its tracks", (_, value) => ({ $case: 'pause', value })));
  withLinks(
    injecting('partition', 'cut a service off from a peer, or from all', ({ reset = false }, service, peer = '') => ({
      $case: 'partition',
      value: { links: { service, peer }, reset },
    })),
  ).option('--reset', 'reset the connections, which otherwise fall silent');
  withLinks(
    injecting('slow', "delay a service's messages to and from a peer, or all", ({ delay }, service, peer = '') => ({
      $case: 'slowdown',
      value: { links: { service, peer }, delayMs: delay },
    })),
  ).addOption(new Option('--delay <time>', 'in each direction').argParser(duration).default(100, '100ms'));
  withRecurrence(
    injecting('at', 'crash a service when it reaches a failpoint', ({ stall = 0, skip, times }, name) => ({
      $case: 'failpoint',
      value: { name, stallMs: stall, recurrence: { skip, times } },
    })),
  )
    .argument('<failpoint>')
    .option('--stall <time>', 'stand still for this long instead', duration);
  withVictims(
    injecting('lose-commit-reply', 'let the next commit succeed, and drop its client unanswered', (flags) => ({
      $case: 'lostCommitReply',
      value: commitTrap(flags),
    })),
  );
  withVictims(
    injecting('fail-serialization', 'fail the next commit with SQLSTATE 40001', (flags) => ({
      $case: 'serializationFailure',
      value: commitTrap(flags),
    })),
  );

  fault
    .command('list')
    .description('show the faults in force')
    .addOption(dataOption())
    .action(async ({ data }: FaultFlags) => (await load()).listFaults(resolve(data)));
  fault
    .command('heal')
    .description('end faults')
    .argument('[ids...]', 'by default all', (id, earlier: number[] = []) => [...earlier, fromOne(id)])
    .addOption(dataOption())
    .action(async (ids: number[], { data }: FaultFlags) => (await load()).healFaults(resolve(data), ids));
  fault
    .command('failpoints')
    .description('list the names that "fault at" takes')
    .action(async () => (await load()).listFailpoints());
}

export function addChaosCommand(program: Command): void {
  program
    .command('chaos')
    .description('run checked workloads on a throwaway server while breaking it; exits with 1 if anything is wrong')
    .option('--seed <n>', 'chooses the faults and the work (default: a random one)', fromZero)
    .addOption(new Option('--duration <time>', 'how long the faults go on').argParser(duration).default(60_000, '1min'))
    .option('--clients <n>', 'connections', fromOne, 6)
    .option('-c <name=value>', "a setting of the server's; may be repeated", collect)
    .addOption(new Option('--url <url>', 'use this empty database instead, and leave the faults to you').conflicts('c'))
    .action(async (flags: ChaosOptions) => (await import('./commands/chaos.ts')).chaos(flags));
}
