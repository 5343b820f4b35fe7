/** The log of a frontend that decides how far replay goes. The followers get no record until it has been applied here. */
import type { TransactionMark } from '@quintet/concurrency';
import {
  type BeginTermResponse,
  type LogPosition,
  persistently,
  type ReleaseResponse,
  type ServiceHost,
} from '@quintet/rpc';
import { type Lifetime, type Lsn, SerialQueue } from '@quintet/runtime';
import { statementError } from '../links/link-errors.ts';
import type { Target } from './recovery-target.ts';
import { ReplayedLog } from './replayed-log.ts';

/** What the next frontend must know, lest it replay past a place where this one was told to stop. */
export interface Intent {
  /** The configured target that the rest is about. */
  readonly settings: string;
  readonly isPaused: boolean;
  /** Whether replay has yet to come to the configured target, stands at it, or was told to go on from it. */
  readonly target: 'ahead' | 'here' | 'behind';
  readonly step?: Target | undefined;
  /** Somebody has asked for the end of recovery. */
  readonly ending?: 'here' | 'at the end of the log' | undefined;
}

export class RecoveryLog extends ReplayedLog {
  intent: Intent;
  isConsistent: boolean;
  /** Wal's last answer. */
  heard: ReleaseResponse | undefined;
  readonly #releases = new SerialQueue();
  #next: { readonly done: Promise<void>; save: boolean } | undefined;
  #releasedLsn = 0;

  constructor(
    private readonly host: ServiceHost,
    private readonly lifetime: Lifetime,
    { term, startLsn, lastRecordLsn, recovery }: BeginTermResponse,
    settings: string,
    private readonly horizon: () => number,
  ) {
    super(term, { endLsn: startLsn as Lsn, lastRecordLsn: lastRecordLsn as Lsn });
    const { last, ...intent } = JSON.parse(recovery!.intent || '{}') as Intent & { last?: TransactionMark };
    this.intent = intent.settings === settings ? intent : { settings, isPaused: false, target: 'ahead' };
    this.lastTransaction = last;
    this.isConsistent = recovery!.backupLabel === '';
  }

  get position(): LogPosition {
    return { term: this.term, lsn: this.endLsn };
  }

  ask<Reply>(_lsn: Lsn, call: (position: LogPosition) => Promise<Reply>): Promise<Reply> {
    if (this.#releasedLsn < this.endLsn) this.releaseSoon();
    return call(this.position);
  }

  /** A failure means that this frontend has been deposed, which has ended it already. */
  releaseSoon(): void {
    this.release().catch(() => undefined);
  }

  /** Tells wal how things stand. All who ask while one message is on its way share the next. */
  release(save = false): Promise<void> {
    this.#next ??= { done: this.#releases.run(() => this.#send()), save };
    this.#next.save ||= save;
    return this.#next.done;
  }

  async #send(): Promise<void> {
    // So that `release` has returned.
    await undefined;
    const { save } = this.#next!;
    this.#next = undefined;
    const send = (): Promise<ReleaseResponse> => {
      const { position, lastRecordLsn, isConsistent, intent, lastTransaction: last } = this;
      this.#releasedLsn = position.lsn;
      const rest = { isFinishing: intent.ending !== undefined, horizon: this.horizon(), save };
      return this.host.peers.wal.release({
        position,
        lastRecordLsn,
        isConsistent,
        intent: JSON.stringify({ ...intent, last }),
        ...rest,
      });
    };
    this.heard = await persistently(this.lifetime, send).catch((error: unknown) => {
      throw statementError(this.host, error);
    });
    if (this.heard.receiver) this.receivedLsn = this.heard.receivedLsn;
  }
}
