import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { SqlError } from '../errors/sql-error.ts';
import { errorCodeOf, type FileSystem, type OpenFile, type TemporaryFile } from './file-system.ts';

const OWNER_ONLY_FILE = 0o600;
const OWNER_ONLY_FOLDER = 0o700;
const TEMPORARY_FOLDER = 'base/pgsql_tmp';

/** A write up to this size only copies into the kernel's cache, which costs less than a trip to the thread pool. */
const INLINE_WRITE_BYTES = 256 * 1024;

const open = promisify(fs.open);
const read = promisify(fs.read);
const write = promisify(fs.write);
const fsync = promisify(fs.fsync);
const fdatasync = promisify(fs.fdatasync);
const ftruncate = promisify(fs.ftruncate);

/** A real folder. With `durable` false, which is `fsync=off`, syncs do nothing. */
export class DiskFileSystem implements FileSystem {
  constructor(
    private readonly root: string,
    private readonly durable = true,
  ) {}

  async open(path: string): Promise<OpenFile | undefined> {
    const descriptor = await unlessMissing(open(join(this.root, path), fs.constants.O_RDWR));
    return descriptor === undefined ? undefined : new DiskFile(descriptor, this.durable);
  }

  async create(path: string): Promise<OpenFile> {
    const flags = fs.constants.O_RDWR | fs.constants.O_CREAT;
    return new DiskFile(await open(join(this.root, path), flags, OWNER_ONLY_FILE), this.durable);
  }

  rename(from: string, to: string): Promise<void> {
    return fs.promises.rename(join(this.root, from), join(this.root, to));
  }

  async remove(path: string): Promise<void> {
    await unlessMissing(fs.promises.unlink(join(this.root, path)));
  }

  async list(folder: string): Promise<string[]> {
    return (await unlessMissing(fs.promises.readdir(join(this.root, folder))))?.sort() ?? [];
  }

  async makeFolder(folder: string): Promise<void> {
    await fs.promises.mkdir(join(this.root, folder), { recursive: true, mode: OWNER_ONLY_FOLDER });
  }

  async syncFolder(folder: string): Promise<void> {
    if (!this.durable) return;
    const descriptor = await open(join(this.root, folder), 'r');
    try {
      await fsync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  }

  createTemporaryFile(): TemporaryFile {
    const folder = join(this.root, TEMPORARY_FOLDER);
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
    private readonly durable: boolean,
  ) {}

  async read(target: Uint8Array, position: number): Promise<number> {
    let done = 0;
    while (done < target.length) {
      const { bytesRead } = await read(this.descriptor, target, done, target.length - done, position + done);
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

  sync(): Promise<void> {
    return this.durable ? fdatasync(this.descriptor) : Promise.resolve();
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
    if (errorCodeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

function onTemporaryFile<T>(verb: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const condition = errorCodeOf(error) === 'ENOSPC' ? 'disk_full' : 'io_error';
    throw new SqlError(condition, `could not ${verb} temporary file: ${(error as Error).message}`);
  }
}
