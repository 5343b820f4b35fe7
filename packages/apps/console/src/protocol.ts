/**
 * What the page and its server say to each other, as JSON over one WebSocket. The socket is the page's life: when it
 * closes, the page's connections roll back and its tour is cleaned up.
 *
 *     page:   { id: 7, call: 'run', request: { connection: 1, sql: 'BEGIN' } }
 *     server: { id: 7, answer: { ... } }    or    { id: 7, failure: { message, code } }
 *     server: { lost: 1 }                         connection 1 has ended
 */
import type { BTreePortrait, HeapPortrait, MapsPortrait } from '@quintet/format';
import type {
  ListFramesRequest,
  ListFramesResponse,
  ListWalRecordsRequest,
  ListWalRecordsResponse,
  PageName,
  Report,
  ServiceReport,
} from '@quintet/rpc';

export type {
  BTreeItemPortrait,
  BTreePortrait,
  HeapPortrait,
  LinePortrait,
  MapsPortrait,
  SnapshotPortrait,
  TuplePortrait,
  VisibilityRules,
} from '@quintet/format';
export type { ListFramesResponse, PageName, RecordSummary, Report, UsedFrame } from '@quintet/rpc';

export interface Login {
  readonly user: string;
  readonly password: string;
}

/** A page's first message. Any but the last of these ends the socket. */
export type Greeting = { readonly token: string; readonly login?: Login | undefined };
export type Verdict = { readonly verdict: 'bad token' | 'needs login' | 'admitted'; readonly reason?: string };

export type ServiceHealth = 'up' | 'starting' | 'down' | 'paused' | 'silent';

export interface ClusterState {
  readonly services: readonly (Omit<ServiceReport, 'health'> & { readonly health: ServiceHealth })[];
  /** Zero where the service that knows does not answer. */
  readonly insertedLsn: number;
  readonly redoLsn: number;
  readonly term: number;
  readonly embedded: boolean;
  /** Undefined unless faults are enabled. */
  readonly faults: readonly { readonly id: number; readonly service: string | undefined }[] | undefined;
}

export interface FaultOrder {
  readonly kind: 'kill' | 'pause';
  readonly service: string;
  readonly durationMs: number;
}

export interface StatementResult {
  columns?: readonly { readonly name: string; readonly type: string }[];
  /** The first of them. */
  readonly rows: (string | null)[][];
  rowCount: number;
  readonly notices: string[];
  tag?: string;
  error?: Report;
}

export interface Outcome {
  readonly results: readonly StatementResult[];
  readonly status: 'idle' | 'open' | 'failed' | 'closed';
  readonly elapsedMs: number;
}

export interface Backend {
  readonly pid: number;
  readonly database: string | null;
  readonly state: string | null;
  readonly xid: string | null;
  readonly query: string | null;
  readonly blockers: readonly number[];
  /** The lock that it waits for. */
  readonly wants: string | null;
  /** What its SIRead locks cover. */
  readonly reads: readonly string[];
}

export interface Relation {
  readonly oid: number;
  readonly name: string;
  /** `heap`, or an index's method. */
  readonly method: string;
  /** Of an index. */
  readonly table: number | null;
}

export interface RelationRef {
  readonly database: string;
  readonly oid: number;
}

export type FileName = Pick<PageName, 'tablespace' | 'database' | 'filenode'>;
export type FileOwner = RelationRef & { readonly name: string };

export interface HeapAnswer {
  /** Null for a dropped one. */
  readonly columns: readonly (string | null)[];
  readonly page: HeapPortrait | null;
}

/** A few neighbours on one level of a tree. All but the chosen one have lost their items, except the first and last. */
export interface TreeLevel {
  readonly pages: readonly (BTreePortrait & { readonly itemCount: number })[];
  /** Where `pages` begin among the children of the page above, how many those are, and which of them is chosen. */
  readonly first: number;
  readonly siblings: number;
  readonly chosen: number;
}

export interface Calls {
  cluster(request: object): ClusterState;
  inject(request: FaultOrder): number;
  heal(request: { ids: number[] }): void;
  records(request: ListWalRecordsRequest): ListWalRecordsResponse;
  frames(request: ListFramesRequest): ListFramesResponse;

  connect(request: { database: string; name: string }): { connection: number; pid: number };
  run(request: { connection: number; sql: string }): Outcome;
  cancel(request: { connection: number }): void;
  disconnect(request: { connection: number }): void;
  backends(request: object): Backend[];

  databases(request: object): string[];
  relations(request: { database: string }): Relation[];
  /** Null for a file that no committed relation has. */
  owners(request: { files: FileName[] }): (FileOwner | null)[];
  heap(request: RelationRef & { block: number; pid: number }): HeapAnswer;
  maps(request: RelationRef & { first: number; count: number }): MapsPortrait;
  /** `path` has the child to follow at each level. By default, and past the end, it is the last. */
  tree(request: RelationRef & { path: number[] }): TreeLevel[];
  /** The path that leads to a block, if it is in the tree. */
  treePath(request: RelationRef & { block: number }): number[] | null;

  beginTour(request: object): { database: string };
  endTour(request: object): void;
}

export type RequestOf<Name extends keyof Calls> = Parameters<Calls[Name]>[0];
export type AnswerOf<Name extends keyof Calls> = ReturnType<Calls[Name]>;

export interface Failure {
  readonly message: string;
  /** A SQLSTATE, if it came from SQL. */
  readonly code?: string | undefined;
}

export type ServerMessage =
  Verdict | { readonly id: number; readonly answer?: unknown; readonly failure?: Failure } | { readonly lost: number };
