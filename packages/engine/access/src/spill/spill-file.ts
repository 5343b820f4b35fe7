/**
 * Rows in a temporary file, for work that outgrows its memory. They are written and read in blocks:
 *
 *     block   | size (4) | rows |
 *     row     for each column | size of the value, or -1 for null (4) | the value in its disk form |
 */
import type { TemporaryFiles, TemporaryFile } from '@quintet/runtime';
import { type DataType, type DiskForm, type Row, type Value, viewOf } from '@quintet/types';

const BLOCK_BYTES = 32 * 1024;
const SIZE_BYTES = 4;
const NULL_SIZE = -1;

export interface RowSource {
  next(): Row | undefined;
}

export interface Marks {
  readonly start: number;
  readonly end: number;
}

export interface Room {
  readonly blockBytes?: number;
  /** The first blocks stay in memory, up to this size. */
  readonly memoryBytes?: number;
}

export class SpillFile {
  #rowCount = 0;
  #file: TemporaryFile | undefined;
  /** The end of the last block. The file leaves a hole where those in memory would lie. */
  #fileBytes = 0;
  readonly #inMemory = new Map<number, Buffer>();
  #block = Buffer.alloc(0);
  #view = viewOf(this.#block);
  #used = SIZE_BYTES;
  readonly #disks: readonly DiskForm[];
  readonly #sizes: number[] = [];

  constructor(
    private readonly files: TemporaryFiles,
    types: readonly DataType[],
    private readonly room: Room = {},
  ) {
    this.#disks = types.map(({ disk }) => disk);
  }

  get rowCount(): number {
    return this.#rowCount;
  }

  get isOnDisk(): boolean {
    return this.#fileBytes > (this.room.memoryBytes ?? 0);
  }

  get bytes(): number {
    return this.#fileBytes + this.#used - SIZE_BYTES;
  }

  append(row: readonly Value[]): void {
    const disks = this.#disks;
    // A row of no columns still takes a byte, or it could not be counted.
    let length = Math.max(1, disks.length * SIZE_BYTES);
    for (let column = 0; column < disks.length; column++) {
      const value = row[column] ?? null;
      if (value === null) this.#sizes[column] = NULL_SIZE;
      else length += this.#sizes[column] = disks[column]!.size(value);
    }
    if (this.#used + length > this.#block.length) this.#makeRoom(length);

    for (let column = 0, at = this.#used; column < disks.length; column++) {
      const size = this.#sizes[column]!;
      this.#view.setInt32(at, size, true);
      if (size !== NULL_SIZE) disks[column]!.write(row[column]!, this.#block, this.#view, at + SIZE_BYTES);
      at += SIZE_BYTES + Math.max(0, size);
    }
    this.#used += length;
    this.#rowCount++;
  }

  /** Ends the present block, and returns the position of the next. */
  mark(): number {
    if (this.#used === SIZE_BYTES) return this.#fileBytes;
    this.#view.setUint32(0, this.#used, true);
    const position = this.#fileBytes;
    this.#fileBytes += this.#used;
    if (this.isOnDisk)
      (this.#file ??= this.files.createTemporaryFile()).write(this.#block.subarray(0, this.#used), position);
    else this.#inMemory.set(position, Buffer.from(this.#block.subarray(SIZE_BYTES, this.#used)));
    this.#block.fill(0, 0, this.#used);
    this.#used = SIZE_BYTES;
    return this.#fileBytes;
  }

  /** Reads the rows between two marks, or else all that there are so far. */
  reader(marks?: Marks): RowSource {
    let unwritten = marks ? undefined : Buffer.from(this.#block.subarray(SIZE_BYTES, this.#used));
    let position = marks?.start ?? 0;
    const end = marks?.end ?? this.#fileBytes;
    return new BlockReader(this.#disks, () => {
      if (position < end) {
        const block = this.#inMemory.get(position) ?? this.#readBlock(position);
        position += SIZE_BYTES + block.length;
        return block;
      }
      const last = unwritten;
      unwritten = undefined;
      return last;
    });
  }

  close(): void {
    this.#file?.close();
    this.#file = undefined;
    this.#inMemory.clear();
  }

  #readBlock(position: number): Buffer {
    const header = Buffer.allocUnsafe(SIZE_BYTES);
    this.#file!.read(header, position);
    const block = Buffer.allocUnsafe(header.readUInt32LE() - SIZE_BYTES);
    this.#file!.read(block, position + SIZE_BYTES);
    return block;
  }

  #makeRoom(length: number): void {
    this.mark();
    const size = Math.max(this.room.blockBytes ?? BLOCK_BYTES, SIZE_BYTES + length);
    if (size === this.#block.length) return;
    this.#block = Buffer.alloc(size);
    this.#view = viewOf(this.#block);
  }
}

class BlockReader implements RowSource {
  #block: Buffer = Buffer.alloc(0);
  #view = viewOf(this.#block);
  #at = 0;

  constructor(
    private readonly disks: readonly DiskForm[],
    private readonly nextBlock: () => Buffer | undefined,
  ) {}

  next(): Row | undefined {
    while (this.#at === this.#block.length) {
      const block = this.nextBlock();
      if (!block) return undefined;
      this.#block = block;
      this.#view = viewOf(block);
      this.#at = 0;
    }
    const row: Row = new Array<Value>(this.disks.length);
    for (let column = 0; column < row.length; column++) {
      const size = this.#view.getInt32(this.#at, true);
      this.#at += SIZE_BYTES;
      row[column] = size === NULL_SIZE ? null : this.disks[column]!.read(this.#block, this.#view, this.#at, size);
      this.#at += Math.max(0, size);
    }
    if (row.length === 0) this.#at++;
    return row;
  }
}
