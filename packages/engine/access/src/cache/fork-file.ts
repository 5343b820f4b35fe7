/**
 * One fork of a relation, as the frontend sees it: its size, its cached pages, and the way to the others.
 *
 * A page of a logged relation comes from the buffer pool, as of the last change that this frontend made to it. A page
 * of an unlogged relation comes from there too, but only because it was sent there when it was evicted. One of a
 * temporary relation went to a nameless local file instead.
 */
import { type Held, Stall } from '@quintet/concurrency';
import { type Fork, PAGE_SIZE, type RelFileNode, maxLsn } from '@quintet/format';
import {
  type BlockNumber,
  INVALID_LSN,
  type Lsn,
  type Task,
  type TemporaryFile,
  assert,
  waitFor,
} from '@quintet/runtime';
import { BlockMap } from './block-map.ts';
import { EvictedCommandIds } from './evicted-command-ids.ts';
import { type Frame, MAX_USAGE } from './frame.ts';
import type { PageCache } from './page-cache.ts';

const UNKNOWN = -1;

export class ForkFile {
  /** Hears of a change that no record describes, and that may be lost. */
  onHint: ((frame: Frame) => void) | undefined = undefined;
  readonly #frames = new BlockMap<Frame>();
  /** A reply counts for a block only if its read is still listed here: a change that overtakes it strikes it out. */
  readonly #reads = new Map<number, Promise<void>>();
  readonly #ring: Frame[] = [];
  readonly #seed: number;
  /** Asked for once. From then on only this frontend changes it. */
  #size: number;
  /** No read may be answered from before the term's start, the fork's creation or its last truncation. */
  #floorLsn: Lsn;
  /** During replay: the changes to pages that are on their way, which the reply may be too old to show. */
  readonly #lateChanges = new Map<number, ((frame: Frame) => void)[]>();
  /** The same for a size that has been asked for. */
  #leastSize = 0;
  #commandIds: EvictedCommandIds | undefined;
  #localFile: TemporaryFile | undefined;

  constructor(
    private readonly cache: PageCache,
    readonly node: RelFileNode,
    readonly fork: Fork,
    readonly temporary: boolean,
    /** Its relation's. */
    public counts: { blocksRead: number; blocksHit: number },
  ) {
    this.#seed = Math.imul((node.relation ^ (node.database << 12)) * 4 + fork, 0x9e3779b1) >>> 16;
    this.#size = temporary ? 0 : UNKNOWN;
    this.#floorLsn = cache.cluster.wal.termStartLsn;
  }

  get knownSize(): number | undefined {
    return this.#size === UNKNOWN ? undefined : this.#size;
  }

  /** In blocks. May stall. */
  size(): number {
    if (this.#size === UNKNOWN) throw new Stall(() => this.#learnSize());
    return this.#size;
  }

  /** Spares the question, for a fork that can have no other size. */
  assumeSize(blocks: number): void {
    if (this.#size === UNKNOWN) this.#size = blocks;
  }

  cached(block: number): Frame | undefined {
    return this.#frames.get(block);
  }

  /** May stall, and then asks for up to `ahead` pages. A block past the end reads as zeros. */
  page(block: number, ahead = 1): Frame {
    const frame = this.#frames.get(block);
    if (frame === undefined) throw this.#miss(block, ahead);
    if (frame.usage < MAX_USAGE) frame.usage++;
    this.cache.usage.hits++;
    this.counts.blocksHit++;
    return frame;
  }

  /** Starts to read pages that will be wanted soon. Whoever does want one will hear of any failure. */
  prefetch(first: number, count: number): void {
    if (this.temporary || first >= this.#size || this.#frames.has(first) || this.#reads.has(first)) return;
    this.#read(first, count).catch(() => {});
  }

  /** Adds a page of zeros. Making room may evict any unpinned page but those in `keep`. May stall. */
  extend(...keep: readonly (Frame | undefined)[]): Frame {
    const block = this.size();
    for (const frame of keep) frame?.pin();
    try {
      return this.overwrite(block);
    } finally {
      for (const frame of keep) frame?.release();
    }
  }

  /** A page of zeros for `block`, whose old contents do not matter. May evict any unpinned page. */
  overwrite(block: number): Frame {
    const frame = this.#frames.get(block) ?? this.#attach(this.#allocate(block >= this.#size), block);
    frame.bytes.fill(0);
    this.noteBlock(block);
    return frame;
  }

  /**
   * The page in a frame that nobody has pinned, so that its tuples may move. Scans that stand on the page keep the
   * old frame, where the rows that they found stay as they were. So pruning never waits and is never put off.
   */
  unshared(frame: Frame): Frame {
    if (frame.pins === 0) return frame;
    const copy = this.#attach(this.cache.allocate(), frame.block);
    copy.bytes.set(frame.bytes);
    copy.usage = frame.usage;
    copy.writtenLsn = frame.writtenLsn;
    copy.dirty = frame.dirty;
    copy.hasCommandIds = frame.hasCommandIds;
    frame.file = undefined;
    return copy;
  }

  /** The fork reaches at least to `block`. */
  noteBlock(block: number): void {
    if (this.#size !== UNKNOWN && block >= this.#size) this.#size = block + 1;
  }

  /** For a change that replay will make to a page that is not cached. */
  noteWritten(block: number, lsn: Lsn): void {
    this.cache.noteWritten(this.#seed, block, lsn);
    this.#reads.delete(block);
  }

  /** The log has shown that the fork reaches at least to `block`. */
  noteReplayedBlock(block: number): void {
    this.#leastSize = Math.max(this.#leastSize, block + 1);
    this.noteBlock(block);
  }

  /** Makes another's change, if the page is cached. To ask again for a page that changes all the time would never end. */
  replay(block: number, change: (frame: Frame) => void): void {
    const frame = this.#frames.get(block);
    if (frame) return change(frame);
    if (!this.#reads.has(block)) return;
    const late = this.#lateChanges.get(block) ?? [];
    this.#lateChanges.set(block, late);
    late.push(change);
  }

  /** Follows the record, ending at `lsn`, that creates, shortens or drops the fork. */
  cut(blocks: number, lsn: Lsn): void {
    this.#frames.forEach((frame) => frame.block >= blocks && this.#detach(frame));
    this.#reads.clear();
    this.#lateChanges.clear();
    this.#leastSize = 0;
    this.#floorLsn = maxLsn(this.#floorLsn, lsn);
    if (blocks === 0 || this.#size > blocks) this.#size = blocks;
    if (blocks > 0) return;
    this.#commandIds = undefined;
    this.#localFile?.close();
    this.#localFile = undefined;
  }

  evict(frame: Frame): void {
    if (this.temporary) {
      if (frame.dirty) this.#writeLocally(frame);
    } else {
      // It fails only if this frontend has been deposed, and the next one empties the unlogged tables.
      if (frame.dirty) this.sendUnlogged(frame).catch(() => {});
      if (frame.hasCommandIds) {
        (this.#commandIds ??= new EvictedCommandIds(this.cache.transactions)).save(frame.block, frame);
      }
      this.cache.noteWritten(this.#seed, frame.block, frame.writtenLsn);
    }
    this.#detach(frame);
  }

  sendUnlogged(frame: Frame): Promise<void> {
    const { pages, wal } = this.cache.cluster;
    frame.dirty = false;
    frame.writtenLsn = wal.insertLsn;
    return pages.putUnloggedPage(this.node, this.fork, frame.block, Buffer.from(frame.bytes), wal.insertLsn);
  }

  #allocate(bulk: boolean): Frame {
    const { cache } = this;
    return bulk && cache.needsRing(this.#size) ? cache.allocateInRing(this, this.#ring) : cache.allocate();
  }

  #writeLocally(frame: Frame): void {
    (this.#localFile ??= this.cache.files.createTemporaryFile()).write(frame.bytes, frame.block * PAGE_SIZE);
  }

  #miss(block: number, ahead: number): Stall {
    return new Stall((held) => this.#fetch(block, Math.max(ahead, this.cache.pagesPerMiss), held));
  }

  *#fetch(block: number, ahead: number, held: Held[]): Task<void> {
    if (this.#size === UNKNOWN) yield* this.#learnSize();
    while (!this.#frames.has(block)) {
      if (this.temporary || block >= this.#size) this.#readLocally(block);
      else yield* this.#awaitRead(block, ahead);
    }
    held.push(this.#frames.get(block)!.pin());
  }

  *#awaitRead(block: number, ahead: number): Task<void> {
    // Another's read may fail over another page, so only the failure of one's own is reported.
    const others = this.#reads.get(block)?.catch(() => {});
    yield* waitFor(others ?? this.#read(block, ahead), 'IO:DataFileRead');
  }

  #readLocally(block: number): void {
    const frame = this.cache.allocate();
    frame.bytes.fill(0);
    if (block < this.#size) this.#localFile?.read(frame.bytes, block * PAGE_SIZE);
    this.#attach(frame, block);
  }

  #read(first: number, limit: number): Promise<void> {
    let lsn = this.#floorLsn;
    let end = first;
    do lsn = maxLsn(lsn, this.cache.writtenLsn(this.#seed, end++));
    while (end < Math.min(first + limit, this.#size) && !this.#frames.has(end) && !this.#reads.has(end));

    const install = (reply: Buffer): void => {
      for (let block = first, at = 0; at < reply.length; block++, at += PAGE_SIZE) {
        if (this.#reads.get(block) !== read) continue;
        const frame = this.#attach(this.#allocate(limit > 1), block);
        reply.copy(frame.bytes, 0, at, at + PAGE_SIZE);
        frame.hasCommandIds = this.#commandIds?.restore(block, frame) ?? false;
        if (this.#lateChanges.size > 0)
          for (const change of this.#lateChanges.get(block) ?? []) this.replay(block, change);
      }
    };
    const read: Promise<void> = this.cache.cluster.pages
      .readPages(this.node, this.fork, first as BlockNumber, end - first, lsn)
      .then(install)
      .finally(() => {
        for (let block = first; block < end; block++) {
          if (this.#reads.get(block) === read) this.#reads.delete(block);
          if (!this.#reads.has(block)) this.#lateChanges.delete(block);
        }
      });
    for (let block = first; block < end; block++) this.#reads.set(block, read);
    this.cache.usage.reads += end - first;
    this.counts.blocksRead += end - first;
    return read;
  }

  *#learnSize(): Task<void> {
    while (this.#size === UNKNOWN) {
      const lsn = this.#floorLsn;
      const size = yield* waitFor(this.cache.cluster.pages.forkSize(this.node, this.fork, lsn), 'IO:DataFileRead');
      if (this.#size === UNKNOWN && lsn === this.#floorLsn) this.#size = Math.max(size, this.#leastSize);
    }
  }

  #attach(frame: Frame, block: number): Frame {
    assert(frame.file === undefined && frame.pins === 0, 'a frame holds one page');
    frame.file = this;
    frame.block = block as BlockNumber;
    frame.usage = 1;
    frame.writtenLsn = INVALID_LSN;
    frame.dirty = frame.hasCommandIds = false;
    this.#frames.set(block, frame);
    this.#reads.delete(block);
    return frame;
  }

  #detach(frame: Frame): void {
    this.#frames.delete(frame.block);
    frame.file = undefined;
  }
}
