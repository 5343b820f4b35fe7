/** The log on its disk, with wal's saved state: what the writer, the receiver and the archiver have in common. */
import { formatHistory, type History, historyFileName, type LogEnd, maxLsn } from '@quintet/format';
import { RpcError, type ServiceHost, Status, WalCounters, zeroCounters } from '@quintet/rpc';
import { Bell, Lifetime, replaceFile, SerialQueue, type StateFile, untilThereIsRoom } from '@quintet/runtime';
import { Log, type LogObserver } from './log.ts';
import { type SegmentFiles, WAL_FOLDER } from './segment-files.ts';
import { SegmentReader } from './segment-reader.ts';
import type { WalState } from './wal-state.ts';

export class StoredLog {
  /** Rings when more is durable, and when the timeline changes. */
  readonly news: Bell;
  readonly counters = zeroCounters(WalCounters);
  tail: Log;
  readonly #saves = new SerialQueue();

  constructor(
    readonly host: ServiceHost,
    readonly lifetime: Lifetime,
    private readonly saved: StateFile<WalState>,
    readonly segments: SegmentFiles,
    end: LogEnd,
    private readonly observer: Omit<LogObserver, 'failed'>,
  ) {
    this.news = new Bell(lifetime);
    this.tail = this.#tailAt(end);
  }

  get state(): WalState {
    return this.saved.state;
  }

  get timeline(): number {
    return this.state.history.at(-1)!.id;
  }

  get durableLsn(): number {
    return this.tail.durable.level;
  }

  /** Resolves once all that has been accepted is durable. */
  async settle(): Promise<LogEnd> {
    await this.tail.durable.reached(this.tail.end.endLsn);
    return this.tail.end;
  }

  async read(startLsn: number, limitLsn: number): Promise<Buffer> {
    const reader = new SegmentReader(this.segments);
    try {
      return await reader.read(startLsn, limitLsn);
    } finally {
      await reader.close();
    }
  }

  /** The mark is saved too. One that waits for room keeps its turn, or it would later undo those that had passed it. */
  save(changes: Partial<WalState> | ((state: WalState) => Partial<WalState>)): Promise<void> {
    const update = (): Promise<void> => {
      const next = {
        durableMark: this.tail.durable.level,
        ...(typeof changes === 'function' ? changes(this.state) : changes),
      };
      return this.saved.update({ ...next, redoLsn: maxLsn(this.state.redoLsn, next.redoLsn ?? this.state.redoLsn) });
    };
    return this.orFail(this.#saves.run(() => this.patiently(update)));
  }

  writeFile(name: string, text: string): Promise<void> {
    return this.orFail(this.patiently(() => replaceFile(this.host.files, `${WAL_FOLDER}/${name}`, Buffer.from(text))));
  }

  /** Ends the log at `end`, and goes on there in the last timeline of `history`. Nobody may be appending. */
  async branch(history: History, end: LogEnd, changes: Partial<WalState> = {}): Promise<void> {
    const { id } = history.at(-1)!;
    await this.settle();
    if (id !== this.timeline) {
      await this.orFail(this.patiently(() => this.segments.prepareBranch(history)));
      await this.writeFile(historyFileName(id), formatHistory(history));
    }
    // From here on no save may put the mark past the cut.
    this.tail = this.#tailAt(end);
    await this.save({ ...changes, history });
    this.segments.history = history;
    this.news.ring();
  }

  /** It outlasts the service's lifetime, since a stop waits for the writes. */
  patiently(write: () => Promise<void>): Promise<void> {
    return untilThereIsRoom(new Lifetime(this.host.clock), this.host.logger, write);
  }

  orFail(syncing: Promise<void>): Promise<void> {
    return syncing.catch((error: unknown) => {
      this.host.fail(error);
      throw new RpcError(Status.unavailable, 'wal has failed');
    });
  }

  #tailAt(end: LogEnd): Log {
    const { host, segments, observer, counters } = this;
    const { clock } = host;
    const patientSegments: Pick<SegmentFiles, 'write' | 'sync'> = {
      write: async (startLsn, bytes) => {
        host.failpoints.reach('commit.received');
        const startMs = clock.monotonicMs();
        await this.patiently(() => segments.write(startLsn, bytes));
        counters.writes++;
        counters.writeMs += clock.monotonicMs() - startMs;
      },
      sync: async () => {
        host.failpoints.reach('commit.written');
        const startMs = clock.monotonicMs();
        await segments.sync();
        counters.syncs++;
        counters.syncMs += clock.monotonicMs() - startMs;
      },
    };
    const listener: LogObserver = {
      written: observer.written,
      synced: () => {
        host.failpoints.reach('commit.synced');
        observer.synced();
        this.news.ring();
      },
      failed: (error) => host.fail(error),
    };
    return new Log(patientSegments, end, listener, counters);
  }
}
