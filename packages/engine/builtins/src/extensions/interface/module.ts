/**
 * What an extension is: one plain object, which a module exports as its default. Those that ship with the server have this
 * shape too. `docs/extensions.md` is the guide.
 *
 * This file is published as it stands, so it imports nothing of the engine's.
 */

type Datum = boolean | number | bigint | string | object;
type Value = Datum | null;
type Row = Value[];

interface Notice {
  readonly severity: 'DEBUG' | 'LOG' | 'INFO' | 'NOTICE' | 'WARNING';
  readonly message: string;
  readonly detail?: string | undefined;
  readonly hint?: string | undefined;
}

interface Collation {
  readonly name: string;
  /** Undefined for the collations that order by code point. */
  readonly locale: string | undefined;
  compare(a: string, b: string): number;
}

/** The session that is calling. It comes as the last argument of every function, method and hook. */
export interface ExtensionContext {
  readonly pid: number;
  readonly user: string;
  /** The OIDs of its present role and of its database. */
  readonly roleOid: number;
  readonly database: number;
  /** The same object for all sessions of one server, to keep state under in a WeakMap. */
  readonly server: object;
  readonly transaction: { onCommit(run: () => void): void; onAbort(run: () => void): void };
  /** Whether it has the privileges of a role, such as `pg_read_server_files`. A superuser has those of all. */
  hasRole(name: string): boolean;
  setting(name: string): string;
  notice(notice: Notice): void;
}

export interface ExtensionFunction {
  /** As in SQL, with the types' short names: `bt_page_items(relname text, blkno int8 = 1)`. */
  readonly signature: string;
  /** A type or a list of columns, perhaps after `setof`. For two or more columns, the body gives each row as an array. */
  readonly returns: string;
  /** Volatile, unless it says otherwise. */
  readonly volatility?: 'immutable' | 'stable' | 'volatile';
  /** The name of an operator that calls it. */
  readonly operator?: string | undefined;
  /** Null arguments reach the body. */
  readonly acceptsNulls?: boolean;
  /** Takes the arguments and then the context. One that must wait is an async function, or in the engine a generator. */
  readonly body: (...args: never[]) => unknown;
}

export interface ExtensionType<T extends Datum = Datum> {
  readonly name: string;
  parse(text: string): T;
  format(value: T): string;
  /** Its form on disk and in the binary protocol. Without these, that is its text. */
  encode?(value: T): Uint8Array;
  decode?(bytes: Uint8Array): T;
  /** Its values are JavaScript strings. It then has a collation, passes for `text`, and takes what `text` takes. */
  readonly isString?: boolean;
  /** Together these give it the six comparisons, sorting, grouping, joins and indexes. Equal values have equal keys. */
  compare?(a: T, b: T, collation?: Collation): number;
  key?(value: T): string | number | bigint | boolean;
}

/** A key, the keys between two that both count, or several searches together. */
export type KeySearch =
  | string
  | { readonly from: string; readonly to: string }
  | { readonly all: readonly KeySearch[] }
  | { readonly any: readonly KeySearch[] };

export interface KeyedIndexMethod {
  /** The type that it indexes. */
  readonly type: string;
  keysOf(value: Datum): Iterable<string>;
  /** By name. The search must find every value that the operator accepts, and may find more. */
  readonly operators: Readonly<Record<string, { readonly operand: string; keysFor(operand: Datum): KeySearch }>>;
}

export interface ExternalTable {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** Those of the wrapper, the server, the role's user mapping and the table, the later overriding the earlier. */
  readonly options: Readonly<Record<string, string>>;
  readonly columns: readonly {
    readonly name: string;
    readonly type: string;
    readonly options: Readonly<Record<string, string>>;
    parse(text: string): Value;
    format(value: Datum): string;
  }[];
}

type Change<Rows extends unknown[]> = (
  table: ExternalTable,
  ...rest: [...Rows, ExtensionContext]
) => void | Promise<void>;

/** A foreign-data wrapper or a table method. A row has a value for each of the table's columns. */
export interface TableAccess {
  scan(table: ExternalTable, context: ExtensionContext): Iterable<Row> | AsyncIterable<Row>;
  /** For the planner. */
  estimateRows?(table: ExternalTable): number | undefined;
  /** Throws for an option that it does not know. Without this, a wrapper takes any. */
  checkOptions?(
    owner: 'wrapper' | 'server' | 'user mapping' | 'table' | 'column',
    options: Readonly<Record<string, string>>,
    context: ExtensionContext,
  ): void;
  insert?: Change<[row: Row]>;
  update?: Change<[old: Row, row: Row]>;
  delete?: Change<[old: Row]>;
  truncate?: Change<[]>;
  drop?: Change<[]>;
}

export type ExecutionOutcome = { readonly tag: string; readonly rows: number } | { readonly error: unknown };

/** Each is called before its step, and may throw to refuse it. What it returns is called after the step. */
export interface StatementHooks {
  /** For each query that is planned, also inside routines. A plan that is used again is not planned again. */
  planning?(
    query: { readonly command: string; readonly relations: readonly string[] },
    context: ExtensionContext,
  ): void | ((plan: { readonly cost: number; readonly rows: number }) => void);
  /** For each statement that a client sends. */
  execution?(
    statement: { readonly text: string },
    context: ExtensionContext,
  ): void | ((outcome: ExecutionOutcome) => void);
}

export interface ExtensionModule {
  readonly name: string;
  readonly version: string;
  readonly comment?: string;
  /** Stored data names each of these by its place in its list. So add new ones at the end, and remove none. */
  readonly functions?: readonly ExtensionFunction[];
  readonly types?: readonly ExtensionType[];
  readonly indexMethods?: Readonly<Record<string, KeyedIndexMethod>>;
  readonly tableMethods?: Readonly<Record<string, TableAccess>>;
  readonly foreignDataWrappers?: Readonly<Record<string, TableAccess>>;
  /** They are in force from the server's start, in every database, if the extension is among those that it preloads. */
  readonly hooks?: StatementHooks;
  /** SQL that CREATE EXTENSION runs in the extension's schema. What it makes becomes a part of the extension. */
  readonly script?: string;
}
