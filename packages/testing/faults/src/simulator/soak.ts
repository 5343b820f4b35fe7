/** `npm run soak:simulator -- [SEEDS] [FIRST] [--jobs N] [--topology NAME] [--trace]` */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError, Option } from 'commander';
import { type Overrides, simulate, type Verdict } from './simulation.ts';
import type { TopologyName } from './topology.ts';

/** No simulated clock can end a loop that never waits, so a real one does. */
const STUCK_MS = 120_000;
/** A seed's garbage then dies young. */
const V8_FLAGS = ['--single-threaded-gc', '--min-semi-space-size=64', '--max-semi-space-size=64'];
const SHOWN_VIOLATIONS = 3;
const PROGRESS_EVERY_SEEDS = 500;

interface Flags {
  readonly jobs: number;
  readonly trace?: true;
  readonly topology?: TopologyName;
}

function wholeNumber(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };
}

class Tally {
  seeds = 0;
  readonly failed: number[] = [];
  readonly #faults: Record<string, number> = {};
  readonly #outcomes: Record<string, number> = {};
  #simulatedMs = 0;

  add({ seed, violations, faults, outcomes, simulatedMs }: Verdict): void {
    for (const [kind, count] of Object.entries(faults)) this.#faults[kind] = (this.#faults[kind] ?? 0) + count;
    for (const [kind, count] of Object.entries(outcomes)) this.#outcomes[kind] = (this.#outcomes[kind] ?? 0) + count;
    this.#simulatedMs += simulatedMs;
    if (violations.length > 0) this.fail(seed, violations);
    if (++this.seeds % PROGRESS_EVERY_SEEDS === 0) console.error(`${this.seeds} seeds, ${this.failed.length} failed`);
  }

  fail(seed: number, violations: readonly string[]): void {
    this.failed.push(seed);
    for (const violation of violations.slice(0, SHOWN_VIOLATIONS)) console.log(`seed ${seed}: ${violation}`);
  }

  print(): void {
    const table = (title: string, counts: Record<string, number>): void => {
      console.log(`\n${title}`);
      for (const kind of Object.keys(counts).sort()) console.log(`${String(counts[kind]).padStart(10)}  ${kind}`);
    };
    table('Faults', this.#faults);
    table('Transactions', this.#outcomes);
    const times = `${Math.round(this.#simulatedMs / 1000)} simulated seconds in ${Math.round(process.uptime())} real ones`;
    console.log(`\n${this.seeds} seeds, ${times}: ${this.failed.length} failed`);
    if (this.failed.length > 0)
      console.log(`To replay one: npm run soak:simulator -- 1 ${this.failed[0]} --trace, with the same --topology`);
  }
}

/** Hands seeds to a process of its own, and to another if that one dies. */
async function work(seeds: Iterator<number>, tally: Tally, overrides: Overrides): Promise<void> {
  for (let next = seeds.next(); !next.done;) {
    const child = fork(fileURLToPath(import.meta.url), { execArgv: V8_FLAGS });
    const exited = once(child, 'exit').then(() => undefined);
    for (let alive = true; alive && !next.done; next = seeds.next()) {
      const watchdog = setTimeout(() => child.kill('SIGKILL'), STUCK_MS);
      child.send({ seed: next.value, overrides });
      const reply = await Promise.race([once(child, 'message'), exited]);
      clearTimeout(watchdog);
      alive = reply !== undefined;
      if (reply) tally.add(reply[0] as Verdict);
      else tally.fail(next.value, ['its process died, or was stuck']);
    }
    child.kill('SIGKILL');
  }
}

async function soak(count: number, first: number, { jobs, trace, topology }: Flags): Promise<void> {
  const seeds = Array.from({ length: count }, (_, index) => first + index).values();
  const tally = new Tally();
  const overrides = topology ? { topology } : {};
  // The children end when their channels close.
  const stop = (): never => (tally.print(), process.exit(1));
  process.on('SIGINT', stop).on('SIGTERM', stop);
  if (trace) for (const seed of seeds) tally.add(await simulate(seed, { ...overrides, print: console.log }));
  else await Promise.all(Array.from({ length: jobs }, () => work(seeds, tally, overrides)));
  tally.print();
  process.exitCode = tally.failed.length > 0 ? 1 : 0;
}

if (process.send) {
  process.on('message', ({ seed, overrides }: { seed: number; overrides: Overrides }) => {
    void simulate(seed, overrides).then((verdict) => process.connected && process.send!(verdict));
  });
} else {
  await new Command('npm run soak:simulator --')
    .argument('[seeds]', 'how many seeds to run', wholeNumber(1), 10_000)
    .argument('[first]', 'the first of them', wholeNumber(0), 1)
    .option('--jobs <n>', 'how many processes to use', wholeNumber(1), 1)
    .addOption(
      new Option('--topology <name>', "in place of each seed's choice").choices(['alone', 'reader', 'standby']),
    )
    .option('--trace', 'print all that happens')
    .action(soak)
    .parseAsync();
}
