/**
 * One seed, from an empty database to a verdict.
 *
 * The seed first picks the settings, some of the workloads and some kinds of fault: a few things done often meet in more
 * ways than everything done once. Then each round lets the clients take some steps and strikes while they are at it.
 * Some seeds add a reader, which may take over, and some a synchronous standby, to which they fail over.
 * In the end the faults stop, and everybody must finish. The checks run after a last loss of
 * power, since until then the frontend's cache can hide what the disks have lost.
 */
import { loadParser } from '@quintet/analyzer';
import { type Outcome, Trial, WORKLOAD_NAMES, type WorkloadName } from '@quintet/cli/workloads';
import { type Dice, Watermark } from '@quintet/runtime';
import { agedFolder } from './aged-folder.ts';
import { type ClusterOptions, describeError } from './cluster.ts';
import { INJECTED } from './disk.ts';
import { FAULT_NAMES, type FaultName } from './nemesis.ts';
import { Topology, type TopologyName } from './topology.ts';
import { World } from './world.ts';

const ROUNDS = 5;
const STEPS_PER_ROUND = 10;
/** In simulated time. Each deadlock takes a second of it, and so does each new frontend. */
const PATIENCE_MS = 120_000;
const TOPOLOGIES = [
  'alone',
  'alone',
  'alone',
  'alone',
  'alone',
  'alone',
  'alone',
  'reader',
  'reader',
  'standby',
] as const;
const MAX_EVENTS = 2_000_000;

/** Whatever is given here takes the place of the seed's choice. */
export interface Overrides extends Pick<ClusterOptions, 'settings' | 'tamper'> {
  readonly workloads?: readonly WorkloadName[];
  readonly faults?: readonly FaultName[];
  readonly topology?: TopologyName;
  readonly print?: (line: string) => void;
}

export interface Verdict {
  readonly seed: number;
  readonly violations: readonly string[];
  /** Of every message, byte for byte, and of the time of every file operation. */
  readonly hash: number;
  readonly faults: Readonly<Record<string, number>>;
  readonly outcomes: Readonly<Record<Outcome | 'audited on a replica', number>>;
  readonly simulatedMs: number;
}

function someOf<T>(dice: Dice, choices: readonly T[]): T[] {
  return [...new Set([dice.pick(choices), ...choices.filter(() => dice.chance(30))])];
}

/**
 * After a crash, a primary shows commits that its standby may not have yet, as PostgreSQL does. A failover can then take
 * back what a client has read, so those seeds keep to the workloads that go by acknowledgements alone.
 */
function chooseWorkloads(dice: Dice, shape: TopologyName): WorkloadName[] {
  const some = someOf<WorkloadName>(dice, shape === 'standby' ? ['indexes', 'maintenance', 'toast'] : WORKLOAD_NAMES);
  return shape === 'alone' ? some : [...new Set<WorkloadName>(['bank', ...some])];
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
  const { faults = someOf(dice, FAULT_NAMES), tamper, topology: shape = dice.pick(TOPOLOGIES) } = overrides;
  const { workloads = chooseWorkloads(dice, shape) } = overrides;
  world.trace(() => JSON.stringify({ settings, workloads, faults, shape }));
  const topology = new Topology(world, shape, {
    settings,
    tamper,
    backup: shape === 'standby' || dice.chance(50) ? aged : undefined,
  });
  const twoPhase = shape !== 'standby' && dice.chance(60);
  const trial = new Trial({ seed, connect: topology.connect, sleep: world.sleep, workloads, twoPhase });

  // It would have ended a real process.
  const onStrayError = (error: unknown): void => world.report(`nobody handled ${describeError(error)}`);
  process.on('unhandledRejection', onStrayError);
  try {
    await world.run(Promise.race([play(topology, trial, faults), world.firstViolation]), MAX_EVENTS);
  } catch (error) {
    world.report(describeError(error));
  } finally {
    process.off('unhandledRejection', onStrayError);
  }
  const errors = topology.errors.filter((line) => !line.includes(INJECTED));
  return {
    seed,
    violations: [...new Set([...world.violations, ...errors, ...trial.violations])],
    hash: world.hash,
    faults: world.faults,
    outcomes: { ...trial.outcomes, 'audited on a replica': topology.audits },
    simulatedMs: world.nowMs,
  };
}

async function play(topology: Topology, trial: Trial, faults: readonly FaultName[]): Promise<void> {
  const { world } = topology;
  const { dice } = world;
  await topology.start();
  const inTime = (work: Promise<unknown>, what: string): Promise<unknown> =>
    Promise.race([work, world.sleep(PATIENCE_MS).then(() => Promise.reject(new Error(`hang: ${what} did not end`)))]);

  if (dice.chance(25)) world.after(world.duration(1, 300), () => topology.strike(dice.pick(faults)));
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
  const auditing = topology.audit(trial, (count) => begun.reached(count), ROUNDS * STEPS_PER_ROUND);
  const turningRound = dice.below(ROUNDS + 1);
  const striking = async (): Promise<void> => {
    for (let round = 0; round < ROUNDS; round++) {
      allowed.raise((round + 1) * STEPS_PER_ROUND);
      // Mostly it waits for the cluster to be back at work, and sometimes it strikes one that is still down.
      const underWay = begun.reached(round * STEPS_PER_ROUND + dice.between(1, STEPS_PER_ROUND));
      await Promise.race([underWay, world.sleep(dice.chance(25) ? world.duration(10, 1000) : 10_000)]);
      if (round === turningRound) topology.changeWriter();
      for (let count = dice.pick([1, 1, 2, 3]); count > 0; count--) {
        topology.strike(dice.pick(faults));
        await world.sleep(world.duration(0.1, 100));
      }
    }
    await Promise.race([working, world.sleep(2000)]);
    topology.relent();
    await inTime(Promise.all([working, auditing]), 'the work');
  };
  await Promise.all([working, auditing, striking()]);

  // The check takes a checkpoint, so most seeds go without it, and leave more to recover.
  if (dice.chance(30)) await inTime(trial.check(), 'the check');
  topology.cutPower();
  await inTime(trial.check(), 'the check after a loss of power');
}
