/**
 * One seed, from an empty database to a verdict.
 *
 * The seed first picks the settings, some of the workloads and some kinds of fault: a few things done often meet in more
 * ways than everything done once. Then each round lets the clients take some steps and strikes while they are at it.
 * In the end the faults stop, and everybody must finish. The checks run after a last loss of
 * power, since until then the frontend's cache can hide what the disks have lost.
 */
import { loadParser } from '@quintet/analyzer';
import { type Outcome, Trial, WORKLOAD_NAMES, type WorkloadName } from '@quintet/cli/workloads';
import { SERVICE_NAMES } from '@quintet/rpc';
import { type Dice, Watermark } from '@quintet/runtime';
import { agedFolder } from './aged-folder.ts';
import { type ClusterOptions, describeError, SimulatedCluster } from './cluster.ts';
import { INJECTED } from './disk.ts';
import { FAULT_NAMES, type FaultName, Nemesis } from './nemesis.ts';
import { World } from './world.ts';

const ROUNDS = 5;
const STEPS_PER_ROUND = 10;
/** In simulated time. Each deadlock takes a second of it, and so does each new frontend. */
const PATIENCE_MS = 120_000;
const MAX_EVENTS = 2_000_000;

/** Whatever is given here takes the place of the seed's choice. */
export interface Overrides extends Pick<ClusterOptions, 'settings' | 'tamper'> {
  readonly workloads?: readonly WorkloadName[];
  readonly faults?: readonly FaultName[];
  readonly print?: (line: string) => void;
}

export interface Verdict {
  readonly seed: number;
  readonly violations: readonly string[];
  /** Of every message, byte for byte, and of the time of every file operation. */
  readonly hash: number;
  readonly faults: Readonly<Record<string, number>>;
  readonly outcomes: Readonly<Record<Outcome, number>>;
  readonly simulatedMs: number;
}

function someOf<T>(dice: Dice, choices: readonly T[]): T[] {
  return [...new Set([dice.pick(choices), ...choices.filter(() => dice.chance(30))])];
}

function chooseSettings(dice: Dice): Record<string, string> {
  return {
    shared_buffers: dice.pick(['16', '16', '32', '256']),
    frontend_buffers: dice.pick(['16', '32', '256']),
    bgwriter_delay: dice.pick(['50', '200']),
    max_wal_size: dice.pick(['2MB', '1GB']),
    max_prepared_transactions: '20',
    autovacuum_naptime: dice.pick(['1s', '1min']),
    autovacuum_vacuum_threshold: '5',
    deadlock_timeout: dice.pick(['50', '1000']),
    wal_compression: dice.pick(['off', 'off', 'off', 'lz4']),
    wal_log_hints: dice.chance(15) ? 'on' : 'off',
    wal_consistency_checking: dice.chance(5) ? 'all' : '',
  };
}

export async function simulate(seed: number, overrides: Overrides = {}): Promise<Verdict> {
  // These take real time, so they must be over before the simulated time begins.
  await loadParser();
  const aged = await agedFolder();

  const world = new World(seed, overrides.print);
  const { dice } = world;
  const settings = { ...chooseSettings(dice), ...overrides.settings };
  const { workloads = someOf(dice, WORKLOAD_NAMES), faults = someOf(dice, FAULT_NAMES), tamper } = overrides;
  world.trace(() => JSON.stringify({ settings, workloads, faults }));
  const cluster = new SimulatedCluster(world, { settings, tamper, backup: dice.chance(50) ? aged : undefined });
  const trial = new Trial({ seed, connect: cluster.connect, sleep: world.sleep, workloads, twoPhase: dice.chance(60) });

  // It would have ended a real process.
  const onStrayError = (error: unknown): void => world.report(`nobody handled ${describeError(error)}`);
  process.on('unhandledRejection', onStrayError);
  try {
    await world.run(Promise.race([play(cluster, trial, faults), world.firstViolation]), MAX_EVENTS);
  } catch (error) {
    world.report(describeError(error));
  } finally {
    process.off('unhandledRejection', onStrayError);
  }
  const errors = cluster.errors.filter((line) => !line.includes(INJECTED));
  return {
    seed,
    violations: [...new Set([...world.violations, ...errors, ...trial.violations])],
    hash: world.hash,
    faults: world.faults,
    outcomes: trial.outcomes,
    simulatedMs: world.nowMs,
  };
}

async function play(cluster: SimulatedCluster, trial: Trial, faults: readonly FaultName[]): Promise<void> {
  const { world } = cluster;
  const { dice } = world;
  const nemesis = new Nemesis(cluster);
  const inTime = (work: Promise<unknown>, what: string): Promise<unknown> =>
    Promise.race([work, world.sleep(PATIENCE_MS).then(() => Promise.reject(new Error(`hang: ${what} did not end`)))]);

  if (dice.chance(25)) world.after(world.duration(1, 300), () => nemesis.strike(dice.pick(faults)));
  await inTime(trial.setUp(), 'setting up');

  // Steps are rationed, so that a seed costs about the same whether its faults stop the clients or not.
  const allowed = new Watermark<number>(0);
  const begun = new Watermark<number>(0);
  let tickets = 0;
  const working = trial.run(dice.between(2, 6), async () => {
    const ticket = ++tickets;
    if (ticket > ROUNDS * STEPS_PER_ROUND) return false;
    await allowed.reached(ticket);
    begun.raise(ticket);
    return true;
  });
  const striking = async (): Promise<void> => {
    for (let round = 0; round < ROUNDS; round++) {
      allowed.raise((round + 1) * STEPS_PER_ROUND);
      // Mostly it waits for the cluster to be back at work, and sometimes it strikes one that is still down.
      const underWay = begun.reached(round * STEPS_PER_ROUND + dice.between(1, STEPS_PER_ROUND));
      await Promise.race([underWay, world.sleep(dice.chance(25) ? world.duration(10, 1000) : 10_000)]);
      for (let count = dice.pick([1, 1, 2, 3]); count > 0; count--) {
        nemesis.strike(dice.pick(faults));
        await world.sleep(world.duration(0.1, 100));
      }
    }
    await Promise.race([working, world.sleep(2000)]);
    nemesis.relent();
    await inTime(working, 'the work');
  };
  await Promise.all([working, striking()]);

  // The check takes a checkpoint, so most seeds go without it, and leave more to recover.
  if (dice.chance(30)) await inTime(trial.check(), 'the check');
  cluster.cutPower(SERVICE_NAMES);
  await inTime(trial.check(), 'the check after a loss of power');
}
