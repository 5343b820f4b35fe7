import { segmentOf, WAL_SEGMENT_SIZE } from '@quintet/format';
import type { OpenFile } from '@quintet/runtime';
import type { SegmentFiles } from './segment-files.ts';

/** Divides the segment size, so a piece never crosses files, and one that is cut short ends at a page's end. */
const PIECE_BYTES = 512 * 1024;

/** Reads the log forwards, one piece at a time. */
export class SegmentReader {
  #path: string | undefined;
  #file: OpenFile | undefined;

  constructor(private readonly segments: SegmentFiles) {}

  /** Some of the bytes from `lsn` to `limitLsn`, or none if their file is missing. */
  async read(lsn: number, limitLsn: number): Promise<Buffer> {
    const path = this.segments.pathOf(segmentOf(lsn));
    if (this.#path !== path) {
      await this.close();
      this.#path = path;
      this.#file = await this.segments.files.open(path);
    }
    const piece = Buffer.allocUnsafe(Math.min(limitLsn - lsn, PIECE_BYTES - (lsn % PIECE_BYTES)));
    return piece.subarray(0, (await this.#file?.read(piece, lsn % WAL_SEGMENT_SIZE)) ?? 0);
  }

  async close(): Promise<void> {
    const file = this.#file;
    this.#path = this.#file = undefined;
    await file?.close();
  }
}
