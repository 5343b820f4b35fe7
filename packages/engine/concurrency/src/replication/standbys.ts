/**
 * The clients that stream the log, and the commits that wait for them.
 *
 * A commit that waits is durable here already, and cannot be taken back. But it keeps its locks and stays out of every
 * snapshot, so nobody acts on what a failover could lose.
 */
import type { StandbyPositions } from '@quintet/format';
import { parseStandbyNames, type Settings, type StandbyRule, Watermark } from '@quintet/runtime';

/** The values of `synchronous_commit` that wait for a standby, and what each waits for. */
const AWAITED = { remote_write: 'writtenLsn', on: 'flushedLsn', remote_apply: 'appliedLsn' } as const;
export type RemoteCommitLevel = keyof typeof AWAITED;

export interface Standby {
  readonly name: string;
  state: 'startup' | 'backup' | 'catchup' | 'streaming';
  sentLsn: number;
  /** Zero until it has said. */
  positions: StandbyPositions;
  /** How long the last log that it confirmed took to get that far. */
  lagsMs: Partial<Record<keyof StandbyPositions, number>>;
  replyMs: number | undefined;
  /** From its feedback, if it has no slot to keep that in. Zero for none. */
  horizon: number;
  askForReply?: () => void;
}

export type SyncState = 'async' | 'potential' | 'sync' | 'quorum';

export class Standbys {
  /** By the pids of their sessions. */
  readonly all = new Map<number, Standby>();
  /** The oldest of their horizons. */
  horizon = Infinity;
  #rule: StandbyRule | undefined;
  readonly #confirmed = {
    writtenLsn: new Watermark<number>(0),
    flushedLsn: new Watermark<number>(0),
    appliedLsn: new Watermark<number>(0),
  };
  #closure: Error | undefined;

  constructor(private readonly settings: Settings) {
    this.readRule();
  }

  /** A reload that names no standby is how an operator frees the commits that wait for a lost one. */
  readRule(): void {
    this.#rule = parseStandbyNames(this.settings.get('synchronous_standby_names'));
    if (this.#rule) return this.changed();
    for (const mark of Object.values(this.#confirmed)) mark.releaseWaiters();
  }

  get areAwaited(): boolean {
    return this.#rule !== undefined;
  }

  add(pid: number, name: string): Standby {
    const positions = { writtenLsn: 0, flushedLsn: 0, appliedLsn: 0 };
    const standby: Standby = {
      name,
      state: 'startup',
      sentLsn: 0,
      positions,
      lagsMs: {},
      replyMs: undefined,
      horizon: 0,
    };
    this.all.set(pid, standby);
    return standby;
  }

  remove(pid: number): void {
    if (this.all.delete(pid)) this.changed();
  }

  /** To be called when a standby has reported, or its state has changed. */
  changed(): void {
    this.horizon = Math.min(...Array.from(this.all.values(), ({ horizon }) => horizon || Infinity));
    const chosen = this.#chosen();
    const count = this.#rule?.count ?? Infinity;
    if (chosen.length < count) return;
    for (const position of Object.values(AWAITED)) {
      const lsns = chosen.map(({ positions }) => positions[position]).sort((a, b) => b - a);
      this.#confirmed[position].raise(lsns[count - 1]!);
    }
  }

  /** Its place in `synchronous_standby_names`, from one. Zero if it has none. */
  priorityOf({ name }: Standby): number {
    const place = (this.#rule?.names.findIndex((each) => each === '*' || each === name.toLowerCase()) ?? -1) + 1;
    return this.#rule?.isQuorum ? Math.min(place, 1) : place;
  }

  syncStateOf(standby: Standby): SyncState {
    if (this.priorityOf(standby) === 0) return 'async';
    if (!this.#chosen().includes(standby)) return 'potential';
    return this.#rule!.isQuorum ? 'quorum' : 'sync';
  }

  confirmation(lsn: number, level: RemoteCommitLevel): Promise<void> {
    return this.#closure ? Promise.reject(this.#closure) : this.#confirmed[AWAITED[level]].reached(lsn);
  }

  /** For a shutdown: every wait fails with `reason`. */
  close(reason: Error): void {
    this.#closure = reason;
    for (const mark of Object.values(this.#confirmed)) mark.rejectWaiters(reason);
  }

  #chosen(): Standby[] {
    const candidates = [...this.all.values()]
      .filter((each) => each.state === 'streaming' && each.positions.flushedLsn > 0 && this.priorityOf(each) > 0)
      .sort((a, b) => this.priorityOf(a) - this.priorityOf(b));
    return this.#rule?.isQuorum ? candidates : candidates.slice(0, this.#rule?.count);
  }
}
