/**
 * The frontend's end of the log.
 *
 * Records are framed here, so an insert knows its LSN at once, and they are kept until wal has made them durable, so
 * that they can be sent again to a wal that restarted. Only one batch of commits is on its way at a time. Those who
 * commit meanwhile share the next, which keeps the number of messages down just when the machine is busy.
 */
import { type LogBatch, LogEncoder, type WalRecord } from '@quintet/format';
import {
  type AppendRequest,
  type AppendResponse,
  type ArchiverStatus,
  type BeginTermResponse,
  type LogPosition,
  NO_BYTES,
  PersistentStream,
  type ServiceHost,
} from '@quintet/rpc';
import { Lifetime, type Lsn, Watermark } from '@quintet/runtime';
import { Lease } from './lease.ts';
import type { LogView } from './log-view.ts';

const BATCH_BYTES = 256 * 1024;
/** Writers stop when this much is not yet durable and replayed, which bounds how long a read can wait for replay. */
const MAX_LAG_BYTES = 16 * 1024 * 1024;
const RENEWAL_INTERVAL_MS = 250;

export class WalLink implements LogView {
  readonly term: number;
  readonly termStartLsn: Lsn;
  readonly timeline: number;
  readonly lease: Lease;
  /** It starts no lower than that of any checkpoint that an earlier frontend might yet complete. */
  redoLsn: Lsn;
  congestion: Promise<void> | undefined;

  readonly #lifetime: Lifetime;
  readonly #encoder: LogEncoder;
  readonly #stream: PersistentStream<AppendRequest, AppendResponse>;
  readonly #durable: Watermark<Lsn>;
  readonly #unacknowledged: LogBatch[] = [];
  readonly #backups = new Set<object>();
  #sentLsn: Lsn;
  #wantedLsn = 0;
  #replayedLsn: number;
  #hasSentThisTurn = false;
  #hasEnded = false;
  #hold: Promise<void> | undefined;
  #relieve: (() => void) | undefined;

  constructor(
    private readonly host: ServiceHost,
    frontendLifetime: Lifetime,
    grant: BeginTermResponse,
    private readonly onArchiver: (status: ArchiverStatus) => void,
  ) {
    const lifetime = (this.#lifetime = new Lifetime(host.clock));
    frontendLifetime.onEnd(() => this.resign());
    const startLsn = grant.startLsn as Lsn;
    this.term = grant.term;
    this.termStartLsn = this.redoLsn = this.#sentLsn = this.#replayedLsn = startLsn;
    this.timeline = grant.history.at(-1)!.id;
    this.lease = new Lease(host.clock, () => this.#renew());
    this.#encoder = new LogEncoder(
      { systemIdentifier: BigInt(grant.systemIdentifier), timeline: this.timeline },
      {
        endLsn: startLsn,
        lastRecordLsn: grant.lastRecordLsn as Lsn,
      },
    );
    this.#durable = new Watermark(startLsn);
    this.#stream = new PersistentStream(lifetime, host.peers.wal.append, {
      reconnected: () => {
        for (const batch of this.#unacknowledged) this.#transmit(batch);
        this.#renew();
      },
      message: (response) => this.#acknowledged(response),
      refused: (error) => {
        this.resign();
        host.fail(error);
      },
    });
    this.#stream.connect();
    lifetime.every(RENEWAL_INTERVAL_MS, () => this.#renew());
    const delayMs = (): number => host.settings.get('wal_writer_delay');
    host.settings.every(lifetime, delayMs, () => this.#send());
  }

  get insertLsn(): Lsn {
    return this.#encoder.endLsn;
  }

  get lastRecordLsn(): Lsn {
    return this.#encoder.lastRecordLsn;
  }

  get durableLsn(): Lsn {
    return this.#durable.level;
  }

  get forcesImages(): boolean {
    return this.#backups.size > 0;
  }

  get lapse(): Promise<void> | undefined {
    return this.#hold ?? this.lease.lapse;
  }

  /** Lets no statement start until `work` is done. Those that have started go on. One at a time. */
  async withoutNewStatements<T>(work: () => Promise<T>): Promise<T> {
    let release!: () => void;
    this.#hold = new Promise((resolve) => (release = resolve));
    try {
      return await work();
    } finally {
      this.#hold = undefined;
      release();
    }
  }

  insert(record: WalRecord): Lsn {
    const endLsn = this.#encoder.append(record);
    if (this.#encoder.pendingBytes >= BATCH_BYTES) this.#send();
    return endLsn;
  }

  switchSegment(): Lsn {
    return this.#encoder.switchSegment();
  }

  flush(lsn: Lsn): Promise<void> {
    if (lsn > this.#wantedLsn) this.#wantedLsn = lsn;
    if (this.#unacknowledged.length === 0) this.#sendWanted();
    return this.#durable.reached(lsn);
  }

  /** The position to name in a request to a follower, whose records are thereby sent on their way. */
  publish(lsn: Lsn): LogPosition {
    if (lsn > this.#sentLsn) this.#send();
    return { term: this.term, lsn: Math.max(lsn, this.termStartLsn) };
  }

  ask<Reply>(lsn: Lsn, call: (position: LogPosition) => Promise<Reply>): Promise<Reply> {
    return call(this.publish(lsn));
  }

  /** For a backup. The result ends it, and may be called more than once. */
  forceImages(): () => void {
    const backup = {};
    this.#backups.add(backup);
    return () => this.#backups.delete(backup);
  }

  /** For a failpoint: sends the log as it stands, and nothing after that. Resolves once it is durable. */
  endLog(): Promise<void> {
    this.#send();
    this.#hasEnded = true;
    return this.#durable.reached(this.#sentLsn);
  }

  /** Sends nothing more, and lets no more statements start. */
  resign(): void {
    this.lease.revoke();
    this.#lifetime.end();
  }

  /** The first batch of a turn of the event loop leaves at once. Any more wait for its end, so that others get to run. */
  #sendWanted(): void {
    if (this.#hasSentThisTurn || this.#wantedLsn <= this.#sentLsn) return;
    this.#hasSentThisTurn = true;
    this.host.clock.soon(() => {
      this.#hasSentThisTurn = false;
      if (this.#unacknowledged.length === 0) this.#sendWanted();
    });
    this.#send();
  }

  #send(): void {
    if (this.#encoder.pendingBytes === 0 || this.#hasEnded) return;
    const batch = this.#encoder.take();
    this.#sentLsn = this.#encoder.endLsn;
    this.#unacknowledged.push(batch);
    this.#transmit(batch);
    if (this.#lagBytes > MAX_LAG_BYTES) this.congestion ??= new Promise((resolve) => (this.#relieve = resolve));
  }

  #renew(): void {
    this.#transmit({ startLsn: this.#sentLsn, bytes: NO_BYTES });
  }

  #transmit({ startLsn, bytes }: LogBatch): void {
    this.#stream.send({ term: this.term, startLsn, log: bytes, sentAtMs: this.host.clock.monotonicMs() });
  }

  #acknowledged({ durableLsn, replayedLsn, leaseUntilMs, archiver }: AppendResponse): void {
    if (archiver) this.onArchiver(archiver);
    const batches = this.#unacknowledged;
    while (batches[0] && batches[0].startLsn + batches[0].bytes.length <= durableLsn) batches.shift();
    if (replayedLsn > 0) this.#replayedLsn = replayedLsn;
    this.lease.extend(leaseUntilMs);
    this.#durable.raise(durableLsn as Lsn);
    this.#sendWanted();
    if (this.#relieve && this.#lagBytes <= MAX_LAG_BYTES) {
      this.#relieve();
      this.congestion = this.#relieve = undefined;
    }
  }

  get #lagBytes(): number {
    return this.#sentLsn - Math.min(this.#durable.level, this.#replayedLsn);
  }
}
