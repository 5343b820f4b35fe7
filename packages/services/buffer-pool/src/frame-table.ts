/**
 * The shared buffers: which page lies in which frame, and which frame to reuse next.
 *
 * The choice is the clock sweep. A use raises a frame's count, up to a limit. A hand goes round the frames lowering
 * the counts, and stops at one that is zero and not pinned. So a hot page survives several rounds without a use,
 * and a use costs no more than an increment.
 *
 * A bulk load would still drive the hand round and round. So once the pool is full, the new pages of a fork that already
 * has a large share of it go round a ring of frames, each taking the place of an earlier one.
 */
import { type Fork, type Page, PAGE_SIZE, pageOver, type RelFileNode, sameRelFileNode } from '@quintet/format';
import type { BufferPoolCounters, ForkAddress } from '@quintet/rpc';

const MAX_USAGE = 5;
/** Memory is taken as it is needed, in slabs that double from the one size to the other. */
const MIN_SLAB_FRAMES = 16;
const MAX_SLAB_FRAMES = 256;

/** The ring's share of the pool, and its most frames. */
const RING_SHARE = 1 / 8;
const MAX_RING_FRAMES = 2048;

export interface CachedFork extends ForkAddress {
  readonly frames: Map<number, Frame>;
  /** One past the last block that replay has touched. The file catches up as dirty pages are written. */
  extent: number;
}

export class Frame {
  fork: CachedFork | undefined;
  block = 0;
  usage = 0;
  dirty = false;
  /** A frame is pinned for as long as one of these is under way. Its page is valid during a write, not during a read. */
  reading: Promise<void> | undefined;
  writing: Promise<void> | undefined;

  constructor(readonly page: Page) {}

  get pinned(): boolean {
    return this.reading !== undefined || this.writing !== undefined;
  }

  touch(): void {
    if (this.usage < MAX_USAGE) this.usage++;
  }

  markDirty(): void {
    this.dirty = true;
    this.fork!.extent = Math.max(this.fork!.extent, this.block + 1);
  }
}

export class FrameTable {
  readonly frames: Frame[] = [];
  readonly #free: Frame[] = [];
  /** By relation number, which nearly always settles it. */
  readonly #forks = new Map<number, CachedFork[]>();
  /** The oldest comes first. */
  readonly #ring = new Set<Frame>();
  readonly #ringSize: number;
  #hand = 0;

  constructor(
    readonly capacity: number,
    private readonly counters: Pick<BufferPoolCounters, 'allocations'>,
  ) {
    this.#ringSize = Math.min(MAX_RING_FRAMES, Math.ceil(capacity * RING_SHARE));
  }

  get hand(): number {
    return this.#hand;
  }

  forksOf(database: number): CachedFork[] {
    return [...this.#forks.values()].flat().filter(({ node }) => node.database === database);
  }

  findFork(node: RelFileNode, fork: Fork): CachedFork | undefined {
    return this.#forks.get(node.relation)?.find((cached) => cached.fork === fork && sameRelFileNode(cached.node, node));
  }

  find({ node, fork }: ForkAddress, block: number): Frame | undefined {
    return this.findFork(node, fork)?.frames.get(block);
  }

  /** Whether a page that is written from scratch belongs to a bulk load. */
  isBulk({ node, fork }: ForkAddress, block: number): boolean {
    if (this.#free.length > 0 || this.frames.length < this.capacity) return false;
    const cached = this.findFork(node, fork);
    return cached !== undefined && block >= cached.extent && cached.frames.size >= this.#ringSize;
  }

  /** Gives the page a frame with undefined contents, unless that would take a write. */
  claim({ node, fork }: ForkAddress, block: number, bulk = false): Frame | undefined {
    if (this.#free.length === 0) this.#grow();
    const oldest = bulk ? this.#oldestInRing() : undefined;
    if (oldest && (oldest.dirty || oldest.pinned)) return undefined;
    if (oldest) this.release(oldest);
    if (this.#free.length === 0) this.#sweep();
    const frame = this.#free.pop();
    if (!frame) return undefined;
    if (bulk) this.#ring.add(frame);

    let cached = this.findFork(node, fork);
    if (!cached) {
      cached = { node, fork, frames: new Map(), extent: 0 };
      this.#forks.set(node.relation, [...(this.#forks.get(node.relation) ?? []), cached]);
    }
    cached.frames.set(block, frame);
    frame.fork = cached;
    frame.block = block;
    frame.usage = 1;
    this.counters.allocations++;
    return frame;
  }

  /** Forgets the frame's page, written or not. */
  release(frame: Frame): void {
    const fork = frame.fork!;
    fork.frames.delete(frame.block);
    if (fork.frames.size === 0) {
      const others = this.#forks.get(fork.node.relation)!.filter((cached) => cached !== fork);
      if (others.length > 0) this.#forks.set(fork.node.relation, others);
      else this.#forks.delete(fork.node.relation);
    }
    frame.fork = undefined;
    frame.dirty = false;
    this.#ring.delete(frame);
    this.#free.push(frame);
  }

  /** The frames that a bulk load will reuse next, if its ring is full. */
  nextInRing(limit: number): Frame[] {
    const frames: Frame[] = [];
    if (this.#oldestInRing()) for (const frame of this.#ring) if (frames.push(frame) === limit) break;
    return frames;
  }

  /** The dirty frames among the next `reach` that the hand could stop at: those worth writing ahead of need. */
  dirtyAhead(reach: number, limit: number): Frame[] {
    const { frames } = this;
    const dirty: Frame[] = [];
    let reusable = this.#free.length + this.capacity - frames.length;
    for (let step = 0; step < frames.length && reusable < reach && dirty.length < limit; step++) {
      const frame = frames[(this.#hand + step) % frames.length]!;
      if (frame.pinned || frame.usage > 0) continue;
      reusable++;
      if (frame.dirty) dirty.push(frame);
    }
    return dirty;
  }

  #oldestInRing(): Frame | undefined {
    return this.#ring.size < this.#ringSize ? undefined : this.#ring.values().next().value;
  }

  #grow(): void {
    const count = Math.min(this.frames.length || MIN_SLAB_FRAMES, MAX_SLAB_FRAMES, this.capacity - this.frames.length);
    if (count === 0) return;
    const slab = Buffer.allocUnsafeSlow(count * PAGE_SIZE);
    for (let offset = 0; offset < slab.length; offset += PAGE_SIZE) {
      const frame = new Frame(pageOver(slab.subarray(offset, offset + PAGE_SIZE)));
      this.frames.push(frame);
      this.#free.unshift(frame);
    }
  }

  /** Frees the next victim. If that is dirty the hand stays on it, for the caller to write it and come back. */
  #sweep(): void {
    const { frames } = this;
    for (let steps = (MAX_USAGE + 1) * frames.length; steps > 0; steps--) {
      const frame = frames[this.#hand]!;
      const victim = !frame.pinned && frame.usage === 0;
      if (victim && frame.dirty) return;
      this.#hand = (this.#hand + 1) % frames.length;
      if (victim) return this.release(frame);
      if (frame.usage > 0) frame.usage--;
    }
  }
}
