import { INVALID_LSN, type Lsn } from '@quintet/runtime';
import { maxAlign } from '../page/page-header.ts';
import { XlogRecordKind } from '../records/xlog-records.ts';
import { LogBytes } from './log-bytes.ts';
import type { LogEnd } from './log-encoder.ts';
import { isWalPageHeader, recordStartAfter, restOfSegment, WAL_PAGE_SIZE, walPageHeaderSize } from './log-pages.ts';
import { formatLsn } from './lsn.ts';
import { hasValidChecksum, RECORD_HEADER_SIZE } from './record-codec.ts';
import { ResourceManagerId } from './record.ts';
import { StoredRecord } from './stored-record.ts';

const MAX_RECORD_BYTES = 1020 * 1024 * 1024;
const NO_INPUT = new LogBytes(Buffer.alloc(0));

/** Bytes that are not the next record. At the log's end that is expected; anywhere else it is damage. */
export class InvalidLog extends Error {
  override readonly name = 'InvalidLog';

  constructor(problem: string, lsn: number) {
    super(`${problem} at ${formatLsn(lsn)}`);
  }
}

/**
 * Finds the records in the log's bytes, which arrive in pieces that end at a record's end or a page's.
 *
 *     decoder.feed(piece);
 *     for (let record; (record = decoder.next()); ) replay(record.decode(), record.endLsn);
 */
export class LogDecoder implements LogEnd {
  endLsn: Lsn;
  lastRecordLsn: Lsn;
  #input = NO_INPUT;
  #offset = 0;
  /** The LSN of the byte at `#offset`. */
  #position: number;
  /** What has been seen of a record that crosses pages. */
  #fragments: Buffer[] = [];
  #missing = 0;
  /** A record that ends its segment is given out only once its padding has gone by. */
  #switch: StoredRecord | undefined;

  /** Without `lastRecordLsn`, the first record's back link is taken on trust. */
  constructor(startLsn: Lsn, lastRecordLsn: Lsn = INVALID_LSN) {
    this.#position = this.endLsn = startLsn;
    this.lastRecordLsn = lastRecordLsn;
  }

  /** `next` must have used up the piece before. */
  feed(piece: Buffer): void {
    this.#input = new LogBytes(piece);
    this.#offset = 0;
  }

  /** The next record, checked, or undefined if more input is needed. Throws `InvalidLog`. */
  next(): StoredRecord | undefined {
    const input = this.#input.bytes;
    while (this.#offset < input.length) {
      if (this.#switch) return this.#skipPadding(this.#switch);
      if (this.#position % WAL_PAGE_SIZE === 0) {
        if (!isWalPageHeader(input, this.#offset, this.#position, this.#missing)) {
          throw new InvalidLog('invalid page header', this.#position);
        }
        this.#advance(walPageHeaderSize(this.#position));
        continue;
      }
      if (this.#missing === 0) this.#missing = this.#readLength();
      const count = Math.min(this.#missing, WAL_PAGE_SIZE - (this.#position % WAL_PAGE_SIZE));
      if (this.#offset + maxAlign(count) > input.length) throw new InvalidLog('incomplete record', this.#position);
      const start = this.#offset;
      this.#advance(maxAlign(count));
      this.#missing -= count;
      if (this.#missing === 0 && this.#fragments.length === 0) return this.#accept(this.#input, start, count);
      this.#fragments.push(this.#input.window(start, count));
      if (this.#missing > 0) continue;
      const whole = Buffer.concat(this.#fragments.splice(0));
      return this.#accept(new LogBytes(whole), 0, whole.length);
    }
    return undefined;
  }

  #advance(count: number): void {
    this.#offset += count;
    this.#position += count;
  }

  #readLength(): number {
    const length = this.#offset + 4 <= this.#input.bytes.length ? this.#input.view.getUint32(this.#offset, true) : 0;
    if (length < RECORD_HEADER_SIZE || length > MAX_RECORD_BYTES) {
      throw new InvalidLog('invalid record length', this.#position);
    }
    return length;
  }

  #accept(source: LogBytes, start: number, length: number): StoredRecord | undefined {
    const record = new StoredRecord(source, start, length, recordStartAfter(this.endLsn));
    const { lsn, previousLsn: link } = record;
    if (!hasValidChecksum(source, start, length)) throw new InvalidLog('incorrect record checksum', lsn);
    if (this.lastRecordLsn === INVALID_LSN ? link >= lsn : link !== this.lastRecordLsn) {
      throw new InvalidLog('incorrect back link', lsn);
    }
    const isSwitch = record.resourceManager === ResourceManagerId.xlog && record.info === XlogRecordKind.switchSegment;
    return isSwitch ? this.#skipPadding(record) : this.#finish(record);
  }

  #skipPadding(record: StoredRecord): StoredRecord | undefined {
    this.#advance(Math.min(restOfSegment(this.#position), this.#input.bytes.length - this.#offset));
    this.#switch = restOfSegment(this.#position) > 0 ? record : undefined;
    return this.#switch ? undefined : this.#finish(record);
  }

  #finish(record: StoredRecord): StoredRecord {
    this.lastRecordLsn = record.lsn;
    this.endLsn = record.endLsn = this.#position as Lsn;
    return record;
  }
}
