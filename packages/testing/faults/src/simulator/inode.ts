/**
 * One file, twice: as the kernel's cache shows it, and as the platter holds it. Between them lies a list of changes.
 *
 * An fsync carries out the list. A loss of power carries out any part of it, down to single sectors. A failed fsync
 * throws the list away and leaves the cache as it is, as Linux does, so a second fsync succeeds and saves nothing.
 */
import type { World } from './world.ts';

const BLOCK_BYTES = 8192;
const SECTOR_BYTES = 512;
const ZEROS = Buffer.alloc(BLOCK_BYTES);

/** A block's new bytes and the least size that they imply, or else a new size. */
type Change = { readonly size: number; readonly block?: { readonly index: number; readonly bytes: Buffer } };

/** Blocks are never changed in place, so images share them. Zeros take no room. */
class Image {
  constructor(
    readonly blocks = new Map<number, Buffer>(),
    public size = 0,
  ) {}

  copy(): Image {
    return new Image(new Map(this.blocks), this.size);
  }

  blockAt(index: number): Buffer {
    return this.blocks.get(index) ?? ZEROS;
  }

  read(target: Uint8Array, position: number): number {
    const length = Math.max(0, Math.min(target.length, this.size - position));
    for (let done = 0; done < length;) {
      const offset = (position + done) % BLOCK_BYTES;
      const block = this.blockAt(Math.floor((position + done) / BLOCK_BYTES));
      done += block.copy(target, done, offset, Math.min(BLOCK_BYTES, offset + length - done));
    }
    return length;
  }

  apply({ size, block }: Change): void {
    if (block) this.blocks.set(block.index, block.bytes);
    else if (size < this.size) this.#cut(size);
    this.size = block ? Math.max(this.size, size) : size;
  }

  #cut(size: number): void {
    for (const [index, bytes] of this.blocks) {
      const kept = size - index * BLOCK_BYTES;
      if (kept <= 0) this.blocks.delete(index);
      else if (kept < BLOCK_BYTES) this.blocks.set(index, Buffer.from(bytes).fill(0, kept));
    }
  }
}

export class Inode {
  cached: Image;
  #unsynced: Change[] = [];

  constructor(readonly durable = new Image()) {
    this.cached = durable.copy();
  }

  write(source: Uint8Array, position: number): void {
    for (let done = 0; done < source.length;) {
      const [index, offset] = [Math.floor((position + done) / BLOCK_BYTES), (position + done) % BLOCK_BYTES];
      const piece = source.subarray(done, done + BLOCK_BYTES - offset);
      const size = position + (done += piece.length);
      const old = this.cached.blockAt(index);
      const isHole = old === ZEROS && ZEROS.compare(piece, 0, piece.length, 0, piece.length) === 0;
      if (isHole && size <= this.cached.size) continue;
      const bytes = Buffer.from(old);
      bytes.set(piece, offset);
      this.#change({ size, block: { index, bytes } });
    }
  }

  resize(size: number): void {
    this.#change({ size });
  }

  /** An fsync covers only what was written before it began. Call the result when it ends. */
  beginSync(): (succeeded: boolean) => void {
    const covered = new Set(this.#unsynced);
    return (succeeded) => {
      const due = this.#unsynced.filter((change) => covered.has(change));
      this.#unsynced = this.#unsynced.slice(due.length);
      for (const change of due) this.durable.apply(succeeded ? change : this.#withoutData(change));
    };
  }

  /** `survival` is the chance in percent that an unsynced change has reached the platter. */
  losePower(world: World, survival: number): void {
    const { dice } = world;
    for (const change of this.#unsynced.splice(0)) {
      if (dice.chance(survival)) this.durable.apply(change);
      else if (change.block && survival > 0 && dice.chance(60)) {
        const { index, bytes } = change.block;
        const torn = Buffer.from(this.durable.blockAt(index));
        for (let at = 0; at < BLOCK_BYTES; at += SECTOR_BYTES) {
          if (dice.chance(50)) bytes.copy(torn, at, at, at + SECTOR_BYTES);
        }
        this.durable.apply({ size: change.size, block: { index, bytes: torn } });
        world.count('torn write');
      } else {
        if (change.block && dice.chance(50)) this.durable.apply(this.#withoutData(change));
        world.count('lost write');
      }
    }
    this.cached = this.durable.copy();
  }

  #change(change: Change): void {
    this.cached.apply(change);
    this.#unsynced.push(change);
  }

  /** The file grows, though its new bytes never arrive. */
  #withoutData({ size, block }: Change): Change {
    return { size: block ? Math.max(size, this.durable.size) : size };
  }
}
