/** The two ends of a base backup. What is copied between them is the caller's business. */
import type { Backup } from '@quintet/concurrency';
import {
  backupEndRecord,
  backupHistoryFileName,
  type BackupLabel,
  type BackupPoint,
  formatBackupLabel,
  timelineAt,
} from '@quintet/format';
import { persistently, type ServiceHost } from '@quintet/rpc';
import { type Lifetime, type Lsn, SqlError } from '@quintet/runtime';
import { readControl } from './checkpoint-steps.ts';
import type { ClusterLinks } from './cluster-links.ts';
import type { WalLink } from './wal-link.ts';

export class Backups {
  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    private readonly cluster: ClusterLinks,
  ) {}

  async startOnPrimary(name: string, wal: WalLink): Promise<Backup> {
    const { host, lifetime } = this;
    const { replication } = this.cluster;
    // A copy may catch a page in the middle of a write, so from the redo point on each is logged whole.
    const abandon = wal.forceImages();
    try {
      // So that the backup's first segment has no part of an older timeline, nor much that it does not need.
      wal.switchSegment();
      const label = await this.#label(name, false);
      const fileName = backupHistoryFileName(label);
      const finish = async (): Promise<BackupPoint> => {
        const stop = this.#pointAt(wal.insert(backupEndRecord(label.start.lsn)));
        abandon();
        wal.switchSegment();
        await wal.flush(wal.insertLsn);
        await persistently(lifetime, () =>
          host.peers.wal.noteBackup({ fileName, contents: formatBackupLabel(label, stop) }),
        );
        return stop;
      };
      return { label, finish, archived: ({ lsn }) => replication.archived(lsn, fileName), abandon };
    } catch (error) {
      abandon();
      throw error;
    }
  }

  /** A standby can log nothing. Its backup begins at a restartpoint, and ends wherever replay is by then. */
  async startOnStandby(name: string): Promise<Backup> {
    const { cluster } = this;
    const label = await this.#label(name, true);
    const finish = async (): Promise<BackupPoint> => {
      if (cluster.isReplaying) return this.#pointAt(cluster.wal.insertLsn);
      throw new SqlError('object_not_in_prerequisite_state', 'the standby was promoted during online backup');
    };
    return { label, finish, archived: async () => undefined, abandon: () => undefined };
  }

  async #label(name: string, isOfStandby: boolean): Promise<BackupLabel> {
    await this.cluster.checkpoint();
    const { checkpointLsn, checkpoint } = (await readControl(this.host, this.lifetime))!;
    if (isOfStandby && !checkpoint.fullPageWrites) {
      throw new SqlError(
        'object_not_in_prerequisite_state',
        'WAL generated with full_page_writes=off was replayed since last restartpoint',
      );
    }
    return { name, start: this.#pointAt(checkpoint.redoLsn), checkpointLsn, isOfStandby };
  }

  #pointAt(lsn: Lsn): BackupPoint {
    return { lsn, timeline: timelineAt(this.cluster.replication.history, lsn), wallMs: this.host.clock.wallMs() };
  }
}
