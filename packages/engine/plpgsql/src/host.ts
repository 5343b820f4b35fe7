/** What a running routine needs of its session. The session lies in a higher package, which hands this in for each call. */
import type { AnalysisContext, AnalyzedStatement, Syntax, Variables } from '@quintet/analyzer';
import type { SessionEnvironment } from '@quintet/builtins';
import type { Snapshot } from '@quintet/concurrency';
import type { RowSink } from '@quintet/executor';
import type { Task } from '@quintet/runtime';
import type { Field, Row, Value } from '@quintet/types';

/** SQL inside a routine. The host keeps its plans for as long as the object lives. */
export interface EmbeddedSql {
  readonly text: string;
  readonly node: Syntax.Node;
  readonly variables: Variables;
  /** In place of the ordinary analysis of `node`. */
  readonly analyze?: (context: AnalysisContext) => AnalyzedStatement;
}

export interface RowReader {
  /** At most `count` rows, and none only at the end. */
  read(count: number): Task<Row[]>;
  close(): void;
}

/** A statement with its plan, its locks and its parameters, to be used once. */
export interface ReadyStatement {
  /** Undefined if it returns no rows. */
  readonly fields: readonly Field[] | undefined;
  /** Undefined for a utility command. */
  readonly command: 'select' | 'insert' | 'update' | 'delete' | 'merge' | undefined;
  /** Gives the number of rows that it returned or changed. */
  run(sink: RowSink): Task<number>;
  /** A plain query runs only as far as it is read. */
  reader(): RowReader;
}

export type FetchDirection = 'forward' | 'backward' | 'absolute' | 'relative';

export interface OpenCursor {
  readonly fields: readonly Field[];
  fetch(direction: FetchDirection, count: number, sink: RowSink): Task<number>;
}

export interface Host {
  readonly env: SessionEnvironment;
  /** The calling query's, for a routine that is not volatile. */
  readonly snapshot: Snapshot | undefined;
  /** Says where the routine is, for the context of errors. */
  describe: () => string;
  /** That of this call and of those around it, innermost first. */
  readonly context: string;
  /** Adds the context to an error that lacks it. */
  annotate(error: unknown): void;
  /** Lets other connections run and notices a cancel, if the time for that has come. */
  pause(): Task<void>;
  /** With `mayCommit`, a CALL or a DO may end the transaction if this routine could. */
  ready(sql: EmbeddedSql, values: readonly Value[], mayCommit?: boolean): Task<ReadyStatement>;
  /** Without a name it makes one up. Gives the name. */
  openCursor(name: string | undefined, sql: EmbeddedSql, values: readonly Value[], scrolls?: boolean): Task<string>;
  findCursor(name: string): OpenCursor | undefined;
  closeCursor(name: string): void;
  /** What must be done before this routine, or one that it calls, ends the transaction. */
  readonly beforeCommit: Set<() => Task<void>>;
  endTransaction(outcome: 'commit' | 'rollback', chain: boolean): Task<void>;
}
