/** What a session is doing, as `pg_stat_activity` shows it, and the limits on how long it may do nothing. */
import { type WorkerPool } from '@quintet/executor';
import { type Peer, timestampFromUnixMs } from '@quintet/builtins';
import type { Transaction } from '@quintet/concurrency';
import { type Oid, SqlError, type TaskRunner, type Timer } from '@quintet/runtime';
import type { DataType } from '@quintet/types';
import type { Link, Session } from '../engine-api.ts';
import type { AccessFiles } from '../security/access-rules.ts';
import type { SessionState } from '../settings/session-state.ts';
import type { Channels } from './notifications.ts';
import { type Ending, Statistics } from '../statistics/statistics.ts';

/** What the sessions of one engine know of each other. */
export class Neighbourhood {
  /** Absent where the frontend has no process of its own. */
  workers: WorkerPool | undefined;
  readonly sessions = new Map<number, SessionActivity>();
  /** Sessions may only read. It stays so until a promotion has done all its work. */
  isInRecovery = false;
  readonly statistics: Statistics;
  readonly #channels = new Map<Oid, Channels>();

  constructor(
    readonly startedAtMs: number,
    readonly accessFiles?: AccessFiles,
  ) {
    this.statistics = new Statistics(startedAtMs);
  }

  channelsOf(database: Oid): Channels {
    if (!this.#channels.has(database)) this.#channels.set(database, new Map());
    return this.#channels.get(database)!;
  }
}

/** The parts of a session that others may look at. */
export interface Observed {
  readonly environment: SessionState;
  readonly runner: TaskRunner;
  readonly block: { readonly status: Session['transactionStatus']; readonly current: Transaction | undefined };
  readonly prepared: { entries(): Iterable<[string, PreparedSummary]> };
}

export interface PreparedSummary {
  readonly sql: string;
  readonly parameterTypes: readonly DataType[];
  readonly preparedAt: number;
  readonly fromSql: boolean;
  readonly plans: { generic: number; custom: number };
}

export type BackendType = 'client backend' | 'autovacuum worker' | 'walsender';

const IDLE_STATES = { idle: 'idle', 'in transaction': 'idle in transaction', failed: 'idle in transaction (aborted)' };

export class SessionActivity implements Peer {
  readonly connectedAt: number;
  /** The present statement, or else the last one. */
  query = '';
  active = false;
  readonly #connectedMs: number;
  /** When it last became active or idle. */
  #sinceMs: number;
  #idleTimer: Timer | undefined = undefined;

  constructor(
    readonly session: Observed,
    readonly link: Pick<Link, 'address' | 'tls' | 'terminate'>,
    readonly backendType: BackendType = 'client backend',
  ) {
    this.#connectedMs = this.#sinceMs = session.environment.clock.wallMs();
    this.connectedAt = timestampFromUnixMs(this.#connectedMs);
    if (backendType === 'client backend') session.environment.counters.sessions++;
  }

  get role(): Oid {
    return this.session.environment.identity.authenticated.oid;
  }

  get transaction(): Transaction | undefined {
    return this.session.block.current;
  }

  get state(): string {
    return this.active ? 'active' : IDLE_STATES[this.session.block.status];
  }

  get stateChange(): number {
    return this.active ? this.session.environment.statementStart : timestampFromUnixMs(this.#sinceMs);
  }

  /** As `type:name`. A session that only lets others have their turn is not waiting for anything. */
  get waitEvent(): string | undefined {
    const event = this.active ? this.session.runner.waitEvent : 'Client:ClientRead';
    return event === 'Activity:TimeSlice' ? undefined : event;
  }

  begin(query: string): void {
    this.query = query;
    if (!this.active) this.#turn();
    if (this.#idleTimer) this.stopTimer();
  }

  /** The client is about to hear that the session is ready. */
  rest(): void {
    const { environment: env, block } = this.session;
    if (this.active) this.#turn();
    if (this.#idleTimer) this.stopTimer();
    const inBlock = block.status !== 'idle';
    const setting = inBlock ? 'idle_in_transaction_session_timeout' : 'idle_session_timeout';
    const limitMs = env.settings.get(setting);
    if (limitMs > 0) {
      const message = `terminating connection due to idle-${inBlock ? 'in-transaction' : 'session'} timeout`;
      this.#idleTimer = env.clock.after(limitMs, () => this.terminate(new SqlError(setting, message)));
    }
    env.notifications.deliver();
  }

  /** How much of its life `pg_stat_database.session_time` has. */
  countedMs(nowMs: number): number {
    const { sinceMs } = this.session.environment.counters;
    return this.backendType === 'client backend' ? nowMs - Math.max(this.#connectedMs, sinceMs) : 0;
  }

  end(ending: Ending): void {
    const { counters, clock, log } = this.session.environment;
    this.stopTimer();
    counters.sessionMs += this.countedMs(clock.wallMs());
    if (this.backendType === 'client backend') counters.endings[ending]++;
    log.disconnected(ending, clock.wallMs() - this.#connectedMs);
  }

  stopTimer(): void {
    this.#idleTimer?.cancel();
    this.#idleTimer = undefined;
  }

  cancel(): void {
    this.session.runner.interrupt(new SqlError('query_canceled', 'canceling statement due to user request'));
  }

  terminate(reason: SqlError): void {
    this.link.terminate(reason);
  }

  #turn(): void {
    const { environment: env, block } = this.session;
    const nowMs = env.clock.wallMs();
    if (!this.active && block.status !== 'idle') env.counters.idleInTransactionMs += nowMs - this.#sinceMs;
    if (this.active && this.backendType === 'client backend') env.counters.activeMs += nowMs - this.#sinceMs;
    this.#sinceMs = nowMs;
    this.active = !this.active;
  }
}
