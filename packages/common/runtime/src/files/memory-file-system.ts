import { type FileFacts, type FileSystem, folderOf, type OpenFile, type TemporaryFile } from './file-system.ts';

/** A page, since most files have only a few, and a fork copies a chunk to change it. */
const CHUNK_BYTES = 8 * 1024;
const ZEROS = Buffer.alloc(CHUNK_BYTES);

/** A file's bytes, in chunks. Zeros take no room, so a fresh WAL segment is free. */
class SparseBytes implements TemporaryFile {
  #chunks: (Buffer | undefined)[] = [];
  /** The list as it was at the last fork. Others read it and its chunks, so neither may change. */
  #shared: readonly (Buffer | undefined)[] = [];
  size = 0;

  fork(): SparseBytes {
    const copy = new SparseBytes();
    copy.#chunks = copy.#shared = this.#shared = this.#chunks;
    copy.size = this.size;
    return copy;
  }

  read(target: Uint8Array, position: number): number {
    const length = Math.max(0, Math.min(target.length, this.size - position));
    forEachChunk(position, length, (index, offset, done, count) => {
      (this.#chunks[index] ?? ZEROS).copy(target, done, offset, offset + count);
    });
    return length;
  }

  write(source: Uint8Array, position: number): void {
    forEachChunk(position, source.length, (index, offset, done, count) => {
      const piece = source.subarray(done, done + count);
      if (!this.#chunks[index] && ZEROS.compare(piece, 0, count, 0, count) === 0) return;
      this.#ownChunk(index).set(piece, offset);
    });
    this.size = Math.max(this.size, position + source.length);
  }

  resize(size: number): void {
    const last = Math.floor(size / CHUNK_BYTES);
    this.#chunks = this.#chunks.slice(0, Math.ceil(size / CHUNK_BYTES));
    if (this.#chunks[last]) this.#ownChunk(last).fill(0, size % CHUNK_BYTES);
    this.size = size;
  }

  close(): void {
    this.resize(0);
  }

  #ownChunk(index: number): Buffer {
    const chunk = this.#chunks[index];
    if (chunk && chunk !== this.#shared[index]) return chunk;
    if (this.#chunks === this.#shared) this.#chunks = this.#chunks.slice();
    const own = (this.#chunks[index] = Buffer.alloc(CHUNK_BYTES));
    chunk?.copy(own);
    return own;
  }
}

function forEachChunk(
  position: number,
  length: number,
  visit: (index: number, offset: number, done: number, count: number) => void,
): void {
  for (let done = 0; done < length;) {
    const offset = (position + done) % CHUNK_BYTES;
    const count = Math.min(CHUNK_BYTES - offset, length - done);
    visit(Math.floor((position + done) / CHUNK_BYTES), offset, done, count);
    done += count;
  }
}

/** A folder that lives in memory. It outlives the services that use it, as a disk does. */
export class MemoryFileSystem implements FileSystem {
  readonly #files = new Map<string, SparseBytes>();
  readonly #folders = new Set(['']);

  /** A copy as of this instant. The two share their bytes until one of them writes. */
  fork(): MemoryFileSystem {
    const copy = new MemoryFileSystem();
    for (const [path, bytes] of this.#files) copy.#files.set(path, bytes.fork());
    for (const folder of this.#folders) copy.#folders.add(folder);
    return copy;
  }

  async open(path: string): Promise<OpenFile | undefined> {
    const bytes = this.#files.get(path);
    return bytes && openOver(bytes);
  }

  async create(path: string): Promise<OpenFile> {
    if (!this.#folders.has(folderOf(path))) throw missing(path);
    const bytes = this.#files.get(path) ?? new SparseBytes();
    this.#files.set(path, bytes);
    return openOver(bytes);
  }

  async rename(from: string, to: string): Promise<void> {
    const bytes = this.#files.get(from);
    if (!bytes) throw missing(from);
    this.#files.delete(from);
    this.#files.set(to, bytes);
  }

  async remove(path: string): Promise<void> {
    this.#files.delete(path);
  }

  async list(folder: string): Promise<string[]> {
    return [...this.#files.keys(), ...this.#folders]
      .filter((path) => path !== '' && folderOf(path) === folder)
      .map((path) => path.slice(path.lastIndexOf('/') + 1))
      .sort();
  }

  async makeFolder(folder: string): Promise<void> {
    for (let path = folder; path !== ''; path = folderOf(path)) this.#folders.add(path);
  }

  async removeFolder(folder: string): Promise<void> {
    this.#folders.delete(folder);
  }

  /** Nothing lies outside, so no link could lead anywhere. */
  async link(_path: string, target: string): Promise<void> {
    throw missing(target);
  }

  async stat(path: string): Promise<FileFacts | undefined> {
    const [bytes, isFolder] = [this.#files.get(path), this.#folders.has(path)];
    if (!bytes && !isFolder) return undefined;
    return { size: bytes?.size ?? 0, isFolder, accessedMs: 0, modifiedMs: 0, changedMs: 0 };
  }

  async syncFolder(folder: string): Promise<void> {
    if (!this.#folders.has(folder)) throw missing(folder);
  }

  createTemporaryFile(): TemporaryFile {
    return new SparseBytes();
  }
}

function openOver(bytes: SparseBytes): OpenFile {
  return {
    read: async (target, position) => bytes.read(target, position),
    write: async (source, position) => bytes.write(source, position),
    size: async () => bytes.size,
    resize: async (size) => bytes.resize(size),
    sync: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}

function missing(path: string): Error {
  return Object.assign(new Error(`ENOENT: no such file or directory, '${path}'`), { code: 'ENOENT' });
}
