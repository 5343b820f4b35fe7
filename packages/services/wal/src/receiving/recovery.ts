/**
 * Wal during recovery. Nobody writes: the receiver appends what it gets, and the frontend reads ahead and *releases*
 * records to the followers. So replay can pause, or stop for good, in the middle of what has been received.
 *
 *     ....... saved ....... released ....... received
 *
 * The released position is saved before storage writes any change below it, as PostgreSQL saves its minimum recovery
 * point. A later term begins at the saved one, and a follower that had replayed further starts over.
 */
import { historyFileName, type LogEnd, segmentOf } from '@quintet/format';
import { type RecoveryState, type ReleaseRequest, required, RpcError, Status } from '@quintet/rpc';
import type { Lsn } from '@quintet/runtime';
import { runOptionalCommand } from '../archive/commands.ts';
import type { StoredLog } from '../stored-log.ts';
import { type RecoveryMode, type Released, removeSignals } from '../wal-state.ts';
import { Receiver } from './receiver.ts';

const TRIGGER_POLL_MS = 200;

export class Recovery {
  released: Released;
  horizon = 0;
  isTriggered = false;
  readonly receiver: Receiver;

  /** `takenBack` hears that the frontend may have read records that are no longer in the log. */
  constructor(
    private readonly log: StoredLog,
    private readonly mode: RecoveryMode,
    readonly takenBack: () => void,
  ) {
    this.released = log.state.released!;
    this.receiver = new Receiver(log, this, mode === 'standby');
    if (mode !== 'standby') return;
    log.lifetime.every(TRIGGER_POLL_MS, async () => {
      const trigger = log.host.settings.get('promote_trigger_file');
      if (trigger === '') return;
      this.isTriggered ||= (await log.host.files.stat(trigger).catch(() => undefined)) !== undefined;
    });
  }

  get savedLsn(): number {
    return this.log.state.released?.endLsn ?? this.released.endLsn;
  }

  describe(): RecoveryState {
    const { backupLabel, intent } = this.released;
    return { backupLabel, intent, isRequested: this.mode !== 'crash', isStandby: this.mode === 'standby' };
  }

  release({ position, lastRecordLsn, isConsistent, intent, isFinishing, horizon }: ReleaseRequest): void {
    const end = this.#checked(required(position, 'position').lsn, lastRecordLsn);
    if (end.endLsn < this.released.endLsn) return;
    this.released = { ...end, intent, backupLabel: isConsistent ? '' : this.released.backupLabel };
    this.horizon = horizon;
    if (isFinishing) this.receiver.finish();
    this.receiver.noteProgress();
  }

  async save(): Promise<void> {
    const isSame = JSON.stringify(this.released) === JSON.stringify(this.log.state.released);
    if (!isSame) await this.log.save(({ released }) => ({ released: released && this.released }));
  }

  /** A recovery that somebody asked for may have stopped short of records that exist elsewhere, so it branches. */
  async end(lsn: number, lastRecordLsn: number, reason: string): Promise<void> {
    const { log, receiver } = this;
    const end = this.#checked(lsn, lastRecordLsn);
    if (end.endLsn < this.released.endLsn)
      throw new RpcError(Status.invalidArgument, 'more than that has been released');
    this.released = { ...this.released, ...end };
    await receiver.stop();
    // The receiver may have run ahead into timelines that replay never reached.
    const reached = log.state.history.filter(({ beginLsn }) => beginLsn <= lsn);
    const id = this.mode === 'crash' ? undefined : (await receiver.route.newest(log.lifetime)).at(-1)!.id + 1;
    const history = id ? [...reached, { id, beginLsn: lsn, reason }] : reached;
    const backlog = { nextSegment: segmentOf(lsn), historyFiles: id ? [historyFileName(id)] : [] };
    log.segments.isReceiving = false;
    await log.branch(history, end, {
      released: undefined,
      leased: true,
      hasStaleSignals: true,
      backlog: log.host.settings.get('archive_mode') === 'on' ? backlog : undefined,
    });
    await log.orFail(log.segments.eraseFrom(lsn).then(() => removeSignals(log.host)));
    await log.save({ hasStaleSignals: false });
    if (id) await runOptionalCommand(log, 'recovery_end_command');
  }

  #checked(lsn: number, lastRecordLsn: number): LogEnd {
    if (lsn > this.log.durableLsn) throw new RpcError(Status.invalidArgument, 'that record has not been received');
    return { endLsn: lsn as Lsn, lastRecordLsn: lastRecordLsn as Lsn };
  }
}
