/** The frontend's part in backups and replication: its slots and standbys, and what wal and txn tell it of the rest. */
import {
  type Backup,
  type LogPiece,
  type ReceiverReport,
  type RecoveryControl,
  type Replication,
  ReplicationSlots,
  type ReplayProgress,
  type SavedSlot,
  type SlotState,
  Standbys,
} from '@quintet/concurrency';
import { FIRST_HISTORY, type History } from '@quintet/format';
import {
  type ArchiverStatus,
  asBuffer,
  type BeginTermResponse,
  persistently,
  PersistentStream,
  type ServiceHost,
} from '@quintet/rpc';
import { Bell, INVALID_LSN, type Lifetime, type Lsn, SerialQueue } from '@quintet/runtime';
import { Backups } from './backups.ts';
import type { ClusterLinks } from './cluster-links.ts';
import { statementError } from './link-errors.ts';
import { logReaderOf, type ReadLog, RecordReader } from './log-reader.ts';

const SLOT_SAVE_INTERVAL_MS = 2000;
const FAREWELL_POLL_MS = 20;
const FAREWELL_PATIENCE_MS = 10_000;

export class ReplicationLink implements Replication {
  systemIdentifier = 0n;
  history: History = FIRST_HISTORY;
  slots: ReplicationSlots;
  readonly standbys: Standbys;
  /** Until it has a term. */
  isReader = true;
  recovery: RecoveryControl | undefined;
  progress: ReplayProgress | undefined;
  archiver: ArchiverStatus | undefined;
  receiver: ReceiverReport | undefined;
  readonly read: ReadLog;
  readonly #archiverNews: Bell;
  readonly #saves = new SerialQueue();
  #revision = 0;
  #readersHorizon = Infinity;
  #lastRedoLsn = INVALID_LSN;

  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    private readonly cluster: ClusterLinks,
  ) {
    this.read = logReaderOf(host, lifetime);
    this.standbys = new Standbys(host.settings);
    host.settings.onReload(lifetime, () => this.standbys.readRule());
    this.slots = new ReplicationSlots(host.settings, [], async () => undefined);
    this.#archiverNews = new Bell(lifetime);
  }

  get foreignHorizon(): number {
    return Math.min(this.#readersHorizon, this.slots.horizon, this.standbys.horizon);
  }

  get oldestSafeLsn(): Lsn {
    return this.cluster.isReplaying ? this.#lastRedoLsn : this.cluster.wal.redoLsn;
  }

  /** The frontend has been granted a term. `redoLsn` is that of the last checkpoint. */
  adopt({ term, systemIdentifier, history, slots }: BeginTermResponse, redoLsn: Lsn): void {
    const saved = slots.map(({ details, ...slot }) => ({ ...(JSON.parse(details) as SlotState), ...slot }));
    this.slots = new ReplicationSlots(this.host.settings, saved, (all) => this.#save(term, all));
    [this.systemIdentifier, this.history, this.isReader, this.#lastRedoLsn] = [
      BigInt(systemIdentifier),
      history,
      false,
      redoLsn,
    ];
    // A failure means that it has been deposed, which has ended it already.
    this.lifetime.every(SLOT_SAVE_INTERVAL_MS, () => this.slots.saveIfMoved().catch(() => undefined));
  }

  /** For the writer. */
  watchReaders(): void {
    const stream: PersistentStream<object, { horizon: number; isComplete: boolean }> = new PersistentStream(
      this.lifetime,
      this.host.peers.txn.watchHorizon,
      {
        reconnected: () => stream.send({}),
        message: ({ horizon, isComplete }) => {
          this.#readersHorizon = Math.min(horizon || Infinity, isComplete ? Infinity : this.#readersHorizon);
        },
        refused: (error) => this.host.fail(error),
      },
    );
    stream.connect();
  }

  async readLog(lsn: number, limitLsn: number, waitMs: number): Promise<LogPiece> {
    const { log, durableLsn, history } = await this.read(lsn, limitLsn, waitMs);
    return { bytes: asBuffer(log), endLsn: durableLsn as Lsn, history };
  }

  readRecords(lsn: Lsn): RecordReader {
    return new RecordReader(this.read, { endLsn: lsn });
  }

  startBackup(name: string): Promise<Backup> {
    const { writer } = this.cluster;
    const backups = new Backups(this.host, this.lifetime, this.cluster);
    return writer ? backups.startOnPrimary(name, writer) : backups.startOnStandby(name);
  }

  takeOver(): Promise<void> {
    return this.cluster.takeOver();
  }

  noteArchiver(status: ArchiverStatus): void {
    this.archiver = status;
    this.#archiverNews.ring();
  }

  /** Resolves once the archive has the log up to `lsn`, and the history file that wal has just been given. */
  async archived(lsn: number, fileName: string): Promise<void> {
    // The status at hand may be from before wal had the file.
    do await this.#archiverNews.wait();
    while (this.archiver!.archivedLsn < lsn || this.archiver!.waiting.includes(fileName));
  }

  /** Wal keeps what the saved slots need, so they are saved first. */
  async beforeRecycling(redoLsn: Lsn): Promise<void> {
    this.#lastRedoLsn = redoLsn;
    for (const slot of this.slots.giveUpLaggards(redoLsn, this.cluster.wal.insertLsn)) {
      this.host.logger.warn({ slot }, 'invalidating a replication slot, which exceeds max_slot_wal_keep_size');
    }
    await this.slots.saveIfMoved();
    await this.#saves.run(async () => undefined);
  }

  /** For a shutdown: lets those who stream get all the log, so that a standby can take over with nothing lost. */
  async seeOffStandbys(endLsn: number): Promise<void> {
    for (let waitedMs = 0; waitedMs < FAREWELL_PATIENCE_MS; waitedMs += FAREWELL_POLL_MS) {
      const behind = [...this.standbys.all.values()].filter(
        ({ state, positions }) =>
          (state === 'streaming' || state === 'catchup') &&
          Math.max(positions.writtenLsn, positions.flushedLsn) < endLsn,
      );
      if (behind.length === 0) return;
      for (const standby of behind) standby.askForReply?.();
      await this.lifetime.sleep(FAREWELL_POLL_MS);
    }
  }

  #save(term: number, all: readonly SavedSlot[]): Promise<void> {
    const slots = all.map(({ name, restartLsn, temporary, ...details }) => ({
      name,
      restartLsn,
      temporary,
      details: JSON.stringify(details),
    }));
    const request = { term, slots, revision: ++this.#revision };
    return this.#saves.run(async () => {
      await persistently(this.lifetime, () => this.host.peers.wal.saveSlots(request)).catch((error: unknown) => {
        throw statementError(this.host, error);
      });
    });
  }
}
