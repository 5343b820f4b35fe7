/**
 * Keeps the recently used files open, and remembers which files and folders the next checkpoint must sync.
 *
 * A file counts as unsynced from the moment it is opened, written or not. The last process may have left writes in
 * the kernel's cache, and replay, finding them there, would not make them again.
 */
import { type FileSystem, folderOf, type OpenFile, SerialQueue } from '@quintet/runtime';

interface Entry {
  readonly file: OpenFile;
  users: number;
}

export class OpenFiles {
  /** The least recently used comes first. */
  readonly #entries = new Map<string, Entry>();
  readonly #naming = new SerialQueue();
  readonly #syncs = new SerialQueue();
  readonly #unsyncedFiles = new Set<string>();
  readonly #unsyncedFolders = new Set<string>();

  constructor(
    private readonly files: FileSystem,
    private readonly capacity: number,
  ) {}

  get count(): number {
    return this.#entries.size;
  }

  /** Undefined if there is no such file. */
  read<T>(path: string, action: (file: OpenFile) => Promise<T>): Promise<T | undefined> {
    return this.#use(path, false, action);
  }

  /** Creates the file if need be. */
  async change(path: string, action: (file: OpenFile) => Promise<void>): Promise<void> {
    await this.#use(path, true, action);
    this.#unsyncedFiles.add(path);
  }

  remove(path: string): Promise<void> {
    return this.#naming.run(async () => {
      const entry = this.#entries.get(path);
      if (entry) await this.#forget(path, entry);
      await this.files.remove(path);
      this.#unsyncedFiles.delete(path);
      this.#unsyncedFolders.add(folderOf(path));
    });
  }

  async makeFolder(folder: string): Promise<void> {
    await this.files.makeFolder(folder);
    this.#noteName(folder);
  }

  /** It waits for a sync that is under way, which may be about to open the folder. */
  removeFolder(folder: string): Promise<void> {
    return this.#syncs.run(async () => {
      if (!(await this.files.stat(folder))) return;
      await this.files.removeFolder(folder);
      this.#unsyncedFolders.delete(folder);
      this.#unsyncedFolders.add(folderOf(folder));
    });
  }

  /** One at a time, since a sync that is under way has already taken names off the lists. */
  sync(): Promise<void> {
    return this.#syncs.run(async () => {
      for (const path of [...this.#unsyncedFiles]) {
        await this.read(path, (file) => {
          this.#unsyncedFiles.delete(path);
          return file.sync();
        });
      }
      for (const folder of [...this.#unsyncedFolders]) {
        this.#unsyncedFolders.delete(folder);
        await this.files.syncFolder(folder);
      }
    });
  }

  close(): Promise<void> {
    return this.#naming.run(async () => {
      for (const [path, entry] of this.#entries) await this.#forget(path, entry);
    });
  }

  async #use<T>(path: string, create: boolean, action: (file: OpenFile) => Promise<T>): Promise<T | undefined> {
    const entry = this.#borrow(path) ?? (await this.#naming.run(() => this.#open(path, create)));
    if (!entry) return undefined;
    try {
      return await action(entry.file);
    } finally {
      if (--entry.users === 0 && this.#entries.get(path) !== entry) await entry.file.close();
    }
  }

  #borrow(path: string): Entry | undefined {
    const entry = this.#entries.get(path);
    if (!entry) return undefined;
    this.#entries.delete(path);
    this.#entries.set(path, entry);
    entry.users++;
    return entry;
  }

  async #open(path: string, create: boolean): Promise<Entry | undefined> {
    if (this.#entries.has(path)) return this.#borrow(path);
    let file = await this.files.open(path);
    if (!file) {
      if (!create) return undefined;
      await this.files.makeFolder(folderOf(path));
      file = await this.files.create(path);
    }
    this.#unsyncedFiles.add(path);
    this.#noteName(path);

    const entry = { file, users: 1 };
    this.#entries.set(path, entry);
    if (this.#entries.size > this.capacity) await this.#forget(...this.#entries.entries().next().value!);
    return entry;
  }

  #noteName(path: string): void {
    for (let name = path; name !== ''; name = folderOf(name)) this.#unsyncedFolders.add(folderOf(name));
  }

  /** A file that is in use is closed by its last user. */
  async #forget(path: string, entry: Entry): Promise<void> {
    this.#entries.delete(path);
    if (entry.users === 0) await entry.file.close();
  }
}
