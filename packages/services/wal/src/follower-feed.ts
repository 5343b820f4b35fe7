import { formatLsn } from '@quintet/format';
import {
  type FollowRequest,
  type FollowResponse,
  NO_BYTES,
  RpcError,
  type Sender,
  type ServiceHost,
  Status,
  type Subscription,
  toRpcError,
} from '@quintet/rpc';
import type { Timer } from '@quintet/runtime';
import type { SegmentFiles } from './segment-files.ts';
import { SegmentReader } from './segment-reader.ts';

/** How far wal sends ahead of a follower's last report. */
const WINDOW_BYTES = 4 * 1024 * 1024;
/** Records that nobody waits for gather up to this size or age. A commit then costs the followers no message. */
const BATCH_BYTES = 256 * 1024;
const BATCH_DELAY_MS = 100;

export interface Term {
  readonly term: number;
  readonly termStartLsn: number;
}

/** How much of the log followers may have. */
export interface Extent {
  readonly writtenLsn: number;
  /** For those who must not act on what a lost fsync could take back. */
  readonly syncedLsn: number;
  /** No later term begins below this. */
  readonly durableLsn: number;
}

/** Streams the log to one follower, from the files. */
export class FollowerFeed {
  readonly #reader: SegmentReader;
  #sentLsn: number;
  #replayedLsn: number;
  #wantedLsn = 0;
  #timer: Timer | undefined;
  #sending = false;
  #closed = false;

  constructor(
    private readonly host: ServiceHost,
    segments: SegmentFiles,
    private readonly extent: Extent,
    readonly subscription: Subscription,
    private term: Term,
    private readonly sender: Sender<FollowResponse>,
  ) {
    this.#reader = new SegmentReader(segments);
    this.#sentLsn = this.#replayedLsn = subscription.startLsn;
    this.announce(term);
  }

  announce(term: Term): void {
    this.term = term;
    this.#send(NO_BYTES);
  }

  report({ replayedLsn, wantedLsn }: FollowRequest): void {
    this.#replayedLsn = replayedLsn;
    this.#wantedLsn = Math.max(this.#wantedLsn, wantedLsn);
    this.advance();
  }

  /** Sends what is due. */
  advance(): void {
    if (this.#sending || this.#closed) return;
    if (this.#isDue()) return void this.#sendPieces();
    if (this.#limitLsn <= Math.max(this.#sentLsn, this.#wantedLsn)) return;
    this.#timer ??= this.host.clock.after(BATCH_DELAY_MS, () => {
      this.#timer = undefined;
      this.#wantedLsn = Math.max(this.#wantedLsn, this.#limitLsn);
      this.advance();
    });
  }

  close(error?: RpcError): void {
    this.#closed = true;
    this.#timer?.cancel();
    this.sender.close(error);
    if (!this.#sending) void this.#reader.close();
  }

  get #limitLsn(): number {
    return this.subscription.durableOnly ? this.extent.syncedLsn : this.extent.writtenLsn;
  }

  #isDue(): boolean {
    const available = this.#limitLsn - this.#sentLsn;
    if (available <= 0 || this.#sentLsn - this.#replayedLsn >= WINDOW_BYTES) return false;
    return available >= BATCH_BYTES || this.#wantedLsn > this.#sentLsn;
  }

  async #sendPieces(): Promise<void> {
    this.#sending = true;
    try {
      while (!this.#closed && this.#isDue()) {
        const piece = await this.#reader.read(this.#sentLsn, this.#limitLsn);
        if (piece.length === 0) {
          throw new RpcError(Status.dataLoss, `the log at ${formatLsn(this.#sentLsn)} has been removed`);
        }
        this.#sentLsn += piece.length;
        this.#send(piece);
      }
    } catch (error) {
      this.close(toRpcError(error));
    }
    this.#sending = false;
    if (this.#closed) await this.#reader.close();
    else this.advance();
  }

  #send(log: Buffer): void {
    const { term, termStartLsn } = this.term;
    this.sender.send({ term, termStartLsn, durableLsn: this.extent.durableLsn, log });
  }
}
