/** Reading the durable log from wal, as bytes and as records. */
import type { RecordSource } from '@quintet/concurrency';
import {
  type LogEnd,
  LogDecoder,
  type LoggedRecord,
  segmentFileName,
  segmentOf,
  timelineOfSegment,
} from '@quintet/format';
import { asBuffer, persistently, type ReadLogResponse, type ServiceHost } from '@quintet/rpc';
import { INVALID_LSN, type Lifetime, type Lsn, SqlError } from '@quintet/runtime';

export type ReadLog = (lsn: number, limitLsn: number, waitMs: number) => Promise<ReadLogResponse>;

export function logReaderOf({ peers }: ServiceHost, lifetime: Lifetime): ReadLog {
  return async (startLsn, limit, waitMs) => {
    const limitLsn = Math.min(limit, Number.MAX_SAFE_INTEGER);
    const reply = await persistently(lifetime, () => peers.wal.readLog({ startLsn, limitLsn, waitMs }));
    if (reply.log.length > 0 || startLsn >= Math.min(limitLsn, reply.durableLsn)) return reply;
    const name = segmentFileName(segmentOf(startLsn), timelineOfSegment(reply.history, segmentOf(startLsn)));
    throw new SqlError('undefined_file', `requested WAL segment ${name} has already been removed`);
  };
}

export class RecordReader implements RecordSource {
  /** Wal's last answer. */
  latest: ReadLogResponse | undefined;
  readonly #decoder: LogDecoder;
  #position: number;

  constructor(
    private readonly read: ReadLog,
    start: Pick<LogEnd, 'endLsn'> & Partial<LogEnd>,
  ) {
    this.#decoder = new LogDecoder(start.endLsn, start.lastRecordLsn ?? INVALID_LSN);
    this.#position = start.endLsn;
  }

  get lsn(): Lsn {
    return this.#decoder.endLsn;
  }

  /** Whether it has been given all that wal had when it last answered. */
  get isAtEnd(): boolean {
    return this.latest !== undefined && this.#position >= this.latest.durableLsn;
  }

  async next(waitMs: number): Promise<LoggedRecord[]> {
    const decoder = this.#decoder;
    this.latest = await this.read(this.#position, Infinity, waitMs);
    this.#position += this.latest.log.length;
    decoder.feed(asBuffer(this.latest.log));
    const records: LoggedRecord[] = [];
    for (let record; (record = decoder.next());) records.push(record.decodeWithLsns());
    return records;
  }
}
