/**
 * The pages of the commit log or of multixacts, in a simple least-recently-used cache: PostgreSQL's SLRU.
 * Nearly all changes fall on the newest page, so misses are rare, and are served one at a time.
 */
import { keepsSegment, type PageSpan, SLRU_PAGES_PER_SEGMENT } from '@quintet/format';
import { asBuffer, type Generation, type SlruCounters, type SlruKind } from '@quintet/rpc';
import { INVALID_LSN, type Lsn, SerialQueue } from '@quintet/runtime';

const CAPACITY_PAGES = 32;

interface Slot {
  readonly page: Buffer;
  /** The end of the last record that changed the page, or zero if storage has all its changes. */
  dirtyLsn: Lsn;
  lastUse: number;
}

export class Slru {
  readonly #slots = new Map<number, Slot>();
  readonly #transfers = new SerialQueue();
  #uses = 0;

  constructor(
    private readonly generation: Generation,
    private readonly kind: SlruKind,
    private readonly counters: SlruCounters,
  ) {}

  /** Gives a promise only if the page was not in the cache. */
  change(pageNumber: number, lsn: Lsn, edit: (page: Buffer) => void): Promise<void> | void {
    const apply = (slot: Slot): void => {
      edit(slot.page);
      slot.dirtyLsn = lsn;
    };
    const slot = this.#lookup(pageNumber);
    if (!slot) return this.load(pageNumber, apply);
    this.counters.hits++;
    apply(slot);
  }

  /** The slot is valid until the caller next waits. */
  #lookup(pageNumber: number): Slot | undefined {
    const slot = this.#slots.get(pageNumber);
    if (slot) slot.lastUse = ++this.#uses;
    return slot;
  }

  /** Calls `use` while the page is in the cache. */
  load<T>(pageNumber: number, use: (slot: Slot) => T): Promise<T> {
    return this.#transfers.run(async () => {
      if (this.#slots.has(pageNumber)) this.counters.hits++;
      else {
        while (this.#slots.size >= CAPACITY_PAGES) await this.#evict();
        const { page } = await this.generation.storage((storage, caller) =>
          storage.readSlru({ caller, kind: this.kind, pageNumber }),
        );
        this.counters.reads++;
        if (page.every((byte) => byte === 0)) this.counters.newPages++;
        this.#slots.set(pageNumber, { page: asBuffer(page), dirtyLsn: INVALID_LSN, lastUse: 0 });
      }
      return use(this.#lookup(pageNumber)!);
    });
  }

  flush(): Promise<void> {
    return this.#transfers.run(async () => {
      this.counters.flushes++;
      for (const [pageNumber, slot] of this.#slots) await this.#write(pageNumber, slot);
    });
  }

  /** Pages are never zeroed for reuse. When the ids come round again, their segments are gone, and read as zeros. */
  truncate(kept: PageSpan, lsn: Lsn): Promise<void> {
    return this.#transfers.run(async () => {
      this.counters.truncations++;
      for (const pageNumber of this.#slots.keys()) {
        if (!keepsSegment(kept, Math.floor(pageNumber / SLRU_PAGES_PER_SEGMENT))) this.#slots.delete(pageNumber);
      }
      await this.generation.storage((storage, caller) =>
        storage.truncateSlru({ caller, kind: this.kind, ...kept, lsn }),
      );
    });
  }

  async #evict(): Promise<void> {
    const [pageNumber, slot] = [...this.#slots].reduce((a, b) => (a[1].lastUse <= b[1].lastUse ? a : b));
    await this.#write(pageNumber, slot);
    // Replay may have changed it during the write.
    if (slot.dirtyLsn === INVALID_LSN) this.#slots.delete(pageNumber);
  }

  async #write(pageNumber: number, slot: Slot): Promise<void> {
    const lsn = slot.dirtyLsn;
    if (lsn === INVALID_LSN) return;
    slot.dirtyLsn = INVALID_LSN;
    this.counters.writes++;
    const page = Buffer.from(slot.page);
    await this.generation.storage((storage, caller) =>
      storage.writeSlru({ caller, kind: this.kind, pageNumber, page, lsn }),
    );
  }
}
