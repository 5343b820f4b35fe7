/** A disk that keeps POSIX's promises and no others, and the file system that a process sees on it. */
import { type FileSystem, folderOf, MemoryFileSystem, type OpenFile } from '@quintet/runtime';
import { type Entry, Folder } from './folder.ts';
import { Inode } from './inode.ts';
import type { SimulatedProcess } from './process.ts';
import type { World } from './world.ts';

/** Marks the errors that the simulator made on purpose, also once they have crossed the network as text. */
export const INJECTED = 'simulated';

export type DiskOperation = 'read' | 'write' | 'fsync';

function systemError(code: string, text: string): Error {
  return Object.assign(new Error(`${code}: ${text}`), { code });
}

function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

export class SimulatedDisk {
  /** While it is set, nothing can be written or created. */
  full = false;
  /** The next operation of each of these kinds fails. */
  readonly failing = new Set<DiskOperation>();
  /** While it is defined, fsyncs wait for it. */
  stall: Promise<void> | undefined;
  /** Hears of each write, with its bytes, and of each resize, rename and removal. */
  onChange: (path: string, bytes?: Uint8Array) => void = () => undefined;
  readonly #slowestSyncMs: number;

  constructor(
    private readonly world: World,
    readonly name: string,
    readonly root = new Folder(),
  ) {
    this.#slowestSyncMs = world.dice.pick([0.5, 5, 30]);
  }

  /** Whoever used it must be dead. */
  losePower(survival = this.world.dice.pick([0, 30, 60, 90])): void {
    this.root.losePower(this.world, survival);
  }

  find(path: string, view: 'cached' | 'durable' = 'cached'): Entry | undefined {
    let entry: Entry | undefined = this.root;
    for (const name of path.split('/').filter(Boolean)) {
      entry = entry instanceof Folder ? entry[view].get(name) : undefined;
    }
    return entry;
  }

  mount(process: SimulatedProcess): FileSystem {
    const io = <T>(verb: string, path: string, effect: () => T): Promise<T> => this.#io(process, verb, path, effect);
    const remove = (path: string): void => {
      if (!this.find(path)) return;
      this.#folder(folderOf(path)).change([nameOf(path), undefined]);
      this.onChange(path);
    };
    return {
      open: (path) =>
        io('open', path, () => {
          const entry = this.find(path);
          return entry instanceof Inode ? this.#handle(process, path, entry) : undefined;
        }),
      create: (path) => io('create', path, () => this.#handle(process, path, this.#ensure(path, Inode))),
      rename: (from, to) =>
        io('rename', `${from} ${to}`, () => {
          const entry = this.find(from);
          if (!entry) throw systemError('ENOENT', `no such file, '${from}'`);
          if (folderOf(from) !== folderOf(to)) throw systemError('EXDEV', 'files stay in their folders');
          this.#folder(folderOf(to)).change([nameOf(from), undefined], [nameOf(to), entry]);
          this.onChange(from);
        }),
      remove: (path) => io('remove', path, () => remove(path)),
      list: (folder) =>
        io('list', folder, () => (this.find(folder) ? [...this.#folder(folder).cached.keys()].sort() : [])),
      makeFolder: (folder) => io('mkdir', folder, () => this.#makeFolder(folder)),
      removeFolder: (folder) =>
        io('rmdir', folder, () => {
          if (this.find(folder) && this.#folder(folder).cached.size > 0) throw systemError('ENOTEMPTY', folder);
          remove(folder);
        }),
      link: (_path, target) => Promise.reject(systemError('ENOENT', `nothing lies outside, '${target}'`)),
      stat: (path) =>
        io('stat', path, () => {
          const entry = this.find(path);
          const size = entry instanceof Inode ? entry.cached.size : 0;
          return entry && { size, isFolder: entry instanceof Folder, accessedMs: 0, modifiedMs: 0, changedMs: 0 };
        }),
      syncFolder: async (folder) => {
        const finish = await io('open', folder, () => this.#folder(folder).beginSync());
        await this.#sync(process, folder, (succeeded) => succeeded && finish());
      },
      createTemporaryFile: () => new MemoryFileSystem().createTemporaryFile(),
    };
  }

  #handle(process: SimulatedProcess, path: string, inode: Inode): OpenFile {
    let closed = false;
    const io = <T>(verb: string, effect: () => T): Promise<T> =>
      closed ? Promise.reject(systemError('EBADF', `${verb} '${path}'`)) : this.#io(process, verb, path, effect);
    return {
      read: (target, position) =>
        io(`read ${target.length} at ${position} of`, () => {
          const error = this.#injected('read', path);
          if (error) throw error;
          return inode.cached.read(target, position);
        }),
      write: (source, position) =>
        io(`write ${source.length} at ${position} of`, () => {
          const error = this.#lackOfRoom(path) ?? this.#injected('write', path);
          // A write that fails may have got some of the way.
          const written = error ? source.subarray(0, this.world.dice.below(source.length) & ~511) : source;
          inode.write(written, position);
          if (written.length > 0) this.onChange(path, written);
          if (error) throw error;
        }),
      size: () => io('size', () => inode.cached.size),
      resize: (size) =>
        io(`resize to ${size}`, () => {
          inode.resize(size);
          this.onChange(path);
        }),
      sync: () => this.#sync(process, path, inode.beginSync()),
      close: async () => void (closed = true),
    };
  }

  async #sync(process: SimulatedProcess, path: string, finish: (succeeded: boolean) => unknown): Promise<void> {
    await this.stall;
    const effect = (): void => {
      const error = this.#injected('fsync', path);
      finish(!error);
      if (error) throw error;
    };
    await this.#io(process, 'fsync', path, effect, this.world.duration(0.1, this.#slowestSyncMs));
  }

  /** Operations overlap, and end in any order. */
  #io<T>(process: SimulatedProcess, verb: string, path: string, effect: () => T, delayMs?: number): Promise<T> {
    const { world } = this;
    return new Promise((resolve, reject) => {
      const perform = (): void => {
        world.trace(() => `${process.name} ${verb} ${path}`);
        try {
          const result = effect();
          if (process.survivesAwait()) resolve(result);
        } catch (error) {
          reject(error);
        }
      };
      world.after(delayMs ?? world.duration(0.01, world.dice.chance(2) ? 20 : 0.3), () => process.deliver(perform));
    });
  }

  #injected(operation: DiskOperation, path: string): Error | undefined {
    if (!this.failing.delete(operation)) return undefined;
    this.world.count(`failed ${operation}`, path);
    return systemError('EIO', `${INJECTED} failure to ${operation} '${path}'`);
  }

  #lackOfRoom(path: string): Error | undefined {
    return this.full ? systemError('ENOSPC', `${INJECTED} lack of room for '${path}'`) : undefined;
  }

  #folder(path: string): Folder {
    const entry = this.find(path);
    if (entry instanceof Folder) return entry;
    throw systemError('ENOENT', `no such folder, '${path}'`);
  }

  #makeFolder(path: string): void {
    if (this.find(path)) return;
    this.#makeFolder(folderOf(path));
    this.#ensure(path, Folder);
  }

  #ensure<Kind extends Entry>(path: string, kind: new () => Kind): Kind {
    const existing = this.find(path);
    if (existing instanceof kind) return existing;
    const error = existing ? systemError('EEXIST', path) : this.#lackOfRoom(path);
    if (error) throw error;
    const entry = new kind();
    this.#folder(folderOf(path)).change([nameOf(path), entry]);
    return entry;
  }
}
