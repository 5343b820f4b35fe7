/** What a utility statement may use of its session. */
import type { Storage } from '@quintet/access';
import type { AnalysisContext, AnalyzedStatement, Syntax } from '@quintet/analyzer';
import type { Cluster, Transaction } from '@quintet/concurrency';
import type { RowFeed, RowSink } from '@quintet/executor';
import type { Oid, Task } from '@quintet/runtime';
import type { Databases } from './databases/databases.ts';
import type { Client, ResultColumn } from './engine-api.ts';
import type { SessionState } from './settings/session-state.ts';

export interface RunOptions {
  /** Takes the rows that the query returns. */
  readonly sink?: RowSink;
  /** For a statement from `analyzeFeed`. */
  readonly feed?: RowFeed;
}

/** An analyzed query whose relations are locked. */
export interface ReadyQuery {
  readonly analyzed: AnalyzedStatement;
  /** Undefined if it returns no rows. */
  readonly columns: readonly ResultColumn[] | undefined;
  /** Running it checks too, but by then the client may have been told to expect rows. */
  checkPrivileges(): void;
  /** Runs it under a new snapshot, and gives the number of rows that it returned or changed. */
  run(options?: RunOptions): Task<number>;
}

export interface CommandContext extends AnalysisContext {
  readonly catalog: SessionState['catalog'];
  readonly environment: SessionState;
  readonly transaction: Transaction;
  readonly client: Client;
  readonly storage: Storage;
  readonly cluster: Cluster;
  readonly databases: Databases;
  /** Whether the statement shares its transaction with others, after BEGIN or in one query string. */
  readonly inTransactionBlock: boolean;

  /** `analyze` is called again if the catalog changes while a lock is awaited. A parse node is analyzed as it is. */
  prepareQuery(analyze: Syntax.Node | (() => AnalyzedStatement)): Task<ReadyQuery>;
  /** Whether one of the session's open cursors reads the relation. */
  isReading(relation: Oid): boolean;
  /** Commits and begins anew, so that a command such as VACUUM holds one table's lock at a time. */
  restartTransaction(): Task<void>;
}

/** Gives the command tag. */
export type Command<Statement> = (statement: Statement, context: CommandContext) => Task<string>;
