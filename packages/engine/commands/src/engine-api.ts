/** The engine as the frontend's protocols see it. Nothing here knows of sockets or of gRPC. */
import type { ClientAddress } from '@quintet/builtins';
import type { WalRecord } from '@quintet/format';
import type { Lsn, Notice, Oid, SqlError, Task, TaskRunner, TlsFacts } from '@quintet/runtime';
import type { DataType, Environment, Row, Value } from '@quintet/types';
import type { Logins } from './security/logins.ts';
import type { Ending } from './statistics/statistics.ts';

export interface ResultColumn {
  readonly name: string;
  readonly type: DataType;
  readonly typmod: number;
  /** Where the column comes from, or zeros. */
  readonly table: Oid;
  readonly attnum: number;
  /** It comes from a BINARY cursor. That matters only in a simple query, which cannot name a format. */
  readonly binary?: boolean;
}

export interface Notification {
  /** The sender's. */
  readonly pid: number;
  readonly channel: string;
  readonly payload: string;
}

/** A client's connection, by either protocol. */
export interface Link {
  /** Where the client is, if it came by TCP. */
  readonly address?: ClientAddress | undefined;
  readonly tls?: TlsFacts | undefined;
  /** Ends its statement and its session, and tells the client why. */
  terminate(reason: SqlError): void;
  /** Drops the client now, with nothing but `reason` if there is one, even if its statement cannot be interrupted. */
  hangUp(reason?: SqlError): void;
}

/** What a session says to its client. */
export interface Client {
  /** Announces the rows of a statement in a simple query. */
  beginRows(columns: readonly ResultColumn[]): void;
  /** `row` is reused, so encode it at once. Returns a promise if the client is behind; the statement waits for it. */
  row(row: Row, columns: readonly ResultColumn[]): Promise<void> | undefined;
  complete(tag: string): void;
  emptyQuery(): void;
  notice(notice: Notice): void;
  /** May come while no task runs, and leaves at once. Returns a promise if the client is behind. */
  notification(notification: Notification): Promise<void> | undefined;
  /** A setting that clients follow has changed. */
  parameterStatus(name: string, value: string): void;
  /** Starts COPY FROM STDIN. The function gives the next chunk, or undefined at the end. */
  beginCopyIn(binary: boolean, columnCount: number): () => Task<Buffer | undefined>;
  beginCopyOut(binary: boolean, columnCount: number): void;
  copyData(chunk: Buffer): Promise<void> | undefined;
  endCopyOut(): void;
  /** Starts a stream that goes both ways. `hear` gets each message as it comes, and undefined at the end. */
  beginCopyBoth?(hear: (message: Buffer | undefined) => void): Duplexing;
}

export interface Duplexing {
  /** Sends what has been given to `copyData`. */
  flush(): void;
  /** Stops listening. */
  close(): void;
}

export interface StatementDescription {
  readonly parameterTypes: readonly DataType[];
  /** Undefined if the statement returns no rows. */
  readonly columns: readonly ResultColumn[] | undefined;
}

export interface FunctionResult {
  readonly type: DataType;
  readonly value: Value;
}

/** A parameter in its type's text form, in its binary form, or null. */
export type ParameterInput = string | Buffer | null;

/**
 * One connection. Its methods follow the messages of PostgreSQL's protocol, and its tasks run on `runner`.
 * After any error, from a task or from the protocol itself, call `fail`, and at last `sync`.
 */
export interface Session {
  /** The process id that clients see. */
  readonly pid: number;
  readonly runner: TaskRunner;
  readonly environment: Environment;
  readonly transactionStatus: 'idle' | 'in transaction' | 'failed';
  /** Zero for none. */
  readonly serviceTimeoutMs: number;
  /** It is sending the log to a standby, which wants the last checkpoint of a shutdown too. */
  readonly isStreaming: boolean;

  /** Runs all the statements in `sql`, and commits unless they left a transaction block open. */
  query(sql: string): Task<void>;
  /** A parameter type of zero is inferred. */
  prepare(name: string, sql: string, parameterTypes: readonly Oid[]): Task<void>;
  describeStatement(name: string): StatementDescription;
  bind(portal: string, statement: string, parameters: readonly ParameterInput[]): Task<void>;
  describePortal(portal: string): readonly ResultColumn[] | undefined;
  /** With a `maxRows` other than zero, returns true if it stopped there and the portal can go on. */
  execute(portal: string, maxRows: number): Task<boolean>;
  /** Calls a function by its OID, and commits unless a transaction block is open. */
  callFunction(routine: Oid, args: readonly ParameterInput[]): Task<FunctionResult>;
  closeStatement(name: string): void;
  closePortal(name: string): void;
  /** Commits the implicit transaction, if one is open. */
  sync(): Task<void>;
  /** Aborts the present transaction, as an error does. */
  fail(error: SqlError): void;
  /** Interrupts the running statement with 57014. */
  cancel(): void;
  /** Rolls back and frees everything. No task may be running: interrupt it and await its end first. */
  close(ending: Ending): Task<void>;
}

/** The sessions that a record would leave with wrong answers. */
export interface ReplayConflict {
  /** Waiting would not end it. */
  readonly isUrgent: boolean;
  /** Tells them to go, which takes a moment. */
  evict(): void;
}

/** The engine of a frontend that follows another's log. */
export interface ReplayTarget {
  /** Defined while no statement may start, since the catalogs are being read again. */
  readonly settling: Promise<void> | undefined;
  /** The oldest transaction whose deletions a snapshot may not see, with its epoch. */
  readonly horizon: number;
  /** If it gives a conflict, it has done nothing. */
  apply(record: WalRecord, endLsn: Lsn): ReplayConflict | undefined;
  /**
   * For when all the log has been applied, and this frontend may write it. `beginWriting` is called at the instant from
   * which the cluster must take records. Sessions stay connected.
   */
  promote(beginWriting: () => void): Promise<void>;
}

export interface Engine {
  readonly logins: Logins;
  /** Present if it was opened to replay. */
  readonly replica: ReplayTarget | undefined;
  /** After a promotion, once checkpoints have begun: lets sessions write. */
  openForWrites(): void;
  /** Logs which transactions are running. Whoever replays from a redo point finds that there. */
  logRunningTransactions(): void;
  /** `parameters` are those of the startup message: `user`, `database`, `options` and settings. */
  connect(parameters: ReadonlyMap<string, string>, client: Client, link: Link): Promise<Session>;
  /** Hands over the pages that have no WAL. The frontend calls it at each checkpoint, the last one too. */
  flushUnloggedPages(): Promise<void>;
  /** Whether there are any such pages. */
  readonly hasUnsentPages: boolean;
  /** Gives back the values that sequences have logged ahead, which the next server on these files would skip. */
  logSequencesExactly(): void;
  /** Whether an unlogged table may have lost pages, and has yet to be emptied. */
  readonly hasLostUnloggedPages: boolean;
  /** The first transaction id, with its epoch, that has not been used: for checkpoint records. */
  readonly nextXid: number;
  /** For each database, the columns of `pg_stat_database` that the frontend counts. */
  countsByDatabase(): Map<string, Readonly<Record<string, number>>>;
  /** Stops background work. Every session has been closed. */
  close(): Promise<void>;
}
