/** A backup's files are of many moments. They agree only once replay has passed the backup's end. */
import {
  type BackupLabel,
  ClusterState,
  type ControlFile,
  encodeControlFile,
  formatLsn,
  type LoggedRecord,
  parseBackupEnd,
  parseBackupLabel,
  parseCheckpointRecord,
} from '@quintet/format';
import { persistently } from '@quintet/rpc';
import { SqlError } from '@quintet/runtime';
import { readControl } from '../links/checkpoint-steps.ts';
import type { ClusterLinks } from '../links/cluster-links.ts';
import { RecordReader } from '../links/log-reader.ts';

const READ_WAIT_MS = 1000;

export function incompleteBackup(file: string): SqlError {
  const message = `WAL ends before the end of the backup: segment ${file} is missing or incomplete`;
  return new SqlError('undefined_file', message, {
    hint: 'Put it in pg_wal, or set restore_command and create recovery.signal.',
  });
}

export class RestoredBackup {
  private constructor(
    private readonly label: BackupLabel,
    readonly control: ControlFile,
  ) {}

  /** Has storage start from the label's checkpoint, whatever the copy of `pg_control` says. Safe to repeat. */
  static async prepare(cluster: ClusterLinks, text: string, copied: ControlFile): Promise<RestoredBackup> {
    const { host, lifetime } = cluster;
    const label = parseBackupLabel(text);
    const { checkpointLsn } = label;
    const source = new RecordReader(cluster.replication.read, { endLsn: label.start.lsn });
    let record: LoggedRecord | undefined;
    while (!(record = (await source.next(READ_WAIT_MS)).find(({ lsn }) => lsn >= checkpointLsn))) {
      if (source.isAtEnd && source.latest!.lastWantedFile) throw incompleteBackup(source.latest!.lastWantedFile);
    }
    const checkpoint = record.lsn === checkpointLsn ? parseCheckpointRecord(record) : undefined;
    if (checkpoint?.redoLsn !== label.start.lsn) {
      throw new SqlError(
        'data_corrupted',
        `the log has no checkpoint at ${formatLsn(checkpointLsn)} that fits backup_label`,
      );
    }
    const control = encodeControlFile({ ...copied, state: ClusterState.inArchiveRecovery, checkpointLsn, checkpoint });
    await persistently(lifetime, () => host.peers.storage.beginRestore({ control }));
    return new RestoredBackup(label, (await readControl(host, lifetime))!);
  }

  endsWith(record: LoggedRecord): boolean {
    const { label, control } = this;
    return label.isOfStandby ? record.endLsn >= control.minRecoveryLsn : parseBackupEnd(record) === label.start.lsn;
  }
}
