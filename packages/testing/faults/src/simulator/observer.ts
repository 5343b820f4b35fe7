/**
 * Watches the two disks from outside, and believes nothing that a service says. It reads the log off wal's platter to
 * learn where the durable log ends, and holds every page that storage writes against that.
 */
import {
  FIRST_LSN,
  formatLsn,
  InvalidLog,
  LogDecoder,
  type LogEnd,
  PAGE_SIZE,
  pageLsn,
  pageOver,
  relationOfFile,
  segmentFileName,
  segmentOf,
  WAL_PAGE_SIZE,
  WAL_SEGMENT_SIZE,
} from '@quintet/format';
import { INVALID_LSN } from '@quintet/runtime';
import type { SimulatedDisk } from './disk.ts';
import { Inode } from './inode.ts';
import type { World } from './world.ts';

/** Newest first. A promotion begins one, and so does each attempt at it that a crash has cut short. */
const TIMELINES = [6, 5, 4, 3, 2, 1];

export const EMPTY_LOG: LogEnd = { endLsn: FIRST_LSN, lastRecordLsn: INVALID_LSN };

export class WriteAheadObserver {
  constructor(
    private readonly world: World,
    private readonly walDisk: SimulatedDisk,
    private durable: LogEnd,
  ) {}

  /** Reads on from where it last stopped, and returns where the durable log ends. */
  readLog(): LogEnd {
    const decoder = new LogDecoder(this.durable.endLsn, this.durable.lastRecordLsn);
    try {
      for (let lsn: number = decoder.endLsn; ;) {
        const segment = this.#newestFileOf(segmentOf(lsn));
        const piece = Buffer.allocUnsafe(WAL_PAGE_SIZE - (lsn % WAL_PAGE_SIZE));
        if (!(segment instanceof Inode) || segment.durable.read(piece, lsn % WAL_SEGMENT_SIZE) < piece.length) break;
        decoder.feed(piece);
        while (decoder.next());
        lsn += piece.length;
      }
    } catch (error) {
      if (!(error instanceof InvalidLog)) throw error;
    }
    return (this.durable = { endLsn: decoder.endLsn, lastRecordLsn: decoder.lastRecordLsn });
  }

  #newestFileOf(segment: number): unknown {
    const paths = TIMELINES.map((timeline) => `pg_wal/${segmentFileName(segment, timeline)}`);
    return paths.map((path) => this.walDisk.find(path, 'durable')).find(Boolean);
  }

  /** The kernel may put a write on the platter at once, so it counts from the moment that it is made. */
  checkWrite(path: string, bytes: Uint8Array): void {
    if (!/^(base|global|pg_tblspc)\//.test(path) || !relationOfFile(path.slice(path.lastIndexOf('/') + 1))) return;
    for (let at = 0; at + PAGE_SIZE <= bytes.length; at += PAGE_SIZE) {
      const lsn = pageLsn(pageOver(Buffer.from(bytes.buffer, bytes.byteOffset + at, PAGE_SIZE)));
      if (lsn <= this.durable.endLsn || lsn <= this.readLog().endLsn) continue;
      const ends = formatLsn(this.durable.endLsn);
      return this.world.report(
        `a page of ${path} at ${formatLsn(lsn)} is ahead of the durable log, which ends at ${ends}`,
      );
    }
  }
}
