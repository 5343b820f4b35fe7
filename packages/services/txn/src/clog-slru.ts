/**
 * The pages of the commit log, in a simple least-recently-used cache: PostgreSQL's SLRU.
 * Nearly all changes fall on the newest page, so misses are rare, and are served one at a time.
 */
import { asBuffer, type Generation } from '@quintet/rpc';
import { INVALID_LSN, type Lsn, SerialQueue } from '@quintet/runtime';

export interface ClogSlot {
  readonly page: Buffer;
  /** The end of the last record that changed the page, or zero if storage has all its changes. */
  dirtyLsn: Lsn;
  lastUse: number;
}

export class ClogSlru {
  readonly #slots = new Map<number, ClogSlot>();
  readonly #transfers = new SerialQueue();
  #uses = 0;

  constructor(
    private readonly generation: Generation,
    private readonly capacity: number,
  ) {}

  /** The slot is valid until the caller next waits. */
  lookup(pageNumber: number): ClogSlot | undefined {
    const slot = this.#slots.get(pageNumber);
    if (slot) slot.lastUse = ++this.#uses;
    return slot;
  }

  /** Calls `use` while the page is in the cache. */
  load<T>(pageNumber: number, use: (slot: ClogSlot) => T): Promise<T> {
    return this.#transfers.run(async () => {
      if (!this.#slots.has(pageNumber)) {
        while (this.#slots.size >= this.capacity) await this.#evict();
        const { page } = await this.generation.storage((storage, caller) => storage.readClog({ caller, pageNumber }));
        this.#slots.set(pageNumber, { page: asBuffer(page), dirtyLsn: INVALID_LSN, lastUse: 0 });
      }
      return use(this.lookup(pageNumber)!);
    });
  }

  flush(): Promise<void> {
    return this.#transfers.run(async () => {
      for (const [pageNumber, slot] of this.#slots) await this.#write(pageNumber, slot);
    });
  }

  async #evict(): Promise<void> {
    const [pageNumber, slot] = [...this.#slots].reduce((a, b) => (a[1].lastUse <= b[1].lastUse ? a : b));
    await this.#write(pageNumber, slot);
    // Replay may have changed it during the write.
    if (slot.dirtyLsn === INVALID_LSN) this.#slots.delete(pageNumber);
  }

  async #write(pageNumber: number, slot: ClogSlot): Promise<void> {
    const lsn = slot.dirtyLsn;
    if (lsn === INVALID_LSN) return;
    slot.dirtyLsn = INVALID_LSN;
    const page = Buffer.from(slot.page);
    await this.generation.storage((storage, caller) => storage.writeClog({ caller, pageNumber, page, lsn }));
  }
}
