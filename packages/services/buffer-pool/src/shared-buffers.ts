/**
 * Moves pages between the frames and storage.
 *
 * A page is changed only by a synchronous callback, so nobody sees half a change. A write sends a copy, and keeps the
 * frame pinned until storage has it: were the frame reused sooner, the next read would find the older page.
 */
import { Fork, isMarkedDamaged, type Page, type PageAddress, PAGE_SIZE, pageOver } from '@quintet/format';
import {
  asBuffer,
  BatchClient,
  type BufferPoolCounters,
  type BufferState,
  type FileRead,
  type ForkAddress,
  type Generation,
  type PageRun,
  RpcError,
  Status,
} from '@quintet/rpc';
import { type Frame, FrameTable } from './frame-table.ts';

const PAGES_PER_WRITE = 64;
const MAX_PREFETCHES = 256;

/** Returns whether it changed the page. */
export type PageChange = (page: Page) => boolean;

type WriteCounter = Extract<keyof BufferPoolCounters, `writtenBy${string}`>;

export class SharedBuffers {
  readonly #table: FrameTable;
  readonly #reads: BatchClient<FileRead>;
  readonly #maxPrefetches: number;
  #loading = 0;
  #allocationsSeen: number;

  constructor(
    private readonly generation: Generation,
    capacity: number,
    private readonly counters: BufferPoolCounters,
  ) {
    this.#table = new FrameTable(capacity, counters);
    this.#allocationsSeen = counters.allocations;
    this.#maxPrefetches = Math.min(MAX_PREFETCHES, capacity >> 2);
    this.#reads = new BatchClient(generation.lifetime, generation.host.peers.storage.read);
    generation.lifetime.onEnd(() => this.#reads.refuse(new RpcError(Status.replay, 'the cache was dropped')));
  }

  /** With `overwrites`, the page's old contents are not read. The result is a promise only if it had to wait. */
  change(address: PageAddress, overwrites: boolean, change: PageChange): Promise<void> | undefined {
    const cached = this.#table.find(address, address.block);
    const frame = cached ?? (overwrites ? this.#claimForOverwrite(address) : undefined);
    if (!frame || frame.reading) return this.#changeAfterWait(address, overwrites, change);
    if (cached) frame.touch();
    if (change(frame.page)) frame.markDirty();
    return undefined;
  }

  /**
   * Copies of consecutive pages. Only a lone page enters the cache, and only if that takes no write: so a scan cannot
   * push out the pages that replay needs, and no read waits for the log to be synced.
   */
  async read(address: ForkAddress, first: number, count: number): Promise<Buffer> {
    const lone = count === 1 ? this.#table.find(address, first) : undefined;
    if (count === 1) await (lone?.reading ?? this.#load(address, first));
    let hits = 0;
    const pages = Buffer.allocUnsafeSlow(count * PAGE_SIZE);
    const cachedAt = (index: number): Frame | undefined => {
      const frame = this.#table.find(address, first + index);
      return frame?.reading ? undefined : frame;
    };
    const reads: Promise<void>[] = [];
    for (let index = 0; index < count;) {
      const start = index++;
      const frame = cachedAt(start);
      if (frame) {
        if (count === 1) frame.touch();
        if (count > 1 || lone) hits++;
        pages.set(frame.page.bytes, start * PAGE_SIZE);
        continue;
      }
      while (index < count && !cachedAt(index)) index++;
      reads.push(this.#fetch(address, first + start, index - start).then((run) => pages.set(run, start * PAGE_SIZE)));
    }
    this.counters.hits += hits;
    this.counters.misses += count - hits;
    await Promise.all(reads);
    return pages;
  }

  holds(address: PageAddress): boolean {
    return this.#table.find(address, address.block) !== undefined;
  }

  forksOf(database: number): ForkAddress[] {
    return this.#table.forksOf(database).map(({ node, fork }) => ({ node, fork }));
  }

  describe(first: number, count: number): BufferState[] {
    const { frames, capacity } = this.#table;
    return Array.from({ length: Math.max(0, Math.min(count, capacity - first)) }, (_, index) => {
      const { fork, block = 0, dirty = false, usage = 0, pinned = false } = frames[first + index] ?? {};
      return { fork: fork && { node: fork.node, fork: fork.fork }, block, dirty, usage, pinned };
    });
  }

  get clockHand(): number {
    return this.#table.hand;
  }

  occupancy(): { usedFrames: number; dirtyFrames: number } {
    let [usedFrames, dirtyFrames] = [0, 0];
    for (const { fork, dirty } of this.#table.frames) {
      if (fork) usedFrames++;
      if (dirty) dirtyFrames++;
    }
    return { usedFrames, dirtyFrames };
  }

  /** Starts to read a page that is not held. Returns false if there is no room for it just now. */
  prefetch(address: PageAddress): boolean {
    const loading = this.#loading < this.#maxPrefetches ? this.#load(address, address.block) : undefined;
    // A failure ends the generation, and whoever needs the page hears of it.
    loading?.catch(() => undefined);
    return loading !== undefined;
  }

  async size(address: ForkAddress): Promise<number> {
    const extent = this.#table.findFork(address.node, address.fork)?.extent ?? 0;
    const { blocks } = await this.#ask({ $case: 'size', value: { node: address.node, fork: address.fork } });
    return Math.max(blocks, extent);
  }

  /** Forgets a fork's pages from `firstBlock` on. None of them is being written once this resolves. */
  async discard({ node, fork }: ForkAddress, firstBlock: number): Promise<void> {
    for (let cached; (cached = this.#table.findFork(node, fork));) {
      cached.extent = Math.min(cached.extent, firstBlock);
      const doomed = [...cached.frames.values()].filter((frame) => frame.block >= firstBlock);
      if (doomed.length === 0) return;
      const pinned = doomed.filter((frame) => frame.pinned);
      for (const frame of doomed) if (!frame.pinned) this.#table.release(frame);
      await Promise.all(pinned.map((frame) => frame.reading ?? frame.writing));
    }
  }

  /** Resolves once storage has every change that was made before the call. Replay goes on meanwhile. */
  async flush(): Promise<void> {
    const frames = this.#table.frames.filter((frame) => frame.dirty || frame.writing).sort(inFileOrder);
    let next = 0;
    const writeInTurn = async (): Promise<void> => {
      while (next < frames.length) {
        const batch = frames.slice(next, (next += PAGES_PER_WRITE));
        // A write that is under way may carry an older copy. One that begins later cannot.
        await Promise.all(batch.map((frame) => frame.writing));
        await Promise.all([this.#write(batch, 'writtenByCheckpoints'), ...batch.map((frame) => frame.writing)]);
      }
    };
    // While storage writes one batch, the next is on its way.
    await Promise.all([writeInTurn(), writeInTurn()]);
  }

  writeNow(address: PageAddress): Promise<void> {
    const frame = this.#table.find(address, address.block);
    return this.#write(frame ? [frame] : []);
  }

  /** One round of the background writer: cleans as many frames as were lately needed, times `multiplier`. */
  async writeAhead(multiplier: number, maxPages: number): Promise<void> {
    const demand = this.counters.allocations - this.#allocationsSeen;
    this.#allocationsSeen = this.counters.allocations;
    const frames = this.#table.dirtyAhead(demand * multiplier, maxPages);
    if (maxPages > 0 && frames.length === maxPages) this.counters.bgwriterStops++;
    await this.#write(frames, 'writtenByBgwriter');
  }

  async #changeAfterWait(address: PageAddress, overwrites: boolean, change: PageChange): Promise<void> {
    const { block } = address;
    const frame = this.#table.find(address, block);
    if (frame) await frame.reading;
    else if (overwrites) await this.#makeRoom(this.#table.isBulk(address, block));
    else await (this.#load(address, block) ?? this.#makeRoom(false));
    return this.change(address, overwrites, change);
  }

  /** Undefined if the page is there already, or if no frame is clean. */
  #load(address: ForkAddress, block: number): Promise<void> | undefined {
    const frame = this.#table.find(address, block) ? undefined : this.#table.claim(address, block);
    if (!frame) return undefined;
    this.#loading++;
    return (frame.reading = this.#fetch(address, block, 1).then((bytes) => {
      frame.page.bytes.set(bytes);
      frame.reading = undefined;
      this.#loading--;
    }));
  }

  #claimForOverwrite(address: PageAddress): Frame | undefined {
    return this.#table.claim(address, address.block, this.#table.isBulk(address, address.block));
  }

  async #makeRoom(bulk: boolean): Promise<void> {
    const ring = bulk ? this.#table.nextInRing(PAGES_PER_WRITE) : [];
    if (ring[0]) return ring[0].writing ?? this.#write(ring);
    const victims = this.#table.dirtyAhead(2 * PAGES_PER_WRITE, PAGES_PER_WRITE);
    if (victims.length > 0) return this.#write(victims);
    const pinned = this.#table.frames.find((frame) => frame.pinned);
    await (pinned?.reading ?? pinned?.writing);
  }

  /** A failure ends the generation, so the frames can be called clean at once. */
  async #write(candidates: readonly Frame[], counter: WriteCounter = 'writtenByReplay'): Promise<void> {
    const frames = candidates.filter((frame) => frame.dirty && !frame.writing).sort(inFileOrder);
    if (frames.length === 0) return;
    this.counters[counter] += frames.length;
    const runs = copyRuns(frames);
    const writing = this.generation
      .storage((storage, caller) => storage.writePages({ caller, runs }))
      .then(() => frames.forEach((frame) => (frame.writing = undefined)));
    for (const frame of frames) {
      frame.dirty = false;
      frame.writing = writing;
    }
    await writing;
    this.generation.host.failpoints.reach('page-write.acknowledged');
  }

  async #fetch({ node, fork }: ForkAddress, first: number, count: number): Promise<Buffer> {
    const reply = await this.#ask({ $case: 'pages', value: { fork: { node, fork }, first, count } });
    const pages = asBuffer(reply.pages);
    this.counters.reads += count;
    // The maps hold only hints, of which zeros are always a safe version.
    if (fork === Fork.freeSpaceMap || fork === Fork.visibilityMap) {
      for (let offset = 0; offset < pages.length; offset += PAGE_SIZE) {
        if (isMarkedDamaged(pageOver(pages.subarray(offset)))) pages.fill(0, offset, offset + PAGE_SIZE);
      }
    }
    return pages;
  }

  #ask(subject: FileRead['subject']): ReturnType<BatchClient<FileRead>['call']> {
    return this.generation.storage((_storage, caller) => this.#reads.call((id) => ({ id, caller, subject })));
  }
}

function inFileOrder(a: Frame, b: Frame): number {
  const [first, second] = [a.fork!, b.fork!];
  const byRelation = first.node.database - second.node.database || first.node.relation - second.node.relation;
  return byRelation || first.fork - second.fork || a.block - b.block;
}

/** Joins neighbouring blocks, so that storage can write them in one call. */
function copyRuns(frames: readonly Frame[]): PageRun[] {
  const runs: PageRun[] = [];
  for (let start = 0, end = 1; start < frames.length; start = end++) {
    const { fork, block } = frames[start]!;
    while (frames[end]?.fork === fork && frames[end]!.block === block + end - start) end++;
    const pages = Buffer.concat(frames.slice(start, end).map(({ page }) => page.bytes));
    runs.push({ fork: { node: fork!.node, fork: fork!.fork }, first: block, pages });
  }
  return runs;
}
