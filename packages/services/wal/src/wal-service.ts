/**
 * The wal service decides who may write the log.
 *
 * A writer holds a term, which wal saves before it grants it, and a lease, which each of its messages renews. The term
 * keeps a deposed frontend from writing. The lease keeps it from answering reads out of its cache: the next term is
 * granted only once the lease has run out. During recovery the holder of the term decides how far replay goes.
 */
import { WAL_SEGMENT_SIZE } from '@quintet/format';
import {
  type AppendRequest,
  type AppendResponse,
  type ArchiverStatus,
  asBuffer,
  type BeginTermResponse,
  endpointFor,
  type EndRecoveryRequest,
  type FollowRequest,
  type FollowResponse,
  type HandlersOf,
  type LogPosition,
  NO_BYTES,
  type ReadLogRequest,
  type ReadLogResponse,
  type Receiver,
  type ReleaseRequest,
  type ReleaseResponse,
  type ReloadConfigurationResponse,
  required,
  RpcError,
  type RunningService,
  type SaveSlotsRequest,
  type Sender,
  type ServiceHost,
  Status,
  WalServiceDefinition,
} from '@quintet/rpc';
import { describeFolder, Lifetime, type Lsn, SerialQueue } from '@quintet/runtime';
import { Archiver } from './archive/archiver.ts';
import { runOptionalCommand } from './archive/commands.ts';
import { Configurator } from './configurator.ts';
import { type Extent, FollowerFeed } from './follower-feed.ts';
import { Recovery } from './receiving/recovery.ts';
import { ReplayProgress } from './replay-progress.ts';
import { Retention } from './retention.ts';
import { SegmentFiles, WAL_FOLDER } from './segment-files.ts';
import { StoredLog } from './stored-log.ts';
import { type OpenedLog, openLog } from './wal-state.ts';

const LEASE_MS = 1000;
const DURABLE_MARK_INTERVAL_MS = 2000;
const LONGEST_READ_WAIT_MS = 2000;

export interface RunningWal extends RunningService {
  reload(): Promise<ReloadConfigurationResponse>;
}

export async function startWal(host: ServiceHost): Promise<RunningWal> {
  const segments = new SegmentFiles(host.files, host.logger);
  const wal = new WalService(host, segments, await openLog(host, segments));
  host.stampLinesWith?.(() => wal.durableLsn);
  await wal.start();
  return {
    endpoint: endpointFor(WalServiceDefinition, wal.handlers()),
    reload: () => wal.configurator.reload(),
    stop: () => wal.stop(),
  };
}

class WalService implements Extent {
  readonly configurator: Configurator;
  readonly #lifetime: Lifetime;
  readonly #log: StoredLog;
  readonly #archiver: Archiver;
  readonly #retention: Retention;
  readonly #termChanges = new SerialQueue();
  readonly #feeds = new Set<FollowerFeed>();
  readonly #replay = new ReplayProgress();
  #recovery: Recovery | undefined;
  /** Undefined while nobody may append, or release. */
  #activeTerm: number | undefined;
  #writer: Sender<AppendResponse> | undefined;
  /** The end of the lease, on this clock and on the writer's. */
  #leaseEndMs: number;
  #writerLeaseEndMs = 0;
  #slotsRevision = 0;

  constructor(
    private readonly host: ServiceHost,
    segments: SegmentFiles,
    { saved, end, mode }: OpenedLog,
  ) {
    this.#lifetime = new Lifetime(host.clock);
    this.configurator = new Configurator(host, this.#lifetime);
    const { term, released } = saved.state;
    const leased = saved.state.leased && !host.isFreshCopy;
    this.#activeTerm = leased ? term : undefined;
    // The last process may have renewed the lease just before it died.
    this.#leaseEndMs = leased && !released ? host.clock.monotonicMs() + LEASE_MS : 0;
    this.#log = new StoredLog(host, this.#lifetime, saved, segments, end, {
      written: () => this.#advanceFeeds(),
      synced: () => {
        this.#acknowledge();
        this.#advanceFeeds();
        this.#archiver.poke();
      },
    });
    this.#archiver = new Archiver(this.#log, (status) => this.#acknowledge(status));
    host.settings.onReload(this.#lifetime, () => this.#recovery ?? this.#archiver.hurry());
    this.#retention = new Retention(this.#log);
    if (released) this.#recovery = new Recovery(this.#log, mode, () => this.#takeBack());
    // A failure to save has ended the service already.
    this.#lifetime.every(DURABLE_MARK_INTERVAL_MS, () => this.#saveProgress().catch(() => undefined));
  }

  get writtenLsn(): number {
    return this.#recovery?.released.endLsn ?? this.#log.tail.writtenLsn;
  }

  get syncedLsn(): number {
    return this.#recovery?.released.endLsn ?? this.#log.durableLsn;
  }

  get durableLsn(): number {
    return this.#recovery?.savedLsn ?? this.#log.durableLsn;
  }

  async start(): Promise<void> {
    if (!this.#recovery) await this.#archiver.start();
  }

  handlers(): HandlersOf<typeof WalServiceDefinition> {
    const startedMs = this.host.clock.wallMs();
    return {
      beginTerm: () => this.#termChanges.run(() => this.#beginTerm()),
      append: (sender) => this.#openAppend(sender),
      endTerm: ({ term }) => this.#termChanges.run(() => this.#endTerm(term)),
      follow: (sender) => this.#openFollow(sender),
      waitDurable: async ({ position }) => ({ durableLsn: await this.#waitDurable(required(position, 'position')) }),
      recycle: ({ redo }) => this.#recycle(required(redo, 'redo point')),
      readLog: (request) => this.#read(request),
      listSegments: async () => ({ entries: await describeFolder(this.host.files, WAL_FOLDER) }),
      release: (request) => this.#release(request),
      endRecovery: (request) => this.#termChanges.run(() => this.#endRecovery(request)),
      saveSlots: (request) => this.#saveSlots(request),
      noteBackup: ({ fileName, contents }) => this.#noteBackup(fileName, contents),
      readConfiguration: async () => ({ lines: await this.configurator.read() }),
      alterConfiguration: async (request) => (await this.configurator.alter(request), {}),
      reloadConfiguration: () => this.configurator.reload(),
      watchConfiguration: (sender) => this.configurator.watch(sender),
      getWalStatistics: async () => {
        const { counters, state, tail, durableLsn } = this.#log;
        return {
          ...{ startedMs, counters: { ...counters }, term: state.term, followers: this.#feeds.size },
          ...{ writtenLsn: tail.writtenLsn, durableLsn, replayedLsn: this.#replay.slowestLsn, redoLsn: state.redoLsn },
        };
      },
    };
  }

  async stop(): Promise<void> {
    await this.#recovery?.receiver.stop();
    await this.#archiver.finish();
    this.#lifetime.end();
    for (const feed of this.#feeds) feed.close();
    await this.#closeLog(undefined);
    await this.#saveProgress();
    await this.#log.segments.close();
  }

  async #beginTerm(): Promise<BeginTermResponse> {
    const log = this.#log;
    const term = log.state.term + 1;
    await this.#closeLog(new RpcError(Status.fenced, `term ${term} has begun`));
    const released = this.#recovery?.released;
    const { endLsn, lastRecordLsn } = released ?? log.tail.end;
    await log.save(({ slots }) => ({
      ...{ term, termStartLsn: endLsn, leased: true, released },
      slots: slots.filter(({ temporary }) => !temporary),
    }));
    // In recovery the one who waits is the receiver, whose work goes on from term to term.
    if (!this.#recovery) log.tail.durable.rejectWaiters(new RpcError(Status.fenced, `term ${term} has begun`));
    for (const feed of this.#feeds) feed.announce(log.state);
    log.news.ring();

    const leaseLeftMs = this.#leaseEndMs - this.host.clock.monotonicMs();
    if (leaseLeftMs > 0) await this.#lifetime.sleep(leaseLeftMs);
    this.#activeTerm = term;
    this.#writerLeaseEndMs = this.#slotsRevision = 0;
    const { systemIdentifier, history, slots } = log.state;
    return {
      ...{ term, startLsn: endLsn, lastRecordLsn, systemIdentifier, history: [...history], slots: [...slots] },
      recovery: this.#recovery?.describe(),
    };
  }

  async #endTerm(term: number): Promise<object> {
    this.#checkTerm(term, this.#log.state.term);
    await this.#closeLog(undefined);
    await this.#log.save({ leased: false });
    this.#leaseEndMs = 0;
    return {};
  }

  #openAppend(sender: Sender<AppendResponse>): Receiver<AppendRequest> {
    return {
      message: ({ term, startLsn, log, sentAtMs }) => {
        this.#checkTerm(term, this.#activeTerm);
        if (this.#recovery) throw new RpcError(Status.invalidArgument, 'recovery is in progress');
        const grew = this.#log.tail.append({ startLsn: startLsn as Lsn, bytes: asBuffer(log) });
        this.#writer = sender;
        this.#leaseEndMs = this.host.clock.monotonicMs() + LEASE_MS;
        this.#writerLeaseEndMs = sentAtMs + LEASE_MS;
        if (!grew) this.#acknowledge(this.#archiver.status);
      },
      end: () => sender.close(),
    };
  }

  #openFollow(sender: Sender<FollowResponse>): Receiver<FollowRequest> {
    let feed: FollowerFeed | undefined;
    return {
      message: (request) => {
        if (!feed) {
          const subscription = required(request.subscription, 'subscription');
          feed = new FollowerFeed(this.host, this.#log.segments, this, subscription, this.#log.state, sender);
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

  async #waitDurable({ term, lsn }: LogPosition): Promise<number> {
    this.#checkTerm(term, this.#log.state.term);
    const recovery = this.#recovery;
    if (!recovery) await this.#log.tail.durable.reached(lsn);
    // After a restart the frontend has yet to repeat its last release.
    else if (lsn > recovery.released.endLsn)
      throw new RpcError(Status.unavailable, 'that record has not been released');
    else if (lsn > recovery.savedLsn) await recovery.save();
    return this.durableLsn;
  }

  async #recycle(redo: LogPosition): Promise<object> {
    const log = this.#log;
    await this.#waitDurable(redo);
    if (redo.lsn < log.state.redoLsn) return {};
    await log.save({ redoLsn: redo.lsn as Lsn });
    this.host.failpoints.reach('checkpoint.recycling');
    const keptBytes = this.host.settings.get('min_wal_size') * 1024 * 1024;
    await log.orFail(log.segments.recycle(this.#retention.firstNeededSegment, keptBytes / WAL_SEGMENT_SIZE));
    if (this.#recovery) await runOptionalCommand(log, 'archive_cleanup_command');
    return {};
  }

  async #read({ startLsn, limitLsn, waitMs }: ReadLogRequest): Promise<ReadLogResponse> {
    const log = this.#log;
    if (waitMs > 0) this.#retention.noteRead(startLsn);
    if (waitMs > 0 && startLsn >= log.durableLsn && !this.#recovery?.receiver.lastWantedFile) {
      await log.news.wait(Math.min(waitMs, LONGEST_READ_WAIT_MS));
    }
    const { durableLsn, tail } = log;
    const { history } = log.segments;
    const lastWantedFile = this.#recovery?.receiver.lastWantedFile ?? '';
    const endLsn = Math.min(limitLsn, durableLsn);
    const bytes = endLsn > startLsn ? await log.read(startLsn, endLsn) : NO_BYTES;
    if (tail !== log.tail) throw new RpcError(Status.unavailable, 'the log has branched');
    const facts = { durableLsn, term: log.state.term, history: [...history], lastWantedFile };
    return { log: bytes, ...facts, isRecovering: this.#recovery !== undefined };
  }

  async #release(request: ReleaseRequest): Promise<ReleaseResponse> {
    this.#checkTerm(required(request.position, 'position').term, this.#activeTerm);
    const recovery = this.#recovery;
    recovery?.release(request);
    this.#advanceFeeds();
    if (request.save) await recovery?.save();
    return {
      replayedLsn: this.#replay.slowestLsn,
      receivedLsn: this.#log.durableLsn,
      receiver: recovery?.receiver.status,
      isTriggered: recovery?.isTriggered ?? false,
    };
  }

  /** The frontend's term ends, and the next waits until the log has been cut. */
  #takeBack(): void {
    const log = this.#log;
    const { timeline } = log;
    this.#activeTerm = undefined;
    void this.#termChanges.run(async () => {
      this.#activeTerm = undefined;
      await log.save({ leased: false }).catch(() => undefined);
      while (log.timeline === timeline) await log.news.wait();
    });
  }

  async #endRecovery({
    position,
    lastRecordLsn,
    reason,
  }: EndRecoveryRequest): Promise<{ history: BeginTermResponse['history'] }> {
    const { term, lsn } = required(position, 'position');
    this.#checkTerm(term, this.#activeTerm);
    await this.#recovery?.end(lsn, lastRecordLsn, reason);
    this.#recovery = undefined;
    this.#advanceFeeds();
    this.#archiver.poke();
    return { history: [...this.#log.state.history] };
  }

  async #saveSlots({ term, slots, revision }: SaveSlotsRequest): Promise<object> {
    this.#checkTerm(term, this.#activeTerm);
    if (revision < this.#slotsRevision) return {};
    this.#slotsRevision = revision;
    await this.#log.save({ slots });
    return {};
  }

  async #noteBackup(fileName: string, contents: string): Promise<object> {
    if (!/^[0-9A-F]{24}\.[0-9A-F]{8}\.backup$/.test(fileName)) {
      throw new RpcError(Status.invalidArgument, 'that is not the name of a backup history file');
    }
    if (!this.#log.state.backlog) return {};
    await this.#log.writeFile(fileName, contents);
    await this.#archiver.addHistoryFile(fileName);
    return {};
  }

  #checkTerm(term: number, present: number | undefined): void {
    if (this.#lifetime.ended) throw new RpcError(Status.unavailable, 'wal is stopping');
    if (term !== present) throw new RpcError(Status.fenced, `term ${term} has ended`);
  }

  /** Takes no more records from a frontend, and resolves once those that it has are durable. */
  async #closeLog(reason: RpcError | undefined): Promise<void> {
    this.#writer?.close(reason);
    this.#activeTerm = this.#writer = undefined;
    await this.#log.settle();
  }

  #advanceFeeds(): void {
    for (const feed of this.#feeds) feed.advance();
  }

  #noteReplay(follower: string, lsn: number): void {
    const before = this.#replay.slowestLsn;
    this.#replay.note(follower, lsn);
    if (this.#replay.slowestLsn > before) this.#acknowledge();
  }

  #acknowledge(archiver?: ArchiverStatus): void {
    this.#writer?.send({
      durableLsn: this.#log.durableLsn,
      replayedLsn: this.#replay.slowestLsn,
      leaseUntilMs: this.#writerLeaseEndMs,
      archiver,
    });
  }

  async #saveProgress(): Promise<void> {
    await this.#recovery?.save();
    if (this.#log.durableLsn > this.#log.state.durableMark) await this.#log.save({});
  }
}
