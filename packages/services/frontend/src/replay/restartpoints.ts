/** A server in recovery can log no checkpoint. It makes use of those that it replays, so that it too can recycle its log. */
import { ClusterState, type ControlFile, type LoggedRecord, parseCheckpointRecord } from '@quintet/format';
import type { ServiceHost } from '@quintet/rpc';
import { SerialQueue } from '@quintet/runtime';
import type { CheckpointSteps, LoggedCheckpoint } from '../links/checkpoint-steps.ts';
import type { RecoveryLog } from './recovery-log.ts';

export class Restartpoints {
  readonly #queue = new SerialQueue();
  /** The one that `pg_control` names, and the last that has been replayed. */
  #recorded: LoggedCheckpoint;
  #latest: LoggedCheckpoint;

  constructor(
    private readonly host: ServiceHost,
    private readonly log: RecoveryLog,
    private readonly steps: CheckpointSteps,
    control: ControlFile,
  ) {
    this.#recorded = this.#latest = control;
  }

  /** For each record that has been replayed. Until a backup is whole, its own checkpoint must stay. */
  note(record: LoggedRecord): void {
    const checkpoint = this.log.isConsistent ? parseCheckpointRecord(record) : undefined;
    if (!checkpoint || record.lsn <= this.#latest.checkpointLsn) return;
    this.#latest = { checkpointLsn: record.lsn, checkpoint };
    this.request().catch((error: unknown) => this.host.logger.error({ err: error }, 'restartpoint failed'));
  }

  request(): Promise<void> {
    return this.#queue.run(async () => {
      const { log, steps } = this;
      const latest = this.#latest;
      if (latest === this.#recorded) return;
      const { position } = log;
      await log.release();
      const report = steps.log.begin('restartpoint', 'wal');
      const [flushed, former] = [await steps.flush(position), this.#recorded];
      await steps.complete(latest, position, flushed, () => ClusterState.inArchiveRecovery);
      this.#recorded = latest;
      await steps.recycle(latest.checkpoint.redoLsn);
      report(flushed.effort, latest.checkpoint.redoLsn, former.checkpoint.redoLsn);
    });
  }

  /** Finishes what is due, and gives the checkpoint that `pg_control` then names. */
  async mark(state: ClusterState): Promise<LoggedCheckpoint> {
    await this.request();
    await this.#queue.run(() => this.steps.writeControl(state, this.#recorded));
    return this.#recorded;
  }
}
