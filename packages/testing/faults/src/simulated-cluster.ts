import { startBufferPool } from '@quintet/buffer-pool';
import { ClusterLinks } from '@quintet/frontend';
import { BACKING_SERVICES, type BackingServiceName, LocalChannel } from '@quintet/rpc';
import { Lifetime, type Logger, ServerSettings, silentLogger } from '@quintet/runtime';
import { startStorage } from '@quintet/storage';
import { startTxn } from '@quintet/txn';
import { startWal } from '@quintet/wal';
import { CrashableFileSystem } from './crashable-file-system.ts';
import { SimulatedProcess } from './simulated-process.ts';

const STARTERS = { wal: startWal, storage: startStorage, 'buffer-pool': startBufferPool, txn: startTxn };

export interface Writer {
  readonly process: SimulatedProcess;
  readonly links: ClusterLinks;
}

/** The four backing services in this process. Wal and storage each have a disk of their own. */
export class SimulatedCluster {
  readonly walDisk = new CrashableFileSystem();
  readonly storageDisk = new CrashableFileSystem();
  /** The messages of all that was logged as an error. */
  readonly errors: string[] = [];
  readonly #channels = new Map(BACKING_SERVICES.map((name) => [name, new LocalChannel()]));
  readonly #running = new Map<BackingServiceName, SimulatedProcess>();
  readonly #spawned: SimulatedProcess[] = [];
  readonly #logger: Logger = { ...silentLogger, error: (_fields, message) => void this.errors.push(message) };

  private constructor(private readonly settings: ServerSettings) {}

  static async start(settings: Readonly<Record<string, string>> = {}): Promise<SimulatedCluster> {
    const cluster = new SimulatedCluster(new ServerSettings(Object.entries(settings)));
    await cluster.start(...BACKING_SERVICES);
    return cluster;
  }

  processOf(name: BackingServiceName): SimulatedProcess {
    return this.#running.get(name)!;
  }

  /** A service that is already running is left alive, but takes no new calls. */
  async start(...names: BackingServiceName[]): Promise<void> {
    for (const name of names) {
      const process = this.spawn(name === 'wal' ? this.walDisk : this.storageDisk);
      this.#running.set(name, process);
      const { endpoint } = await STARTERS[name](process.host);
      const channel = this.#channels.get(name)!;
      channel.serve(endpoint);
      process.lifetime.onEnd(() => this.#running.get(name) === process && channel.disconnect());
    }
  }

  kill(...names: BackingServiceName[]): void {
    for (const name of names) this.processOf(name).kill();
  }

  /** Kills the services, has their disks forget what was not synced, and starts them again. */
  async losePower(...names: BackingServiceName[]): Promise<void> {
    this.kill(...names);
    await new Promise(setImmediate);
    if (names.includes('wal')) await this.walDisk.losePower();
    if (names.includes('storage')) await this.storageDisk.losePower();
    await this.start(...names);
  }

  /** A frontend without an engine: it takes a term, and the test writes the records. */
  async startWriter(nextXid: () => number = () => 3): Promise<Writer> {
    const process = this.spawn();
    const links = await ClusterLinks.open(process.host, new Lifetime(process.host.clock));
    await links.startCheckpoints({
      flushUnloggedPages: () => Promise.resolve(),
      hasLostUnloggedPages: false,
      get nextXid() {
        return nextXid();
      },
    });
    return { process, links };
  }

  spawn(files = new CrashableFileSystem()): SimulatedProcess {
    const channelTo = (name: BackingServiceName): LocalChannel => this.#channels.get(name)!;
    const process = new SimulatedProcess({ files, settings: this.settings, logger: this.#logger, channelTo });
    this.#spawned.push(process);
    return process;
  }

  dispose(): void {
    for (const process of this.#spawned) process.kill();
  }
}
