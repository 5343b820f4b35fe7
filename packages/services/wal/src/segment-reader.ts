import { segmentOf, WAL_SEGMENT_SIZE } from '@quintet/format';
import type { FileSystem, OpenFile } from '@quintet/runtime';
import { segmentPath } from './segment-files.ts';

/** Divides the segment size, so a piece never crosses files, and one that is cut short ends at a page's end. */
const PIECE_BYTES = 512 * 1024;

/** Reads the log forwards, one piece at a time. */
export class SegmentReader {
  #segment: number | undefined;
  #file: OpenFile | undefined;

  constructor(private readonly files: FileSystem) {}

  /** Some of the bytes from `lsn` to `limitLsn`, or none if their file is missing. */
  async read(lsn: number, limitLsn: number): Promise<Buffer> {
    if (this.#segment !== segmentOf(lsn)) {
      await this.close();
      this.#segment = segmentOf(lsn);
      this.#file = await this.files.open(segmentPath(this.#segment));
    }
    const piece = Buffer.allocUnsafe(Math.min(limitLsn - lsn, PIECE_BYTES - (lsn % PIECE_BYTES)));
    return piece.subarray(0, (await this.#file?.read(piece, lsn % WAL_SEGMENT_SIZE)) ?? 0);
  }

  async close(): Promise<void> {
    const file = this.#file;
    this.#segment = this.#file = undefined;
    await file?.close();
  }
}
