/**
 * The frontend's private page cache: frames in large slabs, reused by clock sweep.
 *
 * A logged page is never written from here, since the buffer pool rebuilds it from the WAL. Evicting one is just
 * remembering how far replay must have come before the page is asked for again.
 *
 * Bulk work on a file that is too large to keep would push everything else out. Such a file gets a ring: a few frames that
 * it uses over and over.
 */
import type { Cluster, TransactionManager } from '@quintet/concurrency';
import { PAGE_SIZE } from '@quintet/format';
import type { FileSystem, Lsn } from '@quintet/runtime';
import type { ForkFile } from './fork-file.ts';
import { Frame, MAX_USAGE } from './frame.ts';
import { Usage } from './usage.ts';

const MIN_PAGES = 16;
/** Each slab doubles the cache, up to this size, so that a small database takes little. */
const MAX_SLAB_PAGES = 2048;
const MAX_READ_AHEAD_PAGES = 32;
const WARMING_SHARE = 0.75;
/** A ring holds this many runs of read-ahead. */
const RING_RUNS = 4;
const WRITTEN_LSN_SLOTS = 1 << 16;

export class PageCache {
  readonly usage = new Usage();
  readonly cluster: Cluster;
  /** How many pages a sequential reader asks for at once. */
  readonly readAhead: number;
  readonly #capacity: number;
  readonly #frames: Frame[] = [];
  #unusedFrom = 0;
  #hand = 0;
  /** Pages share slots, and a slot only rises: a collision makes a read wait for more replay, never for less. */
  readonly #writtenLsns = new Float64Array(WRITTEN_LSN_SLOTS);

  constructor(
    readonly transactions: TransactionManager,
    readonly files: FileSystem,
    pages: number,
  ) {
    this.cluster = transactions.cluster;
    this.#capacity = Math.max(MIN_PAGES, pages);
    this.readAhead = Math.min(MAX_READ_AHEAD_PAGES, this.#capacity >> 3);
  }

  get frames(): readonly Frame[] {
    return this.#frames;
  }

  /** How many pages to ask for on a miss. While frames lie idle, a page's neighbours cost little more than it does. */
  get pagesPerMiss(): number {
    return this.#unusedFrom < this.#capacity * WARMING_SHARE ? this.readAhead : 1;
  }

  /** A frame that belongs to no file. Taking it may evict any page that is not pinned. */
  allocate(): Frame {
    if (this.#unusedFrom === this.#frames.length) {
      const victim = this.#frames.length < this.#capacity ? undefined : this.#sweep();
      if (victim) return victim;
      // Past the capacity only while every frame is pinned, and pins are bounded by the open scans.
      const size = this.#frames.length;
      this.#addSlab(Math.max(1, Math.min(size || MIN_PAGES, MAX_SLAB_PAGES, this.#capacity - size)));
    }
    return this.#frames[this.#unusedFrom++]!;
  }

  /** Whether bulk work on a file of this size should keep to a ring. */
  needsRing(blocks: number): boolean {
    return blocks > this.#capacity / 2 && this.#unusedFrom >= this.#capacity;
  }

  /** Like `allocate`, but takes back the ring's oldest frame if its page has been used, and not much. */
  allocateInRing(file: ForkFile, ring: Frame[]): Frame {
    const oldest = ring.length >= RING_RUNS * this.readAhead ? ring.shift() : undefined;
    const isSpent = oldest?.file === file && oldest.pins === 0 && oldest.usage > 1 && oldest.usage < MAX_USAGE;
    if (isSpent) file.evict(oldest);
    const frame = isSpent ? oldest : this.allocate();
    ring.push(frame);
    return frame;
  }

  noteWritten(fileSeed: number, block: number, lsn: Lsn): void {
    const slot = (fileSeed + block) & (WRITTEN_LSN_SLOTS - 1);
    if (lsn > this.#writtenLsns[slot]!) this.#writtenLsns[slot] = lsn;
  }

  /** At least the end of the last change to a page that is not in the cache. */
  writtenLsn(fileSeed: number, block: number): Lsn {
    return this.#writtenLsns[(fileSeed + block) & (WRITTEN_LSN_SLOTS - 1)] as Lsn;
  }

  #addSlab(pages: number): void {
    const slab = new ArrayBuffer(pages * PAGE_SIZE);
    for (let page = 0; page < pages; page++) this.#frames.push(new Frame(slab, page * PAGE_SIZE));
  }

  #sweep(): Frame | undefined {
    const frames = this.#frames;
    for (let pinnedInARow = 0; pinnedInARow < frames.length;) {
      const frame = frames[this.#hand]!;
      this.#hand = (this.#hand + 1) % frames.length;
      if (frame.pins > 0) {
        pinnedInARow++;
      } else if (frame.file && frame.usage > 0) {
        frame.usage--;
        pinnedInARow = 0;
      } else {
        frame.file?.evict(frame);
        return frame;
      }
    }
    return undefined;
  }
}
