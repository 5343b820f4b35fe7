/** What the engine needs of the frontend for backups, recovery and replication. */
import type { BackupLabel, BackupPoint, History, LoggedRecord } from '@quintet/format';
import type { Lsn, Xid } from '@quintet/runtime';
import type { ReplicationSlots } from './slots.ts';
import type { Standbys } from './standbys.ts';

export interface LogPiece {
  /** Empty if nothing came in time. */
  readonly bytes: Buffer;
  /** How far the log goes: on a standby, what it has received. */
  readonly endLsn: Lsn;
  readonly history: History;
}

export interface RecordSource {
  /** The end of the last record that it gave. */
  readonly lsn: Lsn;
  /** Some of the next durable records, or none if none came within `waitMs`. Fails with 58P01 if they have been removed. */
  next(waitMs: number): Promise<LoggedRecord[]>;
}

/** Where a step through recovery ends. */
export type RecoveryStep =
  | { readonly kind: 'records'; readonly count: number }
  | { readonly kind: 'transaction'; readonly xid: Xid }
  | { readonly kind: 'time'; readonly wallMs: number }
  | { readonly kind: 'location'; readonly lsn: number };

export interface TransactionMark {
  readonly xid: Xid;
  readonly wallMs: number;
  /** The end of its commit or abort record. */
  readonly lsn: number;
}

/** Each promise resolves once the order will outlast a crash. */
export interface RecoveryControl {
  readonly isPaused: boolean;
  /** In words. */
  readonly target: string | undefined;
  /** Negative for no limit. Undefined leaves it to the settings. */
  maxStandbyDelayMs: number | undefined;
  pause(): Promise<void>;
  /** Replays on, beyond the configured target too. */
  proceed(): Promise<void>;
  /** The same, except that at the configured target it ends recovery. */
  resume(): Promise<void>;
  /** Resolves once replay has paused again, or has run out of log. */
  step(step: RecoveryStep): Promise<void>;
  /** Resolves once the server is open for writes. */
  end(where: 'here' | 'at the end of the log'): Promise<void>;
}

/** It stays as it was when recovery ended. */
export interface ReplayProgress {
  readonly replayedLsn: number;
  /** Undefined unless it has streamed. */
  readonly receivedLsn: number | undefined;
  readonly lastTransaction: TransactionMark | undefined;
}

/** Times are zero for never. */
export interface ArchiverReport {
  readonly archivedCount: number;
  readonly lastArchived: string;
  readonly lastArchivedMs: number;
  readonly failedCount: number;
  readonly lastFailed: string;
  readonly lastFailedMs: number;
  readonly sinceMs: number;
}

export interface ReceiverReport {
  readonly host: string;
  readonly port: number;
  readonly conninfo: string;
  readonly startLsn: number;
  readonly timeline: number;
  readonly writtenLsn: number;
  readonly flushedLsn: number;
  readonly primaryLsn: number;
  readonly lastSentMs: number;
  readonly lastReceivedMs: number;
}

export interface Backup {
  readonly label: BackupLabel;
  /** Marks its end in the log, which is durable up to there when this resolves. */
  finish(): Promise<BackupPoint>;
  /** Resolves once the archive has the log up to `stop`, and the backup's history file. */
  archived(stop: BackupPoint): Promise<void>;
  abandon(): void;
}

export interface Replication {
  readonly systemIdentifier: bigint;
  readonly history: History;
  readonly slots: ReplicationSlots;
  readonly standbys: Standbys;
  /** The oldest transaction whose deletions a reader or a standby may not see, with its epoch. Infinite for none. */
  readonly foreignHorizon: number;
  /** A frontend that shares the writer's services. It has no slots and no standbys of its own. */
  readonly isReader: boolean;
  /** Present while this server decides how far replay goes. */
  readonly recovery: RecoveryControl | undefined;
  readonly progress: ReplayProgress | undefined;
  readonly archiver: ArchiverReport | undefined;
  readonly receiver: ReceiverReport | undefined;
  /** The log is kept from here on, whatever the slots say. */
  readonly oldestSafeLsn: Lsn;
  /** The bytes at `lsn`, up to the end of a page or of a record. Fails with 58P01 if they have been removed. */
  readLog(lsn: number, limitLsn: number, waitMs: number): Promise<LogPiece>;
  /** `lsn` is the start or the end of a record. */
  readRecords(lsn: Lsn): RecordSource;
  /** Resolves once the files may be copied. */
  startBackup(name: string): Promise<Backup>;
  /** For a reader: deposes the writer, and resolves once it is open for writes itself. */
  takeOver(): Promise<void>;
}
