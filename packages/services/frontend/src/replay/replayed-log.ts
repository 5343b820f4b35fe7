/** The log of a frontend that does not write it. Its one position is how far the engine has replayed. */
import type { ReplayTarget } from '@quintet/commands';
import type { ReplayProgress, TransactionMark } from '@quintet/concurrency';
import { type LogEnd, type LoggedRecord, parseTransactionEnd } from '@quintet/format';
import type { LogPosition } from '@quintet/rpc';
import { INVALID_LSN, type Lsn, SqlError } from '@quintet/runtime';
import type { LogView } from '../links/log-view.ts';

/** How often replay looks whether the queries in its way have gone. */
export const CONFLICT_POLL_MS = 5;

export abstract class ReplayedLog implements LogView, ReplayProgress, LogEnd {
  readonly termStartLsn: Lsn;
  readonly redoLsn = INVALID_LSN;
  readonly congestion = undefined;
  endLsn: Lsn;
  lastRecordLsn: Lsn;
  receivedLsn: number | undefined;
  lastTransaction: TransactionMark | undefined;
  /** Undefined while nobody answers queries. */
  target: ReplayTarget | undefined;
  /** While queries are being cancelled no new ones start, or there would be no end of them. */
  #eviction: { readonly done: Promise<void>; end(): void } | undefined;

  constructor(
    public term: number,
    start: LogEnd,
  ) {
    this.termStartLsn = this.endLsn = start.endLsn;
    this.lastRecordLsn = start.lastRecordLsn;
  }

  get insertLsn(): Lsn {
    return this.endLsn;
  }

  get durableLsn(): Lsn {
    return this.endLsn;
  }

  get replayedLsn(): Lsn {
    return this.endLsn;
  }

  get lapse(): Promise<void> | undefined {
    return this.#eviction?.done.then(() => this.target?.settling) ?? this.target?.settling;
  }

  abstract ask<Reply>(
    lsn: Lsn,
    call: (position: LogPosition) => Promise<Reply>,
    asOf?: (reply: Reply) => number,
  ): Promise<Reply>;

  insert(): never {
    throw new SqlError('read_only_sql_transaction', 'cannot make new WAL entries during recovery');
  }

  switchSegment(): never {
    return this.insert();
  }

  flush(): Promise<void> {
    return Promise.resolve();
  }

  /** Returns false if queries stand in its way. Without patience they are told to go, and a later try will succeed. */
  tryApply(record: LoggedRecord, isPatient: () => boolean): boolean {
    const conflict = this.target?.apply(record, record.endLsn);
    if (conflict) {
      if (!conflict.isUrgent && isPatient()) return false;
      let end!: () => void;
      this.#eviction ??= { done: new Promise((resolve) => (end = resolve)), end: () => end() };
      conflict.evict();
      return false;
    }
    this.stopEvicting();
    [this.endLsn, this.lastRecordLsn] = [record.endLsn, record.lsn];
    const ended = parseTransactionEnd(record);
    if (ended) this.lastTransaction = { xid: ended.xid, wallMs: ended.wallMs, lsn: record.endLsn };
    return true;
  }

  stopEvicting(): void {
    this.#eviction?.end();
    this.#eviction = undefined;
  }
}
