import type { SessionCatalog } from '@quintet/catalog';
import type { Backup, ClusterInspector, SessionLocks, Transaction } from '@quintet/concurrency';
import type { Oid, Clock, Settings, SqlError, Task } from '@quintet/runtime';
import type { Environment, Field, Row } from '@quintet/types';
import type { ExtensionContext } from './extensions/interface/module.ts';
import type { SessionSequences } from './system/session-sequences.ts';

export interface SettingsAccess extends Settings {
  /** When the server last read its files, by the wall clock. Zero if it has none. */
  readonly loadedMs: number;
  /** As SHOW prints it, or undefined if there is no such setting. */
  find(spelling: string): string | undefined;
  /** Without `text`, resets it. */
  set(spelling: string, text: string | undefined, local: boolean): void;
}

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface ClientAddress extends Endpoint {
  /** The server's end of the connection. */
  readonly server?: Endpoint;
}

/** A session, as others can reach it. */
export interface Peer {
  /** The one that it connected as. */
  readonly role: Oid;
  /** Its present statement, or else its last. */
  readonly query: string;
  /** Whether that statement is running. */
  readonly active: boolean;
  readonly transaction: Transaction | undefined;
  readonly link: { readonly address?: ClientAddress | undefined };
  cancel(): void;
  terminate(reason: SqlError): void;
}

export interface Notifier {
  readonly channels: ReadonlySet<string>;
  /** How full the fullest listener's queue is, from 0 to 1. */
  readonly queueUsage: number;
  notify(transaction: Transaction, channel: string, payload: string): void;
}

export interface StatisticsResets {
  /** All that is counted of the session's database. */
  database(): Task<void>;
  shared(target: string): Task<void>;
  /** Null is for all. */
  slru(name: string | null): Task<void>;
  routine(oid: Oid): void;
}

/** Given a query's columns, makes the function that takes each of its rows. */
export type QueryReader = (fields: readonly Field[]) => (row: Row) => void;

/** What built-in functions may know of the session. Every `Environment` that reaches them is one of these. */
export interface SessionEnvironment extends Environment, Pick<ExtensionContext, 'user' | 'roleOid' | 'hasRole'> {
  /** The same object for all sessions. */
  readonly server: { readonly startedAtMs: number; readonly isInRecovery: boolean };
  /** The one that `pg_backup_start` began. */
  backup: Backup | undefined;
  readonly database: Oid;
  readonly catalog: SessionCatalog;
  readonly settings: SettingsAccess;
  readonly sequences: SessionSequences;
  readonly transaction: Transaction;
  readonly sessionLocks: SessionLocks;
  readonly notifications: Notifier;
  /** Every session by its process id, this one too. */
  readonly peers: ReadonlyMap<number, Peer>;
  readonly inspector: ClusterInspector;
  readonly resets: StatisticsResets;
  readonly clock: Clock;
  readonly slice: Transaction['backend']['slice'];
  /** How many triggers' functions are running. */
  readonly triggerDepth: number;
  readonly pid: number;
  /** The role whose privileges count now, and the session's own. */
  readonly identity: {
    readonly role: Oid;
    readonly sessionRole: Oid;
    asOwnerOf<T>(relation: Oid, work: Task<T>): Task<T>;
  };
  /** In microseconds since 2000, as timestamps are. */
  readonly statementStart: number;
  runQuery(text: string, reader: QueryReader): Task<void>;
}
