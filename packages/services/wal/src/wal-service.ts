/**
 * The wal service decides who may write the log.
 *
 * A writer holds a term, which wal saves before it grants it, and a lease, which each of its messages renews. The term
 * keeps a deposed frontend from writing. The lease keeps it from answering reads out of its cache: the next term is
 * granted only once the lease has run out.
 */
import { FIRST_LSN, type LogEnd, maxLsn, segmentOf, WAL_SEGMENT_SIZE } from '@quintet/format';
import {
  type AppendRequest,
  type AppendResponse,
  asBuffer,
  type BeginTermResponse,
  endpointFor,
  type FollowRequest,
  type FollowResponse,
  type LogPosition,
  type Receiver,
  required,
  RpcError,
  type RunningService,
  type Sender,
  type ServiceHost,
  Status,
  WalServiceDefinition,
} from '@quintet/rpc';
import {
  describeFolder,
  Lifetime,
  type Lsn,
  SerialQueue,
  SqlError,
  StateFile,
  untilThereIsRoom,
} from '@quintet/runtime';
import { FollowerFeed, type Term } from './follower-feed.ts';
import { Log } from './log.ts';
import { recoverLog } from './recovery.ts';
import { ReplayProgress } from './replay-progress.ts';
import { SegmentFiles, WAL_FOLDER } from './segment-files.ts';
import { SegmentReader } from './segment-reader.ts';

const LEASE_MS = 1000;
const DURABLE_MARK_INTERVAL_MS = 2000;

interface WalState extends Term {
  readonly systemIdentifier: string;
  /** Whether the term's writer may still hold a lease. */
  readonly leased: boolean;
  /** The oldest record that anybody needs. */
  readonly redoLsn: Lsn;
  readonly durableMark: Lsn;
}

export async function startWal(host: ServiceHost): Promise<RunningService> {
  const segments = new SegmentFiles(host.files, host.logger);
  const saved = await StateFile.open<WalState>(host.files, 'wal', async () => {
    if ((await segments.list()).length > 0) {
      throw new SqlError('data_corrupted', 'the data folder has a log but no "quintet/wal.json"');
    }
    const seconds = BigInt(Math.floor(host.clock.wallMs() / 1000));
    const systemIdentifier = String((seconds << 32n) | BigInt(host.randomInt(2 ** 32)));
    return {
      systemIdentifier,
      term: 0,
      termStartLsn: FIRST_LSN,
      leased: false,
      redoLsn: FIRST_LSN,
      durableMark: FIRST_LSN,
    };
  });
  const end = await recoverLog(host.files, saved.state.redoLsn, saved.state.durableMark);
  await segments.eraseFrom(end.endLsn);
  await host.files.syncFolder('');

  const wal = new WalService(host, saved, segments, end);
  const endpoint = endpointFor(WalServiceDefinition, {
    beginTerm: () => wal.beginTerm(),
    append: (sender) => wal.openAppend(sender),
    endTerm: ({ term }) => wal.endTerm(term).then(() => ({})),
    follow: (sender) => wal.openFollow(sender),
    waitDurable: async ({ position }) => ({ durableLsn: await wal.waitDurable(required(position, 'position')) }),
    recycle: ({ redo }) => wal.recycle(required(redo, 'redo point')).then(() => ({})),
    readLog: async ({ startLsn, limitLsn }) => ({ log: await wal.read(startLsn, limitLsn) }),
    listSegments: async () => ({ entries: await describeFolder(host.files, WAL_FOLDER) }),
  });
  return { endpoint, stop: () => wal.stop() };
}

class WalService {
  readonly #lifetime: Lifetime;
  readonly #log: Log;
  readonly #termChanges = new SerialQueue();
  readonly #saves = new SerialQueue();
  readonly #feeds = new Set<FollowerFeed>();
  readonly #replay = new ReplayProgress();
  /** Undefined while nobody may append. */
  #writableTerm: number | undefined;
  #writer: Sender<AppendResponse> | undefined;
  /** The end of the lease, on this clock and on the writer's. */
  #leaseEndMs: number;
  #writerLeaseEndMs = 0;

  constructor(
    private readonly host: ServiceHost,
    private readonly saved: StateFile<WalState>,
    private readonly segments: SegmentFiles,
    end: LogEnd,
  ) {
    this.#lifetime = new Lifetime(host.clock);
    const { term } = saved.state;
    const leased = saved.state.leased && !host.isFreshCopy;
    this.#writableTerm = leased ? term : undefined;
    // The last process may have renewed the lease just before it died.
    this.#leaseEndMs = leased ? host.clock.monotonicMs() + LEASE_MS : 0;
    const patientSegments: Pick<SegmentFiles, 'write' | 'sync'> = {
      write: (startLsn, bytes) => {
        host.failpoints.reach('commit.received');
        return this.#patiently(() => segments.write(startLsn, bytes));
      },
      sync: () => {
        host.failpoints.reach('commit.written');
        return segments.sync();
      },
    };
    this.#log = new Log(patientSegments, end, {
      written: () => this.#advanceFeeds(),
      synced: () => {
        host.failpoints.reach('commit.synced');
        this.#acknowledge();
        this.#advanceFeeds();
      },
      failed: (error) => host.fail(error),
    });
    // A failure to save has ended the service already.
    this.#lifetime.every(DURABLE_MARK_INTERVAL_MS, () => this.#saveDurableMark().catch(() => undefined));
  }

  beginTerm(): Promise<BeginTermResponse> {
    return this.#termChanges.run(async () => {
      const term = this.saved.state.term + 1;
      const { endLsn, lastRecordLsn } = await this.#closeLog(new RpcError(Status.fenced, `term ${term} has begun`));
      await this.#save({ term, termStartLsn: endLsn, leased: true });
      this.#log.durable.rejectWaiters(new RpcError(Status.fenced, `term ${term} has begun`));
      for (const feed of this.#feeds) feed.announce(this.saved.state);

      const leaseLeftMs = this.#leaseEndMs - this.host.clock.monotonicMs();
      if (leaseLeftMs > 0) await this.#lifetime.sleep(leaseLeftMs);
      this.#writableTerm = term;
      this.#writerLeaseEndMs = 0;
      return { term, startLsn: endLsn, lastRecordLsn, systemIdentifier: this.saved.state.systemIdentifier };
    });
  }

  endTerm(term: number): Promise<void> {
    return this.#termChanges.run(async () => {
      this.#checkTerm(term, this.saved.state.term);
      await this.#closeLog(undefined);
      await this.#save({ leased: false });
      this.#leaseEndMs = 0;
    });
  }

  openAppend(sender: Sender<AppendResponse>): Receiver<AppendRequest> {
    return {
      message: ({ term, startLsn, log, sentAtMs }) => {
        this.#checkTerm(term, this.#writableTerm);
        const grew = this.#log.append({ startLsn: startLsn as Lsn, bytes: asBuffer(log) });
        this.#writer = sender;
        this.#leaseEndMs = this.host.clock.monotonicMs() + LEASE_MS;
        this.#writerLeaseEndMs = sentAtMs + LEASE_MS;
        if (!grew) this.#acknowledge();
      },
      end: () => sender.close(),
    };
  }

  openFollow(sender: Sender<FollowResponse>): Receiver<FollowRequest> {
    let feed: FollowerFeed | undefined;
    return {
      message: (request) => {
        if (!feed) {
          const subscription = required(request.subscription, 'subscription');
          feed = new FollowerFeed(this.host, this.#log, subscription, this.saved.state, sender);
          this.#feeds.add(feed);
        }
        feed.report(request);
        this.#noteReplay(feed.subscription.follower, request.replayedLsn);
      },
      end: () => {
        if (feed && this.#feeds.delete(feed)) feed.close();
        else sender.close();
      },
    };
  }

  async waitDurable({ term, lsn }: LogPosition): Promise<Lsn> {
    this.#checkTerm(term, this.saved.state.term);
    await this.#log.durable.reached(lsn);
    return this.#log.durable.level;
  }

  async recycle(redo: LogPosition): Promise<void> {
    await this.waitDurable(redo);
    if (redo.lsn < this.saved.state.redoLsn) return;
    await this.#save({ redoLsn: redo.lsn as Lsn });
    this.host.failpoints.reach('checkpoint.recycling');
    const keptBytes = this.host.settings.get('min_wal_size') * 1024 * 1024;
    await this.#orFail(this.segments.recycle(segmentOf(redo.lsn), keptBytes / WAL_SEGMENT_SIZE));
  }

  async read(startLsn: number, limitLsn: number): Promise<Buffer> {
    const reader = new SegmentReader(this.host.files);
    try {
      return await reader.read(startLsn, Math.max(startLsn, Math.min(limitLsn, this.#log.durable.level)));
    } finally {
      await reader.close();
    }
  }

  async stop(): Promise<void> {
    this.#lifetime.end();
    for (const feed of this.#feeds) feed.close();
    await this.#closeLog(undefined);
    await this.#saveDurableMark();
    await this.segments.close();
  }

  #checkTerm(term: number, present: number | undefined): void {
    if (this.#lifetime.ended) throw new RpcError(Status.unavailable, 'wal is stopping');
    if (term !== present) throw new RpcError(Status.fenced, `term ${term} has ended`);
  }

  /** Takes no more records, and resolves once those that it has are durable. */
  async #closeLog(reason: RpcError | undefined): Promise<LogEnd> {
    this.#writer?.close(reason);
    this.#writableTerm = this.#writer = undefined;
    await this.#log.durable.reached(this.#log.end.endLsn);
    return this.#log.end;
  }

  #advanceFeeds(): void {
    for (const feed of this.#feeds) feed.advance();
  }

  #noteReplay(follower: string, lsn: number): void {
    const before = this.#replay.slowestLsn;
    this.#replay.note(follower, lsn);
    if (this.#replay.slowestLsn > before) this.#acknowledge();
  }

  #acknowledge(): void {
    this.#writer?.send({
      durableLsn: this.#log.durable.level,
      replayedLsn: this.#replay.slowestLsn,
      leaseUntilMs: this.#writerLeaseEndMs,
    });
  }

  async #saveDurableMark(): Promise<void> {
    if (this.#log.durable.level > this.saved.state.durableMark) await this.#save({});
  }

  /** The mark is saved too. One that waits for room keeps its turn, or it would later undo those that had passed it. */
  #save(changes: Partial<WalState>): Promise<void> {
    const update = (): Promise<void> => {
      const redoLsn = maxLsn(this.saved.state.redoLsn, changes.redoLsn ?? FIRST_LSN);
      return this.saved.update({ ...changes, redoLsn, durableMark: this.#log.durable.level });
    };
    return this.#orFail(this.#saves.run(() => this.#patiently(update)));
  }

  /** It outlasts the service's lifetime, since a stop waits for the writes. */
  #patiently(write: () => Promise<void>): Promise<void> {
    return untilThereIsRoom(new Lifetime(this.host.clock), this.host.logger, write);
  }

  #orFail(syncing: Promise<void>): Promise<void> {
    return syncing.catch((error: unknown) => {
      this.host.fail(error);
      throw new RpcError(Status.unavailable, 'wal has failed');
    });
  }
}
