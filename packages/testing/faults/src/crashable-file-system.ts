import { type FileFacts, type FileSystem, MemoryFileSystem, type OpenFile, type TemporaryFile } from '@quintet/runtime';

/** What a change to a file overwrote. */
interface Undo {
  readonly size: number;
  readonly position: number;
  readonly bytes: Buffer;
}

interface TrackedFile {
  readonly file: OpenFile;
  readonly unsynced: Undo[];
}

/** A disk in memory that forgets unsynced contents when it loses power. Names are durable at once. */
export class CrashableFileSystem implements FileSystem {
  /** Runs before each fsync of a file, and can delay it or make it fail. */
  beforeSync: () => Promise<void> | void = () => undefined;
  /** While it is set, every write fails for lack of room. */
  full = false;
  /** The paths of all writes, resizes and removals, in order. */
  readonly changes: string[] = [];
  readonly #memory = new MemoryFileSystem();
  readonly #tracked = new Map<string, TrackedFile>();

  async losePower(): Promise<void> {
    for (const { file, unsynced } of this.#tracked.values()) {
      for (const { size, position, bytes } of unsynced.splice(0).reverse()) {
        await file.write(bytes, position);
        await file.resize(size);
      }
    }
  }

  async open(path: string): Promise<OpenFile | undefined> {
    const tracked = this.#tracked.get(path);
    return tracked && this.#handleOn(path, tracked);
  }

  async create(path: string): Promise<OpenFile> {
    const tracked = this.#tracked.get(path) ?? { file: await this.#memory.create(path), unsynced: [] };
    this.#tracked.set(path, tracked);
    return this.#handleOn(path, tracked);
  }

  async rename(from: string, to: string): Promise<void> {
    await this.#memory.rename(from, to);
    this.#tracked.set(to, this.#tracked.get(from)!);
    this.#tracked.delete(from);
  }

  remove(path: string): Promise<void> {
    this.changes.push(path);
    this.#tracked.delete(path);
    return this.#memory.remove(path);
  }

  list(folder: string): Promise<string[]> {
    return this.#memory.list(folder);
  }

  makeFolder(folder: string): Promise<void> {
    return this.#memory.makeFolder(folder);
  }

  removeFolder(folder: string): Promise<void> {
    return this.#memory.removeFolder(folder);
  }

  link(path: string, target: string): Promise<void> {
    return this.#memory.link(path, target);
  }

  stat(path: string): Promise<FileFacts | undefined> {
    return this.#memory.stat(path);
  }

  syncFolder(folder: string): Promise<void> {
    return this.#memory.syncFolder(folder);
  }

  createTemporaryFile(): TemporaryFile {
    return this.#memory.createTemporaryFile();
  }

  #handleOn(path: string, { file, unsynced }: TrackedFile): OpenFile {
    const remember = async (position: number, length: number): Promise<void> => {
      if (this.full) throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
      const size = await file.size();
      const bytes = Buffer.alloc(Math.max(0, Math.min(length, size - position)));
      await file.read(bytes, position);
      unsynced.push({ size, position, bytes });
      this.changes.push(path);
    };
    return {
      ...file,
      write: (source, position) => remember(position, source.length).then(() => file.write(source, position)),
      resize: (size) => remember(size, Infinity).then(() => file.resize(size)),
      sync: async () => {
        const covered = new Set(unsynced);
        await this.beforeSync();
        while (covered.has(unsynced[0]!)) unsynced.shift();
      },
    };
  }
}
