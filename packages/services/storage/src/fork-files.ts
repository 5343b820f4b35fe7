/** Relations on disk. Each fork is a row of 1 GB files, of which all but the last are full. */
import { BLOCKS_PER_SEGMENT, Fork, forkPath, PAGE_SIZE, type RelFileNode } from '@quintet/format';
import type { ForkAddress } from '@quintet/rpc';
import type { OpenFiles } from './open-files.ts';

const SEGMENT_BYTES = BLOCKS_PER_SEGMENT * PAGE_SIZE;

/** The part of some consecutive pages that lies in one file. */
interface Extent {
  readonly segment: number;
  readonly position: number;
  readonly bytes: Buffer;
}

function* extentsOf(first: number, pages: Buffer): Generator<Extent> {
  for (let done = 0; done < pages.length;) {
    const offset = first * PAGE_SIZE + done;
    const position = offset % SEGMENT_BYTES;
    const bytes = pages.subarray(done, done + SEGMENT_BYTES - position);
    yield { segment: Math.floor(offset / SEGMENT_BYTES), position, bytes };
    done += bytes.length;
  }
}

export class ForkFiles {
  constructor(private readonly files: OpenFiles) {}

  /** What lies past the end reads as zeros. */
  async read({ node, fork }: ForkAddress, first: number, count: number): Promise<Buffer> {
    const pages = Buffer.allocUnsafeSlow(count * PAGE_SIZE);
    for (const { segment, position, bytes } of extentsOf(first, pages)) {
      const length = await this.files.read(forkPath(node, fork, segment), (file) => file.read(bytes, position));
      bytes.fill(0, length ?? 0);
    }
    return pages;
  }

  async write(address: ForkAddress, first: number, pages: Buffer): Promise<void> {
    for (const { segment, position, bytes } of extentsOf(first, pages)) {
      for (let earlier = 0; earlier < segment; earlier++) {
        if ((await this.#bytesIn(address, earlier)) !== SEGMENT_BYTES)
          await this.#resize(address, earlier, SEGMENT_BYTES);
      }
      await this.files.change(forkPath(address.node, address.fork, segment), (file) => file.write(bytes, position));
    }
  }

  create({ node, fork }: ForkAddress): Promise<void> {
    return this.files.change(forkPath(node, fork), () => Promise.resolve());
  }

  async size(address: ForkAddress): Promise<number> {
    const sizes = await this.#segmentSizes(address);
    if (sizes.length === 0) return 0;
    return (sizes.length - 1) * BLOCKS_PER_SEGMENT + Math.floor(sizes.at(-1)! / PAGE_SIZE);
  }

  /** Works from the last file back, so that a crash leaves no gap in the row. */
  async truncate(address: ForkAddress, blocks: number): Promise<void> {
    for (const [segment, size] of [...(await this.#segmentSizes(address)).entries()].reverse()) {
      const keptBytes = blocks * PAGE_SIZE - segment * SEGMENT_BYTES;
      if (keptBytes <= 0 && segment > 0) await this.files.remove(forkPath(address.node, address.fork, segment));
      else if (keptBytes < size) await this.#resize(address, segment, keptBytes);
    }
  }

  async drop(node: RelFileNode): Promise<void> {
    for (const fork of Object.values(Fork)) {
      const { length } = await this.#segmentSizes({ node, fork });
      for (let segment = length - 1; segment >= 0; segment--) await this.files.remove(forkPath(node, fork, segment));
    }
  }

  async #segmentSizes(address: ForkAddress): Promise<number[]> {
    const sizes: number[] = [];
    for (let size; (size = await this.#bytesIn(address, sizes.length)) !== undefined;) sizes.push(size);
    return sizes;
  }

  #bytesIn({ node, fork }: ForkAddress, segment: number): Promise<number | undefined> {
    return this.files.read(forkPath(node, fork, segment), (file) => file.size());
  }

  #resize({ node, fork }: ForkAddress, segment: number, size: number): Promise<void> {
    return this.files.change(forkPath(node, fork, segment), (file) => file.resize(size));
  }
}
