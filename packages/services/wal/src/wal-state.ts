/** What wal saves besides the log, and how it finds both as it starts. */
import {
  BACKUP_LABEL_FILE,
  CONTROL_FILE_PATH,
  decodeControlFile,
  FIRST_HISTORY,
  FIRST_LSN,
  type History,
  historyFileName,
  historyFrom,
  type LogEnd,
  parseBackupLabel,
  parseHistory,
  SIGNAL_FILES,
} from '@quintet/format';
import type { ServiceHost, Slot } from '@quintet/rpc';
import { type FileSystem, INVALID_LSN, type Lsn, readWholeFile, SqlError, StateFile } from '@quintet/runtime';
import type { Term } from './follower-feed.ts';
import { recoverLog } from './log-end.ts';
import { type SegmentFiles, WAL_FOLDER } from './segment-files.ts';

/** The part of a received log that followers may replay. Files may hold changes up to it, so it never goes back. */
export interface Released extends LogEnd {
  readonly intent: string;
  /** Empty once the backup's end has been released. */
  readonly backupLabel: string;
}

/** What the archive has yet to get. */
export interface Backlog {
  readonly nextSegment: number;
  readonly historyFiles: readonly string[];
}

export interface WalState extends Term {
  readonly systemIdentifier: string;
  /** Whether the term's writer may still hold a lease. */
  readonly leased: boolean;
  /** The oldest record that the followers need. */
  readonly redoLsn: Lsn;
  readonly durableMark: Lsn;
  readonly history: History;
  readonly slots: readonly Slot[];
  /** Present while `archive_mode` is on, outside recovery. */
  readonly backlog?: Backlog | undefined;
  /** Present during recovery. */
  readonly released?: Released | undefined;
  /** The label of the backup that this folder was made from. */
  readonly origin?: string | undefined;
  /** Recovery has ended, and the signal files may still be there. */
  readonly hasStaleSignals?: boolean | undefined;
}

/** Which signal file there is. A backup without one is recovered as if from a crash. */
export type RecoveryMode = 'standby' | 'archive' | 'crash';

export interface OpenedLog {
  readonly saved: StateFile<WalState>;
  readonly end: LogEnd;
  readonly mode: RecoveryMode;
}

function freshState(systemIdentifier: string, lsn: Lsn, history: History): WalState {
  return {
    ...{ systemIdentifier, term: 0, termStartLsn: lsn, leased: false, redoLsn: lsn, durableMark: lsn, history },
    ...{ slots: [], backlog: undefined, released: undefined, hasStaleSignals: false },
  };
}

/** A backup that was made by copying has its source's state too, of which nothing holds. */
async function stateOfBackup(files: FileSystem, backupLabel: string): Promise<WalState> {
  // This refuses a backup that a newer release made.
  await StateFile.open(files, 'backup', () => ({}));
  const { lsn, timeline } = parseBackupLabel(backupLabel).start;
  const control = await readWholeFile(files, CONTROL_FILE_PATH);
  if (!control) throw new SqlError('data_corrupted', `the backup has no "${CONTROL_FILE_PATH}"`);
  const lines = await readWholeFile(files, `${WAL_FOLDER}/${historyFileName(timeline)}`);
  const history = lines ? parseHistory(timeline, lines.toString()) : historyFrom(timeline);
  return {
    ...freshState(String(decodeControlFile(control).systemIdentifier), lsn, history),
    released: { endLsn: lsn, lastRecordLsn: INVALID_LSN, intent: '', backupLabel },
    origin: backupLabel,
  };
}

export async function removeSignals({ files, settings }: ServiceHost): Promise<void> {
  const trigger = settings.get('promote_trigger_file');
  for (const path of [...Object.values(SIGNAL_FILES), ...(trigger ? [trigger] : [])]) await files.remove(path);
  await files.syncFolder('');
}

export async function openLog(host: ServiceHost, segments: SegmentFiles): Promise<OpenedLog> {
  const { files, settings } = host;
  const label = (await readWholeFile(files, BACKUP_LABEL_FILE))?.toString();
  const saved = await StateFile.open<WalState>(files, 'wal', async () => {
    if (!label && (await segments.list()).length > 0) {
      throw new SqlError('data_corrupted', 'the data folder has a log but no "quintet/wal.json", and no backup_label');
    }
    const seconds = BigInt(Math.floor(host.clock.wallMs() / 1000));
    return freshState(String((seconds << 32n) | BigInt(host.randomInt(2 ** 32))), FIRST_LSN, FIRST_HISTORY);
  });
  if (label && label !== saved.state.origin) await saved.update(await stateOfBackup(files, label));
  if (saved.state.hasStaleSignals) {
    await removeSignals(host);
    await saved.update({ hasStaleSignals: false });
  }

  const has = async (signal: keyof typeof SIGNAL_FILES): Promise<boolean> => !!(await files.stat(SIGNAL_FILES[signal]));
  const mode = (await has('standby')) ? 'standby' : (await has('archive')) ? 'archive' : 'crash';
  if (mode === 'archive' && settings.get('restore_command') === '') {
    throw new SqlError('invalid_parameter_value', 'must specify restore_command when standby mode is not enabled');
  }
  segments.history = saved.state.history;
  const end = await recoverLog(segments, saved.state.redoLsn, saved.state.durableMark);
  if (mode !== 'crash' && !saved.state.released) {
    if (end.endLsn === FIRST_LSN)
      throw new SqlError(
        'object_not_in_prerequisite_state',
        `there is a ${SIGNAL_FILES[mode]}, but no data to recover`,
      );
    // This was a primary, whose files may hold anything up to the end of its log.
    await segments.eraseFrom(end.endLsn);
    await saved.update({ released: { ...end, intent: '', backupLabel: '' }, backlog: undefined, leased: false });
  }
  segments.isReceiving = saved.state.released !== undefined;
  await (segments.isReceiving ? files.makeFolder(WAL_FOLDER) : segments.eraseFrom(end.endLsn));
  await files.syncFolder('');
  return { saved, end, mode };
}
