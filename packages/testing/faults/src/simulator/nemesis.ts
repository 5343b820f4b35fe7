/** Breaks things, mends them a while later, and restarts whatever has died, as a supervisor would. */
import type { RunningFrontend } from '@quintet/frontend';
import { hasStatus, SERVICE_NAMES, type ServiceName, Status } from '@quintet/rpc';
import { type FailpointName, FAILPOINTS } from '@quintet/runtime';
import { CLIENT, describeError, type Instance, type Role, type SimulatedCluster } from './cluster.ts';
import { INJECTED, type SimulatedDisk } from './disk.ts';
import type { Obstacle } from './network.ts';
import type { SimulatedProcess } from './process.ts';
import type { World } from './world.ts';

/** Who calls whom. */
const LINKS = [
  [CLIENT, 'frontend'],
  ...['wal', 'buffer-pool', 'txn', 'storage'].map((callee) => ['frontend', callee] as const),
  ...['buffer-pool', 'txn', 'storage'].map((caller) => [caller, 'wal'] as const),
  ...['wal', 'buffer-pool', 'txn'].map((callee) => ['reader', callee] as const),
  ...['buffer-pool', 'txn'].map((caller) => [caller, 'storage'] as const),
] as const;

/** Those that own no disk, and so no lock that would keep a second one out. */
const REPLACEABLE = ['frontend', 'frontend', 'buffer-pool', 'txn'] as const;
const RECOVERY_CRASH_PERCENT = 25;
/** Longer than a lease. */
const LONGEST_FAULT_MS = 3000;

export const FAULT_NAMES = [
  'crash',
  'failpoint',
  'power loss',
  'clean restart',
  'pause',
  'replacement',
  'partition',
  'slow link',
  'dropped connection',
  'full disk',
  'disk error',
] as const;
export type FaultName = (typeof FAULT_NAMES)[number];

export class Nemesis {
  readonly #world: World;
  readonly #living = new Set<SimulatedProcess>();
  /** Each undoes a fault that is in force. */
  readonly #remedies = new Set<() => void>();
  #calm = false;

  #isRetired = false;

  constructor(
    private readonly cluster: SimulatedCluster,
    private readonly roles: readonly Role[] = SERVICE_NAMES,
  ) {
    this.#world = cluster.world;
    cluster.onSpawn = (name, instance) => this.#supervise(name, instance);
    for (const name of roles) this.#start(name);
  }

  strike(fault: FaultName): void {
    this.#faults[fault]();
  }

  /** Has the reader depose the writer. One that is not up is left alone. */
  takeOver(): void {
    const { service, process } = this.cluster.instanceOf('reader');
    if (!service) return;
    process.deliver(() => {
      this.#world.count('takeover by a reader');
      void (service as RunningFrontend).takeOver();
    });
  }

  /** The cluster and its disks are gone for good. */
  destroy(): void {
    this.relent();
    this.#isRetired = true;
    for (const process of [...this.#living]) process.kill();
  }

  /** Ends every fault. From now on the cluster has no excuse. */
  relent(): void {
    this.#calm = true;
    for (const remedy of this.#remedies) remedy();
    for (const process of this.#living) process.setFuse(undefined);
    for (const disk of Object.values(this.cluster.disks)) disk.failing.clear();
  }

  readonly #faults: Record<FaultName, () => void> = {
    crash: () => {
      const name = this.#anyService();
      this.#atSomeAwait(name, 30, () => {
        this.#world.count('crash', name);
        this.cluster.kill(name);
      });
    },
    // Most points are seldom reached, so it sets several traps.
    failpoint: () => {
      const { dice } = this.#world;
      for (const point of dice.several(2, 6, () => dice.pick(Object.keys(FAILPOINTS) as FailpointName[]))) {
        const name = FAILPOINTS[point].service;
        const { host, process } = this.cluster.instanceOf(name);
        const spring = (): void => {
          if (!process.alive) return;
          this.#world.count('crash at a failpoint', point);
          this.#crash(name, process);
        };
        this.#remedies.add(host.failpoints.set({ point, skip: dice.below(2), times: 1 }, spring));
      }
    },
    'power loss': () => {
      const owner = this.#world.dice.pick(['wal', 'storage'] as const);
      this.#atSomeAwait(owner, 60, () => this.#cutPower(owner));
    },
    'clean restart': () => {
      const name = this.#anyService();
      this.#world.count('clean restart', name);
      void this.cluster.stop(name);
    },
    pause: () => {
      const { process } = this.cluster.instanceOf(this.#anyService());
      this.#world.count('pause', process.name);
      process.pause();
      this.#forAWhile(() => process.resume());
    },
    replacement: () => {
      const name = this.#world.dice.pick(REPLACEABLE);
      const { process } = this.cluster.instanceOf(name);
      this.#world.count('replacement of a live service', process.name);
      if (this.#world.dice.chance(50)) {
        process.pause();
        this.#forAWhile(() => process.resume());
      }
      this.#start(name);
    },
    partition: () => this.#obstruct('partition', this.#world.dice.pick(['silent', 'refusing'] as const)),
    'slow link': () => this.#obstruct('slow link', 'slow'),
    'dropped connection': () => {
      for (const connection of [...this.cluster.network.connections].filter(() => this.#world.dice.chance(30))) {
        this.#world.count('dropped connection', `${connection.toServer.from.name} ${connection.toServer.to.name}`);
        connection.sever();
      }
    },
    'full disk': () => {
      const disk = this.#anyDisk();
      this.#world.count('full disk', disk.name);
      disk.full = true;
      this.#forAWhile(() => (disk.full = false));
    },
    'disk error': () => this.#anyDisk().failing.add(this.#world.dice.pick(['read', 'write', 'fsync'] as const)),
  };

  #crash(name: Role, process: SimulatedProcess): void {
    if ((name === 'wal' || name === 'storage') && this.#world.dice.chance(50)) this.#cutPower(name);
    process.kill();
  }

  /** Any of the others may share the machine. */
  #cutPower(owner: ServiceName): void {
    const share = this.#world.dice.pick([0, 50, 100]);
    const names = SERVICE_NAMES.filter((name) => name === owner || this.#world.dice.chance(share));
    this.#world.count('power loss', names.join(' '));
    this.cluster.cutPower(names);
  }

  /** One link, or all of one role's, in one direction or in both. */
  #obstruct(fault: string, kind: Obstacle['kind']): void {
    const { dice } = this.#world;
    const link = dice.pick(LINKS.filter(([caller]) => caller !== 'reader' || this.roles.includes(caller)));
    const isolated = dice.chance(40) ? dice.pick(link) : undefined;
    const links = isolated ? LINKS.filter((ends) => ends.some((role) => role === isolated)) : [link];
    const ways = dice.pick([[0], [1], [0, 1], [0, 1]]);
    const obstacles = links.flatMap((ends) => ways.map((way) => ({ from: ends[way]!, to: ends[1 - way]!, kind })));
    this.#world.count(fault, `${kind} ${obstacles.map(({ from, to }) => `${from}>${to}`).join(' ')}`);
    const removals = obstacles.map((obstacle) => this.cluster.network.obstruct(obstacle));
    this.#forAWhile(() => removals.forEach((remove) => remove()));
  }

  #atSomeAwait(name: Role, within: number, blow: () => void): void {
    this.cluster.instanceOf(name).process.setFuse({ awaits: this.#world.dice.between(1, within), blow });
  }

  #forAWhile(undo: () => unknown): void {
    const remedy = (): void => void (this.#remedies.delete(remedy) && undo());
    this.#remedies.add(remedy);
    this.#world.after(this.#world.duration(20, LONGEST_FAULT_MS), remedy);
  }

  #anyService(): Role {
    return this.#world.dice.pick(this.roles);
  }

  #anyDisk(): SimulatedDisk {
    return this.#world.dice.pick(Object.values(this.cluster.disks));
  }

  #start(name: Role): void {
    if (this.#isRetired) return;
    // A failure to start is judged with all other failures.
    this.cluster.start(name).catch(() => undefined);
  }

  #supervise(name: Role, { process }: Instance): void {
    const world = this.#world;
    this.#living.add(process);
    process.onEnd(() => {
      this.#living.delete(process);
      world.after(world.duration(5, 500), () => {
        const role = this.cluster.roleOf(process);
        if (role) this.#start(role);
      });
    });
    void process.failure.then((reason) => {
      const description = `${process.name} gave up: ${describeError(reason)}`;
      // A reader that has been away for long has lost its place in the log, and starts afresh.
      const isLeftBehind = name === 'reader' && description.includes('has already been removed');
      if (hasStatus(reason, Status.fenced) || description.includes(INJECTED) || isLeftBehind)
        world.trace(() => description);
      else world.report(description);
    });
    if (this.#calm || !world.dice.chance(RECOVERY_CRASH_PERCENT)) return;
    this.#atSomeAwait(name, name === 'txn' ? 10 : 35, () => {
      world.count('crash during recovery', process.name);
      this.#crash(name, process);
    });
  }
}
