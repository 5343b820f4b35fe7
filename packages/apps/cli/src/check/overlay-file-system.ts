/**
 * A folder whose changes stay in memory. A server can start on it, recover and stop, and leave the disk as it was. That
 * matters most when the folder is damaged, and may be all that is left.
 */
import {
  type FileFacts,
  type FileSystem,
  folderOf,
  MemoryFileSystem,
  type OpenFile,
  type TemporaryFile,
} from '@quintet/runtime';

const CHUNK_BYTES = 8 * 1024;
const NO_TIMES = { accessedMs: 0, modifiedMs: 0, changedMs: 0 };

/** The chunks that were written, over what is left of a file below. */
class OverlaidFile {
  readonly #chunks = new Map<number, Buffer>();
  /** A truncation hides the rest, even if the file grows again. */
  #keptBytes: number;

  constructor(
    private readonly below: FileSystem,
    private readonly path: string,
    public size: number,
  ) {
    this.#keptBytes = size;
  }

  async read(target: Uint8Array, position: number): Promise<number> {
    const length = Math.max(0, Math.min(target.length, this.size - position));
    await this.#readBelow(target.subarray(0, length), position);
    for (const [index, start] of chunksOf(position, length)) {
      const from = Math.max(start, position);
      this.#chunks.get(index)?.copy(target, from - position, from - start, position + length - start);
    }
    return length;
  }

  async write(source: Uint8Array, position: number): Promise<void> {
    for (const [index, start] of chunksOf(position, source.length)) {
      if (!this.#chunks.has(index)) {
        const chunk = Buffer.alloc(CHUNK_BYTES);
        await this.#readBelow(chunk, start);
        // Another write may have got there meanwhile.
        if (!this.#chunks.has(index)) this.#chunks.set(index, chunk);
      }
      const from = Math.max(start, position);
      this.#chunks.get(index)!.set(source.subarray(from - position, start + CHUNK_BYTES - position), from - start);
    }
    this.size = Math.max(this.size, position + source.length);
  }

  resize(size: number): void {
    for (const [index, chunk] of this.#chunks) {
      if (index * CHUNK_BYTES >= size) this.#chunks.delete(index);
      else chunk.fill(0, Math.min(CHUNK_BYTES, size - index * CHUNK_BYTES));
    }
    [this.size, this.#keptBytes] = [size, Math.min(this.#keptBytes, size)];
  }

  async #readBelow(target: Uint8Array, position: number): Promise<void> {
    const kept = target.fill(0).subarray(0, Math.max(0, this.#keptBytes - position));
    const file = kept.length > 0 ? await this.below.open(this.path) : undefined;
    await file?.read(kept, position).finally(() => file.close());
  }
}

function* chunksOf(position: number, length: number): Iterable<[index: number, start: number]> {
  for (let index = Math.floor(position / CHUNK_BYTES); length > 0 && index * CHUNK_BYTES < position + length; index++)
    yield [index, index * CHUNK_BYTES];
}

export class OverlayFileSystem implements FileSystem {
  /** A path that is not here is as it is below. */
  readonly #entries = new Map<string, OverlaidFile | 'folder' | 'removed'>();
  readonly #links = new Map<string, string>();

  constructor(private readonly below: FileSystem) {}

  async open(name: string): Promise<OpenFile | undefined> {
    const file = await this.#file(this.#follow(name));
    return file && handleOf(file);
  }

  async create(name: string): Promise<OpenFile> {
    const path = this.#follow(name);
    await this.#file(path);
    const present = this.#entries.get(path);
    const file = present instanceof OverlaidFile ? present : new OverlaidFile(this.below, path, 0);
    this.#entries.set(path, file);
    return handleOf(file);
  }

  async rename(from: string, to: string): Promise<void> {
    const file = await this.#file(this.#follow(from));
    if (!file) throw Object.assign(new Error(`ENOENT: no such file or directory, '${from}'`), { code: 'ENOENT' });
    this.#entries.set(this.#follow(from), 'removed').set(this.#follow(to), file);
  }

  async remove(name: string): Promise<void> {
    this.#entries.set(this.#follow(name), 'removed');
  }

  async list(name: string): Promise<string[]> {
    const folder = this.#follow(name);
    const names = new Set(this.#entries.get(folder) === 'removed' ? [] : await this.below.list(folder));
    for (const [path, entry] of this.#entries) {
      if (folderOf(path) === folder)
        names[entry === 'removed' ? 'delete' : 'add'](path.slice(path.lastIndexOf('/') + 1));
    }
    return [...names].sort();
  }

  async makeFolder(name: string): Promise<void> {
    for (let path = this.#follow(name); path !== ''; path = folderOf(path)) this.#entries.set(path, 'folder');
  }

  async removeFolder(name: string): Promise<void> {
    this.#links.delete(name);
    await this.remove(name);
  }

  async link(path: string, target: string): Promise<void> {
    this.#entries.set(path, 'folder');
    this.#links.set(path, target);
  }

  async stat(name: string): Promise<FileFacts | undefined> {
    const entry = this.#entries.get(this.#follow(name));
    if (entry === undefined) return this.below.stat(this.#follow(name));
    if (entry === 'removed') return undefined;
    return { size: entry === 'folder' ? 0 : entry.size, isFolder: entry === 'folder', ...NO_TIMES };
  }

  syncFolder(): Promise<void> {
    return Promise.resolve();
  }

  createTemporaryFile(): TemporaryFile {
    return new MemoryFileSystem().createTemporaryFile();
  }

  #follow(path: string): string {
    for (const [link, target] of this.#links)
      if (`${path}/`.startsWith(`${link}/`)) return target + path.slice(link.length);
    return path;
  }

  async #file(path: string): Promise<OverlaidFile | undefined> {
    const facts = this.#entries.has(path) ? undefined : await this.below.stat(path);
    if (facts && !facts.isFolder && !this.#entries.has(path))
      this.#entries.set(path, new OverlaidFile(this.below, path, facts.size));
    const entry = this.#entries.get(path);
    return entry instanceof OverlaidFile ? entry : undefined;
  }
}

function handleOf(file: OverlaidFile): OpenFile {
  return {
    read: (target, position) => file.read(target, position),
    write: (source, position) => file.write(source, position),
    size: async () => file.size,
    resize: async (size) => file.resize(size),
    sync: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}
