/**
 * The shared buffers: which page lies in which frame, and which frame to reuse next.
 *
 * The choice is the clock sweep. A use raises a frame's count, up to a limit. A hand goes round the frames lowering
 * the counts, and stops at one that is zero and not pinned. So a hot page survives several rounds without a use,
 * and a use costs no more than an increment.
 */
import { type Fork, type Page, PAGE_SIZE, pageOver, type RelFileNode, sameRelFileNode } from '@quintet/format';
import type { ForkAddress } from '@quintet/rpc';

const MAX_USAGE = 5;
/** Memory is taken as it is needed, this many frames at a time. */
const FRAMES_PER_SLAB = 256;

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
  /** How many frames have been given a page, ever. */
  allocations = 0;
  readonly #free: Frame[] = [];
  /** By relation number, which nearly always settles it. */
  readonly #forks = new Map<number, CachedFork[]>();
  #hand = 0;

  constructor(private readonly capacity: number) {}

  findFork(node: RelFileNode, fork: Fork): CachedFork | undefined {
    return this.#forks.get(node.relation)?.find((cached) => cached.fork === fork && sameRelFileNode(cached.node, node));
  }

  find({ node, fork }: ForkAddress, block: number): Frame | undefined {
    return this.findFork(node, fork)?.frames.get(block);
  }

  /** Gives the page a frame with undefined contents, unless that would take a write. */
  claim({ node, fork }: ForkAddress, block: number): Frame | undefined {
    if (this.#free.length === 0) this.#grow();
    if (this.#free.length === 0) this.#sweep();
    const frame = this.#free.pop();
    if (!frame) return undefined;

    let cached = this.findFork(node, fork);
    if (!cached) {
      cached = { node, fork, frames: new Map(), extent: 0 };
      this.#forks.set(node.relation, [...(this.#forks.get(node.relation) ?? []), cached]);
    }
    cached.frames.set(block, frame);
    frame.fork = cached;
    frame.block = block;
    frame.usage = 1;
    this.allocations++;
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
    this.#free.push(frame);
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

  #grow(): void {
    const count = Math.min(FRAMES_PER_SLAB, this.capacity - this.frames.length);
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
