/** What a session carries from statement to statement, in the shapes that functions and the lock manager ask for. */
import {
  type QueryReader,
  type SessionEnvironment,
  SessionSequences,
  type StatementHooks,
  type StatisticsResets,
  timestampFromUnixMs,
} from '@quintet/builtins';
import { type CatalogStore, SessionCatalog } from '@quintet/catalog';
import type { RowAddress } from '@quintet/executor';
import type { CompressionMethod } from '@quintet/format';
import { type Backend, type Backup, type ClusterInspector, SessionLocks, type Transaction } from '@quintet/concurrency';
import {
  type Clock,
  INVALID_OID,
  type Logger,
  MESSAGE_LEVELS,
  type Notice,
  type Oid,
  type ServerSettings,
  type SettingName,
  SqlError,
  type Task,
  type TemporaryFiles,
  type TimeSlice,
} from '@quintet/runtime';
import type { DataType, Value } from '@quintet/types';
import { ConstraintChecks } from '../constraints/constraint-checks.ts';
import { Notifications } from '../activity/notifications.ts';
import type { Neighbourhood } from '../activity/session-activity.ts';
import type { Client } from '../engine-api.ts';
import type { Cursor } from '../session/cursor.ts';
import type { Executable } from '../queries/executable.ts';
import { runQuery } from '../routines/run-query.ts';
import { CallStack } from '../routines/call-stack.ts';
import type { SessionContext } from '../session/session-context.ts';
import { checkDomain } from '@quintet/executor';
import { SessionSettings } from './session-settings.ts';
import { readStartup } from './startup-parameters.ts';
import { connectingRole, sessionDefaults } from '../security/admission.ts';
import { Identity } from '../security/identity.ts';
import { roleName } from '../security/role-names.ts';
import { SessionLog } from '../logging/session-log.ts';
import { FunctionTimer } from '../statistics/function-timer.ts';
import type { Progress } from '../statistics/progress-views.ts';
import { resetsFor } from '../statistics/resets.ts';
import type { DatabaseCounters } from '../statistics/statistics.ts';

export interface SessionStateOptions {
  readonly store: CatalogStore;
  readonly serverSettings: ServerSettings;
  readonly clock: Clock;
  readonly pid: number;
  readonly slice: TimeSlice;
  readonly client: Pick<Client, 'notice' | 'notification' | 'parameterStatus'>;
  readonly inspector: ClusterInspector;
  readonly neighbourhood: Neighbourhood;
  readonly logger: Logger;
  readonly hooks?: readonly StatementHooks[];
  readonly startupParameters: ReadonlyMap<string, string>;
  /** The present transaction. It is asked for only while a statement runs. */
  transaction(): Transaction;
  session(): SessionContext;
}

/** INFO is what the client asked to hear, so nothing holds it back. */
const LEVELS = { DEBUG: 'debug1', LOG: 'log', NOTICE: 'notice', WARNING: 'warning', INFO: 'error' } as const;

export class SessionState implements SessionEnvironment, Backend {
  readonly pid: number;
  readonly database: Oid;
  readonly inspector: ClusterInspector;
  readonly identity: Identity;
  readonly clock: Clock;
  readonly slice: TimeSlice;
  readonly hooks: readonly StatementHooks[];
  readonly settings: SessionSettings;
  readonly catalog: SessionCatalog;
  readonly sequences = new SessionSequences();
  readonly constraintChecks = new ConstraintChecks(this);
  readonly calls = new CallStack(() => this.options.session());
  /** The queries that have begun and not ended. A function that one of them calls may run more. */
  readonly running: Executable[] = [];
  readonly cursors = new Map<string, Cursor>();
  readonly counters: DatabaseCounters;
  readonly functionTimer = new FunctionTimer(this);
  progress: Progress | undefined = undefined;
  readonly log: SessionLog;
  readonly temporaryFiles: TemporaryFiles;
  #transactionStart = 0;
  readonly sessionLocks: SessionLocks;
  readonly notifications: Notifications;
  readonly peers: Neighbourhood['sessions'];
  /** With the pid, this makes the present transaction's virtual id. */
  transactionCount = 0;
  statementStart = 0;
  backup: Backup | undefined = undefined;
  /** False for work that no client waits for. */
  awaitsStandbys: boolean;
  giveWay: Backend['giveWay'] = undefined;
  /** Set once the session has made a temporary object, even if that has gone since. */
  hasTemporaryObjects = false;
  /** Its temporary tables that have ON COMMIT clauses, and some that no longer exist. */
  readonly tablesWithCommitAction = new Set<Oid>();

  constructor(private readonly options: SessionStateOptions) {
    const { store, serverSettings, client, pid } = options;
    const { user, settings } = readStartup(options.startupParameters);
    this.pid = pid;
    this.awaitsStandbys = pid !== 0;
    this.database = store.home.database;
    this.counters = options.neighbourhood.statistics.of(this.database);
    this.log = new SessionLog(this, options.logger);
    this.temporaryFiles = this.log.watching(store.storage.files);
    this.inspector = options.inspector;
    this.identity = new Identity(connectingRole(store.committed, user), this);
    this.clock = options.clock;
    this.slice = options.slice;
    this.hooks = options.hooks ?? [];
    this.settings = new SessionSettings(serverSettings, {
      identity: this.identity,
      rights: () => this.catalog.rights,
      // The server's own work goes on while a promotion still keeps clients from writing.
      isInRecovery: () => pid !== 0 && options.neighbourhood.isInRecovery,
      transaction: () => this.transaction,
      parameterStatus: (name, value) => client.parameterStatus(name, value),
    });
    this.peers = options.neighbourhood.sessions;
    this.sessionLocks = new SessionLocks(store.storage.transactions.locks, this);
    this.notifications = new Notifications(
      options.neighbourhood.channelsOf(this.database),
      pid,
      client,
      () => this.peers.get(pid)?.state === 'idle',
    );
    this.catalog = new SessionCatalog(store, {
      pid,
      role: () => this.identity.role,
      searchPath: () => this.settings.get('search_path'),
    });
    const defaults = user === undefined ? [] : sessionDefaults(store.committed, this.identity.role, this.database);
    this.settings.connect(defaults, settings, (message) => options.logger.warn({}, message));
  }

  get transaction(): Transaction {
    return this.options.transaction();
  }

  /** A literal such as `'today'` may be read before anything else has made the transaction begin. */
  get transactionStart(): number {
    this.options.transaction();
    return this.#transactionStart;
  }

  get server(): Neighbourhood {
    return this.options.neighbourhood;
  }

  get user(): string {
    return roleName(this, this.identity.role);
  }

  get roleOid(): Oid {
    return this.identity.role;
  }

  hasRole(name: string): boolean {
    const { rights, objects } = this.catalog;
    return rights.hasPrivilegesOf(objects.named('role', INVALID_OID, name)?.oid ?? INVALID_OID);
  }

  get triggerDepth(): number {
    return this.calls.frames.filter(({ rules }) => rules.isTrigger).length;
  }

  get deadlockTimeoutMs(): number {
    return this.settings.get('deadlock_timeout');
  }

  get lockTimeoutMs(): number {
    return this.settings.get('lock_timeout');
  }

  get toastCompression(): CompressionMethod {
    return this.settings.get('default_toast_compression');
  }

  get synchronousCommit(): boolean {
    return this.settings.get('synchronous_commit') !== 'off';
  }

  get remoteCommitLevel(): Backend['remoteCommitLevel'] {
    const level = this.settings.get('synchronous_commit');
    return this.awaitsStandbys && level !== 'off' && level !== 'local' ? level : undefined;
  }

  get resets(): StatisticsResets {
    return resetsFor(this);
  }

  noteDeadlock(): void {
    this.counters.deadlocks++;
  }

  reportLongWait(message: string, detail?: string): void {
    if (!this.settings.get('log_lock_waits')) return;
    this.log.longWait(message, detail);
    this.notice({ severity: 'LOG', message, ...(detail && { detail }) });
  }

  startStatement(): void {
    this.settings.catchUp();
    this.statementStart = timestampFromUnixMs(this.clock.wallMs());
  }

  /** A transaction starts when its first statement did, so call `startStatement` before this. */
  startTransaction(transaction: Transaction): void {
    // A procedure that commits starts transactions in the middle of a statement.
    this.#transactionStart =
      this.calls.frames.length > 0 ? timestampFromUnixMs(this.clock.wallMs()) : this.statementStart;
    this.transactionCount++;
    this.settings.startTransaction(transaction);
  }

  cursorRow(name: string, relation: Oid): RowAddress | null {
    const cursor = this.cursors.get(name);
    if (!cursor) throw new SqlError('invalid_cursor_name', `cursor "${name}" does not exist`);
    return cursor.rowOf(name, this.catalog.relation(relation));
  }

  runQuery(text: string, reader: QueryReader): Task<void> {
    return runQuery(this, text, reader);
  }

  setting(name: string): string {
    return this.settings.show(name as SettingName);
  }

  type(oid: Oid): DataType {
    return this.catalog.type(oid);
  }

  checkDomain(domain: DataType, value: Value): void {
    checkDomain(domain, value, this.catalog, this);
  }

  notice(notice: Notice): void {
    const least = MESSAGE_LEVELS.indexOf(this.settings.get('client_min_messages'));
    if (MESSAGE_LEVELS.indexOf(LEVELS[notice.severity]) >= least) this.options.client.notice(notice);
  }
}
