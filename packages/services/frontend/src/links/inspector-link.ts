import type { CachedPage, ClusterInspector, FolderEntry, LocationVerdict, ServiceCounters } from '@quintet/concurrency';
import { asBuffer, LocationState, type NamedFile, persistently, type ServiceHost, toForkAddress } from '@quintet/rpc';
import type { FileFacts, Lifetime, SettingLine } from '@quintet/runtime';
import { statementError } from './link-errors.ts';
import type { HasLog } from './log-view.ts';
import type { PageLink } from './page-link.ts';

const VERDICTS: Partial<Record<LocationState, LocationVerdict>> = {
  [LocationState.LOCATION_STATE_USABLE]: 'usable',
  [LocationState.LOCATION_STATE_MISSING]: 'missing',
  [LocationState.LOCATION_STATE_NOT_A_FOLDER]: 'not a folder',
  [LocationState.LOCATION_STATE_IN_USE]: 'in use',
};

function toFolderEntry({ name, facts }: NamedFile): FolderEntry {
  return { name, ...facts! };
}

/** The frontend's way to look at storage's files, the buffer pool's frames and wal's log. */
export class InspectorLink implements ClusterInspector {
  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    private readonly cluster: HasLog,
    private readonly pages: PageLink,
    readonly counters: ServiceCounters,
  ) {}

  awaitReplay(): Promise<void> {
    return this.pages.awaitReplay(this.cluster.wal.insertLsn);
  }

  async statFile(path: string): Promise<FileFacts | undefined> {
    return (await this.#call(() => this.host.peers.storage.statFile({ path }))).facts;
  }

  async listFolder(path: string): Promise<readonly FolderEntry[]> {
    const { entries } = await this.#call(() => this.host.peers.storage.listFolder({ path }));
    return entries.map(toFolderEntry);
  }

  async readFile(path: string, offset: number, length: number): Promise<Buffer> {
    return asBuffer((await this.#call(() => this.host.peers.storage.readFile({ path, offset, length }))).bytes);
  }

  async checkLocation(location: string): Promise<LocationVerdict> {
    const { state } = await this.#call(() => this.host.peers.storage.checkLocation({ location }));
    return VERDICTS[state] ?? 'not writable';
  }

  async listBuffers(first: number, count: number): Promise<readonly (CachedPage | undefined)[]> {
    const { wal } = this.cluster;
    const { buffers } = await this.#call(() =>
      wal.ask(wal.insertLsn, (position) => this.host.peers.bufferPool.listBuffers({ position, first, count })),
    );
    return buffers.map(({ fork, ...state }) => fork && { ...toForkAddress(fork), ...state });
  }

  async readWal(startLsn: number, limitLsn: number): Promise<Buffer> {
    return asBuffer((await this.#call(() => this.host.peers.wal.readLog({ startLsn, limitLsn, waitMs: 0 }))).log);
  }

  async listWalFiles(): Promise<readonly FolderEntry[]> {
    return (await this.#call(() => this.host.peers.wal.listSegments({}))).entries.map(toFolderEntry);
  }

  async readConfiguration(): Promise<readonly SettingLine[]> {
    return (await this.#call(() => this.host.peers.wal.readConfiguration({}))).lines;
  }

  async alterConfiguration(name: string, value: string | undefined): Promise<void> {
    await this.#call(() => this.host.peers.wal.alterConfiguration({ name, value }));
  }

  async reloadConfiguration(): Promise<readonly string[]> {
    return (await this.#call(() => this.host.peers.wal.reloadConfiguration({}))).problems;
  }

  #call<T>(call: () => Promise<T>): Promise<T> {
    return persistently(this.lifetime, call).catch((error: unknown) => {
      throw statementError(this.host, error);
    });
  }
}
