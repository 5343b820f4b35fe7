import type { Lsn, Xid } from '@quintet/runtime';
import type { LogBytes } from './log-bytes.ts';
import { decodeRecordAt, imageCountAt, RecordHeader } from './record-codec.ts';
import type { LoggedRecord, ResourceManagerId, WalRecord } from './record.ts';

/** A record where it lies, checked but not decoded. Most of those who read the log want only a field or two. */
export class StoredRecord {
  endLsn: Lsn;

  constructor(
    readonly source: LogBytes,
    readonly start: number,
    readonly length: number,
    readonly lsn: Lsn,
  ) {
    this.endLsn = lsn;
  }

  get bytes(): Buffer {
    return this.source.window(this.start, this.length);
  }

  get xid(): Xid {
    return this.source.view.getUint32(this.start + RecordHeader.xid, true) as Xid;
  }

  get previousLsn(): Lsn {
    const { view } = this.source;
    const at = this.start + RecordHeader.previous;
    return (view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true)) as Lsn;
  }

  get info(): number {
    return this.source.bytes[this.start + RecordHeader.info]!;
  }

  get resourceManager(): ResourceManagerId {
    return this.source.bytes[this.start + RecordHeader.resourceManager] as ResourceManagerId;
  }

  /** How many whole pages it carries. */
  get imageCount(): number {
    return imageCountAt(this.source, this.start, this.start + this.length);
  }

  decode(): WalRecord {
    return decodeRecordAt(this.source, this.start, this.start + this.length);
  }

  decodeWithLsns(): LoggedRecord {
    return Object.assign(this.decode(), { lsn: this.lsn, endLsn: this.endLsn, previousLsn: this.previousLsn });
  }
}
