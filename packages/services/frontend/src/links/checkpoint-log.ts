import type { CheckpointCounts, Reading } from '@quintet/concurrency';
import { formatLsn } from '@quintet/format';
import type { FlushPagesResponse, ServiceHost } from '@quintet/rpc';

/** `wal` is for the log's growth, and `immediate` for a statement or a backup that asks. */
export type CheckpointCause = 'time' | 'wal' | 'immediate' | 'end-of-recovery' | 'shutdown';
export type FlushEffort = Pick<FlushPagesResponse, 'pagesWritten' | 'writeMs' | 'syncMs'>;

/** Counts checkpoints for `pg_stat_bgwriter`, and logs them for `log_checkpoints`. */
export class CheckpointLog implements Reading<CheckpointCounts> {
  readonly startedMs: number;
  readonly counters = { timed: 0, requested: 0, writeMs: 0, syncMs: 0 };

  constructor(private readonly host: ServiceHost) {
    this.startedMs = host.clock.wallMs();
  }

  /** Gives the function to call once it is complete. */
  begin(
    kind: 'checkpoint' | 'restartpoint',
    cause: CheckpointCause,
  ): (effort: FlushEffort, redoLsn: number, formerRedoLsn: number) => void {
    const { clock, logger, settings } = this.host;
    const startMs = clock.monotonicMs();
    const level = settings.get('log_checkpoints') ? 'log' : 'info';
    logger[level]({}, `${kind} starting: ${cause}`);
    return ({ pagesWritten, writeMs, syncMs }, redoLsn, formerRedoLsn) => {
      const { counters } = this;
      counters[cause === 'time' ? 'timed' : 'requested']++;
      counters.writeMs += writeMs;
      counters.syncMs += syncMs;
      const totalMs = clock.monotonicMs() - startMs;
      const [write, sync, total] = [writeMs, syncMs, totalMs].map((ms) => (ms / 1000).toFixed(3));
      const distanceKb = Math.round((redoLsn - formerRedoLsn) / 1024);
      logger[level](
        { redo: formatLsn(redoLsn), durationMs: Math.round(totalMs) },
        `${kind} complete: wrote ${pagesWritten} buffers; write=${write} s, sync=${sync} s, total=${total} s; distance=${distanceKb} kB`,
      );
    };
  }
}
