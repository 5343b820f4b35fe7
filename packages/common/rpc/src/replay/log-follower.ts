import { LogDecoder, type StoredRecord } from '@quintet/format';
import { type Lifetime, type Lsn, Watermark } from '@quintet/runtime';
import type { FollowRequest, FollowResponse, Subscription } from '../generated/quintet/v1/wal.ts';
import { PersistentStream } from '../links/reconnect.ts';
import { asBuffer } from '../messages.ts';
import type { Peers } from '../service-host.ts';
import { RpcError, Status } from '../transport/rpc-error.ts';

/** Well below the window in which wal sends ahead of the last report. */
const REPORT_EVERY_BYTES = 512 * 1024;

/** Enough to look ahead in, and few enough that what is made of them dies young. */
const RECORDS_PER_BATCH = 512;

export interface Replayer {
  /** Records come in batches, so that a replayer can look ahead. */
  replay(records: readonly StoredRecord[]): Promise<void>;
}

/** Feeds the log to a replayer, across restarts of wal, for as long as it is sure that the log is the same one. */
export class LogFollower {
  /** The writer's term, which is zero until wal has spoken. */
  readonly term = new Watermark<number>(0);
  readonly replayed: Watermark<Lsn>;
  readonly #stream: PersistentStream<FollowRequest, FollowResponse>;
  readonly #decoder: LogDecoder;
  readonly #pieces: Buffer[] = [];
  #receivedLsn: number;
  #consumedLsn: number;
  #reportedLsn = 0;
  #wantedLsn = 0;
  /** What lies before this can never be taken back. */
  #durableLsn: number;

  constructor(
    private readonly lifetime: Lifetime,
    wal: Peers['wal'],
    subscription: Subscription,
    private readonly replayer: Replayer,
    private readonly abandon: (error: unknown) => void,
  ) {
    const startLsn = subscription.startLsn as Lsn;
    this.#receivedLsn = this.#consumedLsn = this.#durableLsn = startLsn;
    this.replayed = new Watermark(startLsn);
    this.#decoder = new LogDecoder(startLsn);
    this.#stream = new PersistentStream(lifetime, wal.follow, {
      reconnected: () => this.#report({ ...subscription, startLsn: this.#receivedLsn }),
      message: (response) => this.#receive(response),
      refused: abandon,
    });
    this.#stream.connect();
  }

  /** No change that the replayer can show lies past this. Files may be ahead of its replay, but not of the durable log. */
  get reachLsn(): number {
    return Math.max(this.#decoder.endLsn, this.#durableLsn);
  }

  /** Asks wal not to sit on the records up to `lsn`. */
  hurry(lsn: number): void {
    if (lsn <= this.#receivedLsn || lsn <= this.#wantedLsn) return;
    this.#wantedLsn = lsn;
    this.#report();
  }

  #report(subscription?: Subscription): void {
    this.#reportedLsn = this.#consumedLsn;
    this.#stream.send({ subscription, replayedLsn: this.#consumedLsn, wantedLsn: this.#wantedLsn });
  }

  #receive({ term, termStartLsn, durableLsn, log }: FollowResponse): void {
    if (term !== this.term.level) {
      // If a whole term went by unseen, there is no telling where it began.
      const sharedLsn = Math.max(this.#durableLsn, term === this.term.level + 1 ? termStartLsn : 0);
      if (this.#receivedLsn > sharedLsn || term < this.term.level) {
        return this.abandon(new RpcError(Status.replay, 'a new term began below what was replayed'));
      }
      this.term.raise(term);
    }
    this.#durableLsn = Math.max(this.#durableLsn, durableLsn);
    if (log.length === 0) return;
    this.#receivedLsn += log.length;
    if (this.#pieces.push(asBuffer(log)) === 1) this.#replayPieces().catch(this.abandon);
  }

  async #replayPieces(): Promise<void> {
    const decoder = this.#decoder;
    for (let piece; (piece = this.#pieces[0]) && !this.lifetime.ended; this.#pieces.shift()) {
      decoder.feed(piece);
      for (let isSpent = false; !isSpent && !this.lifetime.ended;) {
        const records: StoredRecord[] = [];
        for (let record; records.length < RECORDS_PER_BATCH && (record = decoder.next());) records.push(record);
        isSpent = records.length < RECORDS_PER_BATCH;
        await this.replayer.replay(records);
        this.replayed.raise(decoder.endLsn);
      }
      this.#consumedLsn += piece.length;
      if (this.#consumedLsn - this.#reportedLsn >= REPORT_EVERY_BYTES) this.#report();
    }
  }
}
