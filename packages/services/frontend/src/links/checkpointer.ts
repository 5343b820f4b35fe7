/**
 * Checkpoints, which let recovery start later and the log be recycled. Work goes on during one, so the order matters:
 *
 *  1. The insert position becomes the redo point, and the running transactions are logged there. From then on a page is logged whole at its first change.
 *  2. Buffer-pool and txn replay past that point, write what is dirty, and have storage sync.
 *  3. The checkpoint's record is logged and flushed.
 *  4. Storage writes pg_control. This is the moment at which the checkpoint counts.
 *  5. Wal recycles the segments before the redo point.
 *
 * A follower that restarts between steps 2 and 4 replays from the old redo point, and for a while puts old page
 * images in place of what was flushed. Storage then refuses step 4, and step 2 is done again.
 */
import type { Engine } from '@quintet/commands';
import { type Checkpoint, checkpointRecord, ClusterState, type ControlFile } from '@quintet/format';
import type { ServiceHost } from '@quintet/rpc';
import { type Lifetime, type Lsn, SerialQueue } from '@quintet/runtime';
import type { CheckpointCause } from './checkpoint-log.ts';
import type { CheckpointSteps, Counters } from './checkpoint-steps.ts';
import type { PageLink } from './page-link.ts';
import type { WalLink } from './wal-link.ts';

const POLL_INTERVAL_MS = 100;

export type CheckpointedEngine = Pick<
  Engine,
  'flushUnloggedPages' | 'hasLostUnloggedPages' | 'nextXid' | 'logRunningTransactions'
>;

export class Checkpointer {
  readonly #queue = new SerialQueue();
  /** The checkpoint that is yet to begin, which all who ask meanwhile can share. */
  #next: Promise<void> | undefined;
  /** The last checkpoint: when it began, its redo point, and the end of its record. */
  #last: { readonly startMs: number; readonly redoLsn: number; readonly endLsn: number };
  /** Where the log ended after the last checkpoint during which nothing else was logged. */
  #quietLsn: number | undefined;
  #stopped = false;

  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    private readonly wal: WalLink,
    private readonly steps: CheckpointSteps,
    private readonly pages: PageLink,
    private readonly engine: CheckpointedEngine,
  ) {
    this.#last = { startMs: host.clock.monotonicMs(), redoLsn: wal.termStartLsn, endLsn: wal.insertLsn };
  }

  /** Marks the folder as in use. After a crash a checkpoint follows, so that the next one has less to replay. */
  async start(control: ControlFile | undefined, crashed: boolean): Promise<void> {
    if (control) await this.steps.writeControl(ClusterState.inProduction, control);
    else await this.request();
    if (crashed) void this.#runInBackground('end-of-recovery');
    this.lifetime.every(POLL_INTERVAL_MS, () => {
      const cause = this.#whyDue();
      return cause && this.#runInBackground(cause);
    });
    const { settings } = this.host;
    const archiveTimeoutMs = (): number =>
      settings.get('archive_mode') === 'on' ? settings.get('archive_timeout') * 1000 : 0;
    settings.every(this.lifetime, archiveTimeoutMs, () => this.#switchSegment());
  }

  /** Whether recovery would have nothing to replay. */
  get isUpToDate(): boolean {
    return this.#quietLsn === this.wal.insertLsn;
  }

  /** Resolves once a checkpoint that began after the call is complete. */
  request(cause: CheckpointCause = 'immediate'): Promise<void> {
    return (this.#next ??= this.#queue.run(async () => {
      this.#next = undefined;
      if (!this.#stopped) await this.#checkpoint(cause);
    }));
  }

  /** The last checkpoint. Nothing else may be writing. */
  shutDown(): Promise<void> {
    this.#stopped = true;
    // So that the archive gets all that has committed.
    if (this.host.settings.get('archive_mode') === 'on') this.wal.switchSegment();
    return this.#queue.run(() => this.#checkpoint('shutdown'));
  }

  /** A switch is no reason for a checkpoint, or the two would keep an idle server busy for ever. */
  #switchSegment(): void {
    const { wal } = this;
    if (this.#stopped) return;
    const wasIdle = wal.insertLsn === this.#last.endLsn;
    wal.switchSegment();
    if (wasIdle) this.#last = { ...this.#last, endLsn: wal.insertLsn };
  }

  #whyDue(): CheckpointCause | undefined {
    const { clock, settings } = this.host;
    const { insertLsn } = this.wal;
    // The log also grows during a checkpoint, so one starts at half the limit.
    if (insertLsn - this.#last.redoLsn >= (settings.get('max_wal_size') * 1024 * 1024) / 2) return 'wal';
    const elapsedMs = clock.monotonicMs() - this.#last.startMs;
    return insertLsn > this.#last.endLsn && elapsedMs >= settings.get('checkpoint_timeout') * 1000 ? 'time' : undefined;
  }

  #runInBackground(cause: CheckpointCause): Promise<void> {
    return this.request(cause).catch((error: unknown) => this.host.logger.error({ err: error }, 'checkpoint failed'));
  }

  async #checkpoint(cause: CheckpointCause): Promise<void> {
    const shutdown = cause === 'shutdown';
    const report = this.steps.log.begin('checkpoint', cause);
    const { host, wal, steps } = this;
    const { clock, failpoints } = host;
    const startMs = clock.monotonicMs();
    // A table that is emptied after the flush has new pages, which this checkpoint does not save.
    const flushesAll = !this.engine.hasLostUnloggedPages;
    await this.engine.flushUnloggedPages();
    const markUnloggedPagesSafe = await this.pages.settle();
    const redoLsn = (wal.redoLsn = wal.insertLsn);
    // After a shutdown, the next term's list comes before any other record.
    if (!shutdown) this.engine.logRunningTransactions();
    const listedLsn = wal.insertLsn;
    const redo = wal.publish(redoLsn);
    failpoints.reach('checkpoint.begun');
    const { counters, effort, ...flushers } = await steps.flush(redo);
    failpoints.reach('checkpoint.flushed');

    const checkpoint = this.#describe(redoLsn, counters);
    const wasQuiet = wal.insertLsn === listedLsn;
    const endLsn = wal.insert(checkpointRecord(checkpoint, shutdown));
    const checkpointLsn = wal.lastRecordLsn;
    await wal.flush(endLsn);
    failpoints.reach('checkpoint.logged');
    await steps.complete({ checkpointLsn, checkpoint }, redo, flushers, () => {
      // Only a start after a crash empties the unlogged tables.
      const isClean = shutdown && flushesAll && !this.engine.hasLostUnloggedPages;
      return isClean ? ClusterState.shutDown : ClusterState.inProduction;
    });
    markUnloggedPagesSafe();
    await steps.recycle(redoLsn);

    report(effort, redoLsn, this.#last.redoLsn);
    this.#last = { startMs, redoLsn, endLsn };
    if (wasQuiet) this.#quietLsn = endLsn;
  }

  #describe(redoLsn: Lsn, counters: Counters): Checkpoint {
    return {
      redoLsn,
      timeline: this.wal.timeline,
      fullPageWrites: this.host.settings.get('full_page_writes'),
      nextXid: this.engine.nextXid,
      ...counters,
      time: Math.floor(this.host.clock.wallMs() / 1000),
    };
  }
}
