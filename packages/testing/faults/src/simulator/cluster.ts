/** The five services in one world. Wal and storage each have a machine with a disk, and every process is on the network. */
import { startBufferPool } from '@quintet/buffer-pool';
import { connectWithPg, type SqlConnection } from '@quintet/cli/workloads';
import type { LogEnd } from '@quintet/format';
import { startFrontend } from '@quintet/frontend';
import { peersOver, type RunningService, SERVICE_NAMES, type ServiceHost, type ServiceName } from '@quintet/rpc';
import { Failpoints, type Logger, ServerSettings } from '@quintet/runtime';
import { startStorage } from '@quintet/storage';
import { startTxn } from '@quintet/txn';
import { startWal } from '@quintet/wal';
import { SimulatedDisk } from './disk.ts';
import type { Folder } from './folder.ts';
import { Network } from './network.ts';
import { EMPTY_LOG, WriteAheadObserver } from './observer.ts';
import { SimulatedProcess } from './process.ts';
import { channelOver, type Server, socketOver } from './transports.ts';
import type { World } from './world.ts';

export const CLIENT = 'client';

/** A reader is a second frontend. */
export type Role = ServiceName | 'reader';

/** What the two disks hold. */
export interface Backup {
  readonly wal: Folder;
  readonly storage: Folder;
  readonly log: LogEnd;
}

export interface ClusterOptions {
  readonly settings?: Readonly<Record<string, string>>;
  readonly backup?: Backup | undefined;
  /** Given for a standby, whose wal disk must have the signal file. */
  readonly primary?: SimulatedCluster;
  /** Stands between a service and its surroundings. */
  readonly tamper?: ((host: ServiceHost, role: string) => ServiceHost) | undefined;
}

export interface Instance extends Server {
  readonly host: ServiceHost;
  service?: RunningService;
}

const STARTERS: Record<Role, (instance: Instance) => Promise<RunningService>> = {
  wal: ({ host }) => startWal(host),
  storage: ({ host }) => startStorage(host),
  'buffer-pool': ({ host }) => startBufferPool(host),
  txn: ({ host }) => startTxn(host),
  reader: (instance) => STARTERS.frontend(instance),
  frontend: (instance) =>
    startFrontend(instance.host, async (_host, accept) => {
      instance.accept = accept;
      return { port: 0, close: () => (instance.accept = undefined), dropConnections: () => undefined };
    }),
};

export function describeError(error: unknown): string {
  return error instanceof Error ? (error.stack ?? error.message) : String(error);
}

export class SimulatedCluster {
  readonly network: Network;
  readonly disks: Readonly<Record<'wal' | 'storage', SimulatedDisk>>;
  /** All that was logged as an error. */
  readonly errors: string[] = [];
  /** Hears of each service's process before it runs. */
  onSpawn: (name: Role, instance: Instance) => void = () => undefined;
  readonly #observer: WriteAheadObserver;
  readonly #settings: ServerSettings;
  readonly #latest = new Map<string, Instance>();
  readonly #client: SimulatedProcess;
  /** Stands for a service that has never been started. */
  readonly #nobody: Server;
  #spawned = 0;

  constructor(
    readonly world: World,
    private readonly options: ClusterOptions = {},
  ) {
    const { settings = {}, backup } = options;
    this.#settings = new ServerSettings(Object.entries(settings));
    this.network = new Network(world);
    this.#client = new SimulatedProcess(world, CLIENT);
    this.#nobody = { process: new SimulatedProcess(world, 'nobody') };
    const wal = new SimulatedDisk(world, 'wal', backup?.wal.copy());
    const storage = new SimulatedDisk(world, 'storage', backup?.storage.copy());
    this.disks = { wal, storage };
    this.#observer = new WriteAheadObserver(world, wal, backup?.log ?? EMPTY_LOG);
    // A segment that is renamed or removed can no longer be read.
    wal.onChange = (_path, bytes) => bytes ?? this.#observer.readLog();
    storage.onChange = (path, bytes) => bytes && this.#observer.checkWrite(path, bytes);
  }

  /** The one that was started last, which is where new connections go. */
  instanceOf(name: Role): Instance {
    return this.#latest.get(name)!;
  }

  /** The role in which it is the latest, if any. A reader's changes as it takes over. */
  roleOf(process: SimulatedProcess): Role | undefined {
    return ([...SERVICE_NAMES, 'reader'] as const).find((role) => this.#latest.get(role)?.process === process);
  }

  /** A process that is already running is left alive. Never resolves if the new one is killed first. */
  async start(...names: Role[]): Promise<void> {
    for (const name of names) {
      const instance = this.spawn(name);
      this.#latest.set(name, instance);
      this.onSpawn(name, instance);
      try {
        instance.service = await STARTERS[name](instance);
        instance.endpoint = instance.service.endpoint;
      } catch (error) {
        instance.process.fail(error);
        throw error;
      }
    }
  }

  /** A clean stop. */
  async stop(...names: Role[]): Promise<void> {
    for (const { service, process } of names.map((name) => this.instanceOf(name))) {
      await service?.stop().catch((error: unknown) => process.fail(error));
      process.kill();
    }
  }

  kill(...names: Role[]): void {
    for (const name of names) this.#latest.get(name)?.process.kill();
  }

  /** Kills the services, and has their disks forget some of what was not synced. */
  cutPower(names: readonly Role[], survival?: number): void {
    this.kill(...names);
    for (const name of names) if (name === 'wal' || name === 'storage') this.disks[name].losePower(survival);
  }

  /** Of a cluster that has stopped. */
  backUp(): Backup {
    return { wal: this.disks.wal.root.copy(), storage: this.disks.storage.root.copy(), log: this.#observer.readLog() };
  }

  /** By node-postgres, over PostgreSQL's protocol. */
  readonly connect = (database = 'postgres', role: Role = 'frontend'): Promise<SqlConnection> =>
    connectWithPg({
      stream: () => socketOver(this.network, this.#client, this.#latest.get(role) ?? this.#nobody),
      user: 'postgres',
      database,
      ssl: false,
    });

  /** A process that runs nothing yet. */
  spawn(role: string): Instance {
    const { world, network } = this;
    const { primary } = this.options;
    const process = new SimulatedProcess(world, role, `${primary ? 'standby ' : ''}${role}#${++this.#spawned}`);
    const disk = role === 'wal' || role === 'storage' ? this.disks[role] : new SimulatedDisk(world, role);
    world.trace(() => `${process.name} starts`);
    const host: ServiceHost = {
      clock: process.clock,
      failpoints: new Failpoints(),
      files: disk.mount(process),
      logger: this.#loggerFor(process),
      settings: this.#settings,
      peers: peersOver((name) => channelOver(network, process, () => this.#latest.get(name) ?? this.#nobody)),
      randomInt: (limit) => world.dice.below(limit),
      fail: (reason) => process.fail(reason),
      reader: role === 'reader' ? { takingOver: () => this.#promoteReader(process) } : undefined,
      socketToPrimary:
        primary && (() => socketOver(primary.network, process, primary.#latest.get('frontend') ?? this.#nobody)),
    };
    return { process, host: this.options.tamper?.(host, role) ?? host };
  }

  #promoteReader(process: SimulatedProcess): void {
    if (this.roleOf(process) !== 'reader') return;
    this.#latest.set('frontend', this.instanceOf('reader'));
    this.start('reader').catch(() => undefined);
  }

  #loggerFor(process: SimulatedProcess): Logger {
    const at =
      (level: string): Logger['info'] =>
      ({ err, ...fields }, message) => {
        if (!process.alive) return;
        const line = (): string =>
          `${process.name} logs "${message}" ${JSON.stringify(fields)} ${err ? describeError(err) : ''}`;
        this.world.trace(line);
        if (level === 'error') this.errors.push(line());
      };
    const [info, error] = [at('info'), at('error')];
    const logger: Logger = { debug: info, info, warn: info, log: info, error, fatal: error, child: () => logger };
    return logger;
  }
}
