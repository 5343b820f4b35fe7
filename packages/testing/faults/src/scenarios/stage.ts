/** A simulated cluster with no nemesis, for tests that choose each fault themselves. */
import { loadParser } from '@quintet/analyzer';
import { ClusterLinks } from '@quintet/frontend';
import { BACKING_SERVICES, type ServiceName } from '@quintet/rpc';
import { Lifetime } from '@quintet/runtime';
import { onTestFinished } from 'vitest';
import { type ClusterOptions, SimulatedCluster } from '../simulator/cluster.ts';
import { Inode } from '../simulator/inode.ts';
import type { SimulatedProcess } from '../simulator/process.ts';
import { World } from '../simulator/world.ts';

export interface Writer {
  readonly process: SimulatedProcess;
  readonly links: ClusterLinks;
}

export class Stage extends SimulatedCluster {
  /** Starts the four backing services. Their world runs until the test ends. */
  static async open(options: ClusterOptions = {}, seed = 1): Promise<Stage> {
    await loadParser();
    const stage = new Stage(new World(seed), options);
    let close!: () => void;
    const running = stage.world.run(new Promise<void>((resolve) => (close = resolve)));
    onTestFinished(() => (close(), running));
    await stage.start(...BACKING_SERVICES);
    return stage;
  }

  /** The disks forget all that was not synced, and the services start again. */
  async losePower(...names: ServiceName[]): Promise<void> {
    this.cutPower(names, 0);
    await this.start(...names);
  }

  /** A frontend without an engine: it takes a term, and the test writes the records. */
  async startWriter(nextXid: () => number = () => 3): Promise<Writer> {
    const { host, process } = this.spawn('frontend');
    const links = new ClusterLinks(host, new Lifetime(host.clock));
    const { grant, control } = await links.beginTerm();
    links.beginWriting(links.linkToWal(grant));
    const engine = {
      logRunningTransactions: () => undefined,
      flushUnloggedPages: () => Promise.resolve(),
      hasLostUnloggedPages: false,
      get nextXid() {
        return nextXid();
      },
    };
    await links.startCheckpoints(engine, control, links.hasCrashed(control));
    return { process, links };
  }

  /** Whether it is still unsettled after five simulated seconds. */
  isPending(promise: Promise<unknown>): Promise<boolean> {
    return Promise.race([promise.then(() => false), this.world.sleep(5000).then(() => true)]);
  }

  /** Holds a disk's fsyncs back until the result is called. */
  stallSyncs(disk: 'wal' | 'storage'): () => void {
    let release!: () => void;
    this.disks[disk].stall = new Promise((resolve) => (release = resolve));
    return release;
  }

  fileOn(disk: 'wal' | 'storage', path: string): Inode {
    const file = this.disks[disk].find(path);
    if (file instanceof Inode) return file;
    throw new Error(`there is no file ${path}`);
  }

  /** From now on, the paths of all that is written, resized or removed on storage's disk. */
  watchStorage(): string[] {
    const { storage } = this.disks;
    const [paths, observe] = [[] as string[], storage.onChange];
    storage.onChange = (path, bytes) => {
      paths.push(path);
      observe(path, bytes);
    };
    return paths;
  }
}
