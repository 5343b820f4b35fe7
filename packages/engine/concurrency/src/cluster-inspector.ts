/** What the engine can see of the other services' own state, as opposed to the pages and commits that they serve. */
import type { Fork, RelFileNode } from '@quintet/format';
import type { FileFacts, SettingLine } from '@quintet/runtime';
import type { ServiceCounters } from './service-counters.ts';

export interface FolderEntry extends FileFacts {
  readonly name: string;
}

export type LocationVerdict = 'usable' | 'missing' | 'not a folder' | 'in use' | 'not writable';

/** What one of the buffer pool's frames holds. */
export interface CachedPage {
  readonly node: RelFileNode;
  readonly fork: Fork;
  readonly block: number;
  readonly dirty: boolean;
  readonly usage: number;
  readonly pinned: boolean;
}

/** Paths are relative to storage's data folder. */
export interface ClusterInspector {
  readonly counters: ServiceCounters;
  /** Resolves once all the files that the log so far makes or removes have been made or removed. */
  awaitReplay(): Promise<void>;
  statFile(path: string): Promise<FileFacts | undefined>;
  /** A missing folder is empty. */
  listFolder(path: string): Promise<readonly FolderEntry[]>;
  /** It may give less than was asked, and gives nothing only at the file's end. */
  readFile(path: string, offset: number, length: number): Promise<Buffer>;
  /** Whether a tablespace could be put at an absolute path on storage's machine. */
  checkLocation(location: string): Promise<LocationVerdict>;
  /** The start of a stretch of the durable log, up to a page's end or the limit. Nothing if it has been removed. */
  readWal(startLsn: number, limitLsn: number): Promise<Buffer>;
  listWalFiles(): Promise<readonly FolderEntry[]>;
  /** Frames by number, with undefined for one that is free. The list ends with the pool. */
  listBuffers(first: number, count: number): Promise<readonly (CachedPage | undefined)[]>;
  /** The lines of the configuration files, which wal keeps, as they are now. */
  readConfiguration(): Promise<readonly SettingLine[]>;
  /** Without a value it removes the setting from `postgresql.auto.conf`, and without a name all of them. */
  alterConfiguration(name: string, value: string | undefined): Promise<void>;
  /** Resolves once every service has reloaded, with what was wrong. */
  reloadConfiguration(): Promise<readonly string[]>;
}
