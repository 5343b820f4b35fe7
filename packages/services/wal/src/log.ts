/**
 * The tail of the log. A batch is accepted, then written, then durable:
 *
 *     ....... durable ....... written ....... end
 *
 * Writing does not wait for syncing, so the buffer pool can replay during an fsync. Each fsync covers all that was
 * written when it began, and that is group commit.
 */
import { formatLsn, InvalidLog, type LogBatch, LogDecoder, type LogEnd } from '@quintet/format';
import { RpcError, Status, type WalCounters } from '@quintet/rpc';
import { type Lsn, Watermark } from '@quintet/runtime';
import type { SegmentFiles } from './segment-files.ts';

/** What a batch of commits may come to, with a few images of pages. */
const BRIEF_SYNC_BYTES = 128 * 1024;

export interface LogObserver {
  written(): void;
  synced(): void;
  /** A write or a sync has failed, and the log takes no further step. */
  failed(error: unknown): void;
}

export class Log {
  readonly durable: Watermark<Lsn>;
  #end: LogEnd;
  #writtenLsn: Lsn;
  readonly #unwritten: LogBatch[] = [];
  #syncing = false;

  constructor(
    private readonly segments: Pick<SegmentFiles, 'write' | 'sync'>,
    end: LogEnd,
    private readonly observer: LogObserver,
    private readonly counters: WalCounters,
  ) {
    this.#end = end;
    this.#writtenLsn = end.endLsn;
    this.durable = new Watermark(end.endLsn);
  }

  get end(): LogEnd {
    return this.#end;
  }

  get writtenLsn(): Lsn {
    return this.#writtenLsn;
  }

  /** Accepts the whole batch or none of it. Returns false if it had nothing new, as one sent again may not. */
  append({ startLsn, bytes }: LogBatch): boolean {
    const { endLsn, lastRecordLsn } = this.#end;
    if (startLsn > endLsn) {
      throw new RpcError(Status.dataLoss, `the log ends at ${formatLsn(endLsn)}, before ${formatLsn(startLsn)}`);
    }
    const fresh = bytes.subarray(endLsn - startLsn);
    if (fresh.length === 0) return false;

    const decoder = new LogDecoder(endLsn, lastRecordLsn);
    decoder.feed(fresh);
    let [records, images] = [0, 0];
    try {
      for (let record; (record = decoder.next()); records++) images += record.imageCount;
      if (decoder.endLsn !== endLsn + fresh.length) throw new InvalidLog('incomplete record', decoder.endLsn);
    } catch (error) {
      throw error instanceof InvalidLog ? new RpcError(Status.invalidArgument, error.message) : error;
    }
    this.counters.records += records;
    this.counters.pageImages += images;
    this.counters.bytes += fresh.length;
    this.#end = { endLsn: decoder.endLsn, lastRecordLsn: decoder.lastRecordLsn };
    if (this.#unwritten.push({ startLsn: endLsn, bytes: fresh }) === 1) this.#write().catch(this.observer.failed);
    return true;
  }

  async #write(): Promise<void> {
    for (let batch; (batch = this.#unwritten[0]); this.#unwritten.shift()) {
      await this.segments.write(batch.startLsn, batch.bytes);
      this.#writtenLsn = (batch.startLsn + batch.bytes.length) as Lsn;
      if (!this.#syncing) this.#sync().catch(this.observer.failed);
      this.observer.written();
    }
  }

  async #sync(): Promise<void> {
    this.#syncing = true;
    while (this.durable.level < this.#writtenLsn) {
      const targetLsn = this.#writtenLsn;
      await this.segments.sync(targetLsn - this.durable.level <= BRIEF_SYNC_BYTES);
      this.durable.raise(targetLsn);
      this.observer.synced();
    }
    this.#syncing = false;
  }
}
