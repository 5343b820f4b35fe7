/**
 * Finding the end of the log. It ends before the first bytes that are not the next record.
 *
 * A torn tail and a damaged middle look alike. What tells them apart is the durable mark, which wal saves now and
 * then: the log cannot end below it, and to go on from there would silently drop acknowledged commits.
 */
import {
  formatLsn,
  InvalidLog,
  LogDecoder,
  type LogEnd,
  WAL_PAGE_SIZE,
  WAL_SEGMENT_SIZE,
  segmentOf,
} from '@quintet/format';
import { assert, type Lsn, SqlError } from '@quintet/runtime';
import type { SegmentFiles } from './segment-files.ts';
import { SegmentReader } from './segment-reader.ts';

export async function recoverLog(segments: SegmentFiles, redoLsn: Lsn, durableMark: Lsn): Promise<LogEnd> {
  const decoder = new LogDecoder(redoLsn);
  const problem = await readToEnd(segments, decoder);
  const { endLsn, lastRecordLsn } = decoder;
  if (endLsn < durableMark) {
    const message = `the write-ahead log is damaged: ${problem}, though it was durable up to ${formatLsn(durableMark)}`;
    throw new SqlError('data_corrupted', message);
  }
  await rewrite(segments, durableMark, endLsn);
  return { endLsn, lastRecordLsn };
}

/** Returns what stopped it. */
async function readToEnd(segments: SegmentFiles, decoder: LogDecoder): Promise<string> {
  const reader = new SegmentReader(segments);
  try {
    // After a clean stop there is one record to read, so the pieces start small. Each ends where a page does.
    for (let lsn: number = decoder.endLsn, pages = 2; ; pages *= 2) {
      const piece = await reader.read(lsn, lsn - (lsn % WAL_PAGE_SIZE) + pages * WAL_PAGE_SIZE);
      if (piece.length === 0) return `file "${segments.pathOf(segmentOf(lsn))}" is missing or too short`;
      decoder.feed(piece);
      while (decoder.next());
      lsn += piece.length;
    }
  } catch (error) {
    if (error instanceof InvalidLog) return error.message;
    throw error;
  } finally {
    await reader.close();
  }
}

/** After a failed fsync the kernel can hold pages that it calls clean and never wrote, so a sync alone is not enough. */
async function rewrite(segments: SegmentFiles, startLsn: number, endLsn: number): Promise<void> {
  for (let lsn = startLsn; lsn < endLsn;) {
    const file = await segments.files.open(segments.pathOf(segmentOf(lsn)));
    assert(file, 'the tail of the log was just read');
    const offset = lsn % WAL_SEGMENT_SIZE;
    const bytes = Buffer.allocUnsafe(Math.min(endLsn - lsn, WAL_SEGMENT_SIZE - offset));
    await file.read(bytes, offset);
    await file.write(bytes, offset);
    await file.sync();
    await file.close();
    lsn += bytes.length;
  }
}
