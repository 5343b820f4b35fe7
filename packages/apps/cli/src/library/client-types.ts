/// <reference lib="esnext.disposable" preserve="true" />
/** What a program sends to a database and gets back. The shapes are node-postgres's, so that code can move between the two. */

/** Values by PostgreSQL's names for them, such as `{ work_mem: '64MB', enable_seqscan: false }`. */
export type Settings = Readonly<Record<string, string | number | boolean>>;

export interface QueryConfig {
  readonly text: string;
  readonly values?: readonly unknown[] | undefined;
  /** With `array`, each row is an array, so that columns of the same name do not hide each other. */
  readonly rowMode?: 'array' | undefined;
}

export interface QueryResult<Row = Record<string, unknown>> {
  /** The first word of the command's tag, such as `INSERT`. Null if the text held no statement. */
  command: string | null;
  /** How many rows were returned or changed. Null for a command that counts none. */
  rowCount: number | null;
  oid: number | null;
  rows: Row[];
  fields: Field[];
}

export interface Field {
  name: string;
  /** The table and the column that it comes from, or zeros. */
  tableID: number;
  columnID: number;
  dataTypeID: number;
  dataTypeSize: number;
  dataTypeModifier: number;
  format: string;
}

export interface Notice {
  readonly severity: string | undefined;
  readonly code: string | undefined;
  readonly message: string | undefined;
  readonly detail: string | undefined;
  readonly hint: string | undefined;
}

export interface Notification {
  /** The sender's `pg_backend_pid()`. */
  readonly processId: number;
  readonly channel: string;
  readonly payload: string;
}

/** A database, a connection or a transaction. A statement that fails rejects with a `DatabaseError`. */
export interface Queryable {
  /** `values` stand for `$1`, `$2` and so on. Without any, the text may hold several statements, and the last gives the result. */
  query<Row = Record<string, unknown>>(
    query: string | QueryConfig,
    values?: readonly unknown[],
  ): Promise<QueryResult<Row>>;
  /** A template's tag. What is interpolated is sent as a parameter, and never becomes SQL. */
  sql<Row = Record<string, unknown>>(strings: TemplateStringsArray, ...values: unknown[]): Promise<QueryResult<Row>>;
}

export interface TransactionOptions {
  readonly isolation?: 'read committed' | 'repeatable read' | 'serializable' | undefined;
  readonly readOnly?: boolean | undefined;
}

export interface ConnectOptions {
  /** By default `postgres`, as is the user. */
  readonly database?: string | undefined;
  readonly user?: string | undefined;
  readonly settings?: Settings | undefined;
  readonly onNotice?: ((notice: Notice) => void) | undefined;
  /** Hears the channels that the connection has said `LISTEN` to. */
  readonly onNotification?: ((notification: Notification) => void) | undefined;
}

/** One session, with its own settings, locks and temporary tables. Its queries run in the order in which they are made. */
export interface Connection extends Queryable, AsyncDisposable {
  /** Commits if `work` resolves, and rolls back if it throws. */
  transaction<T>(work: (transaction: Queryable) => T | Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Lets the queries that were made finish, and rolls back a transaction that is still open. */
  close(): Promise<void>;
}
