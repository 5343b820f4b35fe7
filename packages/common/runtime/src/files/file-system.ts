import type { Lifetime } from '../time/lifetime.ts';
import type { CommandOutcome } from './shell.ts';

/**
 * The data folder, as a service sees it. Paths use `/`, and are relative to it, except for a tablespace's location.
 *
 * It promises no more than POSIX does: a write is durable after `sync`, and a new, renamed or removed
 * name after `syncFolder`. Failures carry Node's `code`, such as `ENOSPC`.
 */
export interface FileSystem {
  /** Opens a file for reading and writing, or gives undefined if there is none. */
  open(path: string): Promise<OpenFile | undefined>;
  /** Opens a file, creating it empty if there is none. */
  create(path: string): Promise<OpenFile>;
  rename(from: string, to: string): Promise<void>;
  /** Removes a file, if there is one. */
  remove(path: string): Promise<void>;
  /** The names in a folder, sorted. A missing folder has none. */
  list(folder: string): Promise<string[]>;
  /** Creates the folder and its parents, unless they exist. */
  makeFolder(folder: string): Promise<void>;
  /** Removes an empty folder, or a link to a folder, if there is one. */
  removeFolder(folder: string): Promise<void>;
  /** Makes `path` lead to the folder at `target`, which is absolute. */
  link(path: string, target: string): Promise<void>;
  /** Follows links, and gives undefined if nothing is there. */
  stat(path: string): Promise<FileFacts | undefined>;
  syncFolder(folder: string): Promise<void>;
  /** A nameless file for sorts, hashes and temporary tables. It is gone once closed, or once the process ends. */
  createTemporaryFile(): TemporaryFile;
  /** Runs a shell command in the folder. One that is not on a disk cannot. */
  run?(command: string, lifetime: Lifetime): Promise<CommandOutcome>;
}

/** All that a sort or a hash table needs. */
export type TemporaryFiles = Pick<FileSystem, 'createTemporaryFile'>;

export interface FileFacts {
  readonly size: number;
  readonly isFolder: boolean;
  /** In milliseconds since 1970, or zero where no times are kept. */
  readonly accessedMs: number;
  readonly modifiedMs: number;
  readonly changedMs: number;
}

export interface OpenFile {
  /** Fills `target` from `position` and returns the count of bytes, which is short only at the end of the file. */
  read(target: Uint8Array, position: number): Promise<number>;
  /** Writes all of `source`, which must not change until the promise settles. */
  write(source: Uint8Array, position: number): Promise<void>;
  size(): Promise<number>;
  /** Cuts the file, or extends it with zeros. */
  resize(size: number): Promise<void>;
  /** Makes the contents and the size durable. `isBrief` hints that little has been written since the last time. */
  sync(isBrief?: boolean): Promise<void>;
  close(): Promise<void>;
}

/** Synchronous, because it is never synced and so seldom leaves the kernel's cache. A full disk throws 53100. */
export interface TemporaryFile {
  read(target: Uint8Array, position: number): number;
  write(source: Uint8Array, position: number): void;
  close(): void;
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

/** The `code` of a failed system call. */
export function errorCodeOf(error: unknown): string | undefined {
  // Where a test runner gives code globals of its own, Node's errors are no instances of its `Error`.
  const { code } = Object(error) as { code?: unknown };
  return typeof code === 'string' ? code : undefined;
}

export async function readWholeFile(files: FileSystem, path: string): Promise<Buffer | undefined> {
  const file = await files.open(path);
  if (!file) return undefined;
  try {
    const contents = Buffer.alloc(await file.size());
    return contents.subarray(0, await file.read(contents, 0));
  } finally {
    await file.close();
  }
}

/** Replaces a file so that a crash leaves either the old contents or the new. */
export async function replaceFile(files: FileSystem, path: string, contents: Uint8Array): Promise<void> {
  const draftPath = `${path}.tmp`;
  const draft = await files.create(draftPath);
  try {
    await draft.write(contents, 0);
    await draft.resize(contents.length);
    await draft.sync();
  } finally {
    await draft.close();
  }
  await files.rename(draftPath, path);
  await files.syncFolder(folderOf(path));
}

/** What is in a folder. A name that goes while it is being listed is left out. */
export async function describeFolder(files: FileSystem, folder: string): Promise<{ name: string; facts: FileFacts }[]> {
  const entries = [];
  for (const name of await files.list(folder)) {
    const facts = await files.stat(folder === '' ? name : `${folder}/${name}`);
    if (facts) entries.push({ name, facts });
  }
  return entries;
}
