import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { SqlError } from '../errors/sql-error.ts';
import type { Lifetime } from '../time/lifetime.ts';
import { errorCodeOf, type FileFacts, type FileSystem, type OpenFile, type TemporaryFile } from './file-system.ts';
import { isDiskFull } from './full-disk.ts';
import { type CommandOutcome, runShellCommand } from './shell.ts';
import { Shortcut } from './shortcut.ts';

const OWNER_ONLY_FILE = 0o600;
const OWNER_ONLY_FOLDER = 0o700;
const TEMPORARY_FOLDER = 'base/pgsql_tmp';

/** A write up to this size only copies into the kernel's cache, which costs less than a trip to the thread pool. */
const INLINE_WRITE_BYTES = 512 * 1024;
const SLOW_READ_MS = 1;
const SLOW_SYNC_MS = 3;

const open = promisify(fs.open);
const read = promisify(fs.read);
const write = promisify(fs.write);
const fsync = promisify(fs.fsync);
const fdatasync = promisify(fs.fdatasync);
const ftruncate = promisify(fs.ftruncate);

interface Shortcuts {
  readonly read: Shortcut;
  readonly sync: Shortcut;
}

/** A real folder. While `isDurable` says no, which is `fsync=off`, syncs do nothing. */
export class DiskFileSystem implements FileSystem {
  #shortcuts: Shortcuts | undefined;

  constructor(
    private readonly root: string,
    private readonly isDurable = (): boolean => true,
  ) {}

  /** For a process that does little but wait for its files: those that it opens from now on may block it for a moment. */
  allowBlocking(): void {
    this.#shortcuts = { read: new Shortcut(SLOW_READ_MS), sync: new Shortcut(SLOW_SYNC_MS) };
  }

  async open(path: string): Promise<OpenFile | undefined> {
    const descriptor = await unlessMissing(open(resolve(this.root, path), fs.constants.O_RDWR));
    return descriptor === undefined ? undefined : new DiskFile(descriptor, this.isDurable, this.#shortcuts);
  }

  async create(path: string): Promise<OpenFile> {
    const flags = fs.constants.O_RDWR | fs.constants.O_CREAT;
    return new DiskFile(await open(resolve(this.root, path), flags, OWNER_ONLY_FILE), this.isDurable, this.#shortcuts);
  }

  rename(from: string, to: string): Promise<void> {
    return fs.promises.rename(resolve(this.root, from), resolve(this.root, to));
  }

  async remove(path: string): Promise<void> {
    await unlessMissing(fs.promises.unlink(resolve(this.root, path)));
  }

  async list(folder: string): Promise<string[]> {
    return (await unlessMissing(fs.promises.readdir(resolve(this.root, folder))))?.sort() ?? [];
  }

  async makeFolder(folder: string): Promise<void> {
    await fs.promises.mkdir(resolve(this.root, folder), { recursive: true, mode: OWNER_ONLY_FOLDER });
  }

  run(command: string, lifetime: Lifetime): Promise<CommandOutcome> {
    return runShellCommand(command, this.root, lifetime);
  }

  async removeFolder(folder: string): Promise<void> {
    const path = resolve(this.root, folder);
    const found = await unlessMissing(fs.promises.lstat(path));
    if (found) await (found.isSymbolicLink() ? fs.promises.unlink(path) : fs.promises.rmdir(path));
  }

  link(path: string, target: string): Promise<void> {
    return fs.promises.symlink(target, resolve(this.root, path));
  }

  async stat(path: string): Promise<FileFacts | undefined> {
    const found = await unlessMissing(fs.promises.stat(resolve(this.root, path)));
    if (!found) return undefined;
    const { size, atimeMs, mtimeMs, ctimeMs } = found;
    return { size, isFolder: found.isDirectory(), accessedMs: atimeMs, modifiedMs: mtimeMs, changedMs: ctimeMs };
  }

  async syncFolder(folder: string): Promise<void> {
    if (!this.isDurable()) return;
    const descriptor = await open(resolve(this.root, folder), 'r');
    try {
      await fsync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  }

  createTemporaryFile(): TemporaryFile {
    const folder = resolve(this.root, TEMPORARY_FOLDER);
    const descriptor = onTemporaryFile('create', () => {
      fs.mkdirSync(folder, { recursive: true, mode: OWNER_ONLY_FOLDER });
      const path = join(folder, `pgsql_tmp${randomUUID()}`);
      const opened = fs.openSync(path, 'wx+', OWNER_ONLY_FILE);
      fs.unlinkSync(path);
      return opened;
    });
    return {
      read: (target, position) =>
        onTemporaryFile('read from', () => fs.readSync(descriptor, target, 0, target.length, position)),
      write: (source, position) => onTemporaryFile('write to', () => writeAllSync(descriptor, source, position)),
      close: () => fs.closeSync(descriptor),
    };
  }
}

class DiskFile implements OpenFile {
  constructor(
    private readonly descriptor: number,
    private readonly isDurable: () => boolean,
    private readonly shortcuts: Shortcuts | undefined,
  ) {}

  async read(target: Uint8Array, position: number): Promise<number> {
    let done = 0;
    while (done < target.length) {
      const args = [this.descriptor, target, done, target.length - done, position + done] as const;
      const inPool = async (): Promise<number> => (await read(...args)).bytesRead;
      const bytesRead = await (this.shortcuts?.read.take(() => fs.readSync(...args), inPool) ?? inPool());
      if (bytesRead === 0) break;
      done += bytesRead;
    }
    return done;
  }

  async write(source: Uint8Array, position: number): Promise<void> {
    if (source.length <= INLINE_WRITE_BYTES) return writeAllSync(this.descriptor, source, position);
    for (let done = 0; done < source.length;) {
      done += (await write(this.descriptor, source, done, source.length - done, position + done)).bytesWritten;
    }
  }

  async size(): Promise<number> {
    return fs.fstatSync(this.descriptor).size;
  }

  resize(size: number): Promise<void> {
    return ftruncate(this.descriptor, size);
  }

  async sync(isBrief = false): Promise<void> {
    if (!this.isDurable()) return;
    const inPool = (): Promise<void> => fdatasync(this.descriptor);
    await (isBrief && this.shortcuts
      ? this.shortcuts.sync.take(() => fs.fdatasyncSync(this.descriptor), inPool)
      : inPool());
  }

  async close(): Promise<void> {
    fs.closeSync(this.descriptor);
  }
}

function writeAllSync(descriptor: number, source: Uint8Array, position: number): void {
  for (let done = 0; done < source.length;) {
    done += fs.writeSync(descriptor, source, done, source.length - done, position + done);
  }
}

async function unlessMissing<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(errorCodeOf(error) ?? '')) return undefined;
    throw error;
  }
}

function onTemporaryFile<T>(verb: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const condition = isDiskFull(error) ? 'disk_full' : 'io_error';
    throw new SqlError(condition, `could not ${verb} temporary file: ${(error as Error).message}`);
  }
}
