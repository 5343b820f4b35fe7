import type { Lsn } from '@quintet/runtime';
import { maxAlign } from '../page/page-header.ts';
import { switchRecord } from '../records/xlog-records.ts';
import { LogBytes } from './log-bytes.ts';
import {
  type LogIdentity,
  LONG_WAL_PAGE_HEADER_SIZE,
  recordStartAfter,
  restOfSegment,
  WAL_PAGE_SIZE,
  writeWalPageHeader,
} from './log-pages.ts';
import { encodeRecord, recordSizeBound } from './record-codec.ts';
import type { WalRecord } from './record.ts';

/** Slabs double up to this size, so that a server that writes little takes little. */
const SLAB_BYTES = 1024 * 1024;

/** The end of a log: all that is needed to go on writing it. */
export interface LogEnd {
  readonly endLsn: Lsn;
  /** The start of the last record, which the next one links back to. Zero if there is none. */
  readonly lastRecordLsn: Lsn;
}

/** Whole records with the page headers between them, just as they lie in the segment files. */
export interface LogBatch {
  readonly startLsn: Lsn;
  readonly bytes: Buffer;
}

/** Gives records their place in the log, and collects their bytes until somebody takes them. */
export class LogEncoder implements LogEnd {
  endLsn: Lsn;
  lastRecordLsn: Lsn;
  #scratch = new LogBytes(Buffer.allocUnsafeSlow(4 * WAL_PAGE_SIZE));
  /** Batches are windows on a slab, which is therefore never reused. */
  #slab = new LogBytes(Buffer.alloc(0));
  #batchStart = 0;
  #batchEnd = 0;

  constructor(
    private readonly identity: LogIdentity,
    end: LogEnd,
  ) {
    this.endLsn = end.endLsn;
    this.lastRecordLsn = end.lastRecordLsn;
  }

  get pendingBytes(): number {
    return this.#batchEnd - this.#batchStart;
  }

  /** Returns the record's end. */
  append(record: WalRecord): Lsn {
    const bound = recordSizeBound(record) + 8;
    const used = this.endLsn % WAL_PAGE_SIZE;
    if (used > 0 && used + bound <= WAL_PAGE_SIZE) return this.#appendWithinPage(record, bound);
    if (bound > this.#scratch.bytes.length) this.#scratch = new LogBytes(Buffer.allocUnsafeSlow(bound));
    const scratch = this.#scratch.bytes;
    const length = encodeRecord(record, this.lastRecordLsn, this.#scratch);
    const padded = maxAlign(length);
    for (let index = length; index < padded; index++) scratch[index] = 0;
    this.#reserve(padded + (2 + Math.floor(padded / (WAL_PAGE_SIZE / 2))) * LONG_WAL_PAGE_HEADER_SIZE);

    let lsn: number = this.endLsn;
    for (let done = 0; done < padded;) {
      if (lsn % WAL_PAGE_SIZE === 0) {
        const remaining = done === 0 ? 0 : length - done;
        const size = writeWalPageHeader(this.#slab.bytes, this.#batchEnd, lsn, remaining, this.identity);
        this.#batchEnd += size;
        lsn += size;
      }
      const count = Math.min(padded - done, WAL_PAGE_SIZE - (lsn % WAL_PAGE_SIZE));
      scratch.copy(this.#slab.bytes, this.#batchEnd, done, done + count);
      this.#batchEnd += count;
      lsn += count;
      done += count;
    }
    this.lastRecordLsn = recordStartAfter(this.endLsn);
    return (this.endLsn = lsn as Lsn);
  }

  /** Appends a record that ends the segment, and returns its end without the padding. */
  switchSegment(): Lsn {
    if (restOfSegment(this.endLsn) === 0) return this.endLsn;
    const endLsn = this.append(switchRecord());
    const padding = restOfSegment(endLsn);
    this.#reserve(padding);
    this.#slab.bytes.fill(0, this.#batchEnd, (this.#batchEnd += padding));
    this.endLsn = (endLsn + padding) as Lsn;
    return endLsn;
  }

  /** All that was appended since the last call. */
  take(): LogBatch {
    const bytes = this.#slab.bytes.subarray(this.#batchStart, this.#batchEnd);
    this.#batchStart = this.#batchEnd;
    return { startLsn: (this.endLsn - bytes.length) as Lsn, bytes };
  }

  /** Most records meet no page header, and can be written in their place. */
  #appendWithinPage(record: WalRecord, bound: number): Lsn {
    this.#reserve(bound);
    const length = encodeRecord(record, this.lastRecordLsn, this.#slab, this.#batchEnd);
    const padded = maxAlign(length);
    for (let index = length; index < padded; index++) this.#slab.bytes[this.#batchEnd + index] = 0;
    this.#batchEnd += padded;
    this.lastRecordLsn = this.endLsn;
    return (this.endLsn = (this.endLsn + padded) as Lsn);
  }

  #reserve(size: number): void {
    if (this.#batchEnd + size <= this.#slab.bytes.length) return;
    const usual = Math.min(SLAB_BYTES, 2 * this.#slab.bytes.length);
    const slab = Buffer.allocUnsafeSlow(Math.max(usual, 2 * (this.pendingBytes + size)));
    this.#batchEnd = this.#slab.bytes.copy(slab, 0, this.#batchStart, this.#batchEnd);
    this.#batchStart = 0;
    this.#slab = new LogBytes(slab);
  }
}
