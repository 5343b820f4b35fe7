/**
 * Plans. A node gives values to column ids, and the nodes above it compute with whatever ids have values.
 * So no node has a target list, and the inner side of a nested loop simply uses the outer side's columns.
 */
import type { Strategy } from '@quintet/access';
import type {
  Action,
  AggregateCall,
  ColumnId,
  ConflictClause,
  CteSource,
  Expression,
  FeedSource,
  FunctionSource,
  ModifyQuery,
  RelationSource,
  RowLock,
  SortKey,
  ValuesSource,
  ViewCheck,
  Window,
  WindowCall,
} from '@quintet/analyzer';
import type { Index } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { PruningPlan } from '../families/pruning.ts';

export interface Estimate {
  /** The cost of the first row and that of all, in units of one sequential page read. */
  readonly startup: number;
  readonly total: number;
  readonly rows: number;
  readonly width: number;
}

interface Node<Kind extends string> extends Estimate {
  readonly kind: Kind;
  /** The order in which its rows come. */
  readonly order: readonly SortKey[];
  /** Conditions that a row must meet to leave the node. */
  readonly filter: readonly Expression[];
}

interface Unary<Kind extends string> extends Node<Kind> {
  readonly input: Plan;
}

export interface Computed<E extends Expression = Expression> {
  readonly id: ColumnId;
  readonly expression: E;
}

export interface Bound {
  readonly value: Expression;
  readonly inclusive: boolean;
}

/** A leading index column equals a value, or any element of an array, or is null. */
export type Equality = { readonly kind: 'value' | 'any'; readonly value: Expression } | { readonly kind: 'null' };

/** What an operator class makes of a value, or of each element of an array, is what a key must match. */
export type IndexProbe = { readonly column: number } & (
  | { readonly kind: 'value' | 'any'; readonly value: Expression; readonly strategy: Strategy<unknown> }
  | { readonly kind: 'null'; readonly isNull: boolean }
);

/** Rows come in the order of `distance`, which is that between a key and `value`. */
export interface Nearness {
  readonly column: number;
  readonly value: Expression;
  readonly strategy: Strategy<unknown>;
  readonly distance: Expression;
}

/** A search in a B-tree has equalities on the first columns, then bounds on the next. Any other has `probes`. */
export interface IndexSearch {
  readonly index: Index;
  readonly equal: readonly Equality[];
  readonly lower?: Bound;
  readonly upper?: Bound;
  readonly notNull: boolean;
  readonly probes?: readonly IndexProbe[];
  readonly nearness?: Nearness;
  /** The same, as conditions. */
  readonly conditions: readonly Expression[];
}

export type Bitmap = Estimate &
  (
    | { readonly kind: 'bitmap-index'; readonly search: IndexSearch }
    | { readonly kind: 'bitmap-and' | 'bitmap-or'; readonly parts: readonly Bitmap[] }
  );

interface Scan<Kind extends string, Source = RelationSource> extends Node<Kind> {
  readonly source: Source;
}

export interface IndexScan extends Scan<'index-scan'> {
  readonly search: IndexSearch;
  readonly backward: boolean;
  readonly indexOnly: boolean;
}

export interface BitmapScan extends Scan<'bitmap-scan'> {
  readonly bitmap: Bitmap;
  /** What the bitmap stands for, to be tested if an index could not vouch for its rows. */
  readonly recheck: readonly Expression[];
}

/** Visits the TIDs of `lists`, or if there are none the pages between the bounds. */
export interface TidScan extends Scan<'tid-scan'> {
  readonly lists: readonly Equality[];
  readonly lower?: Bound;
  readonly upper?: Bound;
  readonly conditions: readonly Expression[];
}

export type HeapScan = Scan<'seq-scan'> | IndexScan | BitmapScan | TidScan;

export interface ComputedScan extends Scan<'computed-scan'> {
  /** Values that columns must have, according to conditions that are in `filter` too. */
  readonly search?: readonly { readonly attnum: number; readonly value: Expression; readonly condition: Expression }[];
}

export type SourceScan =
  | ComputedScan
  | Scan<'function-scan', FunctionSource>
  | Scan<'values-scan', ValuesSource>
  | Scan<'cte-scan', CteSource>
  | Scan<'feed-scan', FeedSource>;

/** One row without columns, or else its input's rows. If `gate` fails, nothing is run. */
export interface Result extends Node<'result'> {
  readonly input?: Plan;
  readonly gate: readonly Expression[];
}

export interface Project extends Unary<'project' | 'project-set'> {
  readonly computed: readonly Computed[];
  /** Of the subquery whose columns it makes. */
  readonly alias?: string;
}

/** `right anti` gives the inner rows that have no match. */
export type JoinType = 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti' | 'right anti';

export interface JoinKey {
  readonly outer: Expression;
  readonly inner: Expression;
  readonly condition: Expression;
}

/** `keys` and `conditions` decide what matches. `filter` sees null-extended rows too. */
export interface JoinPlan extends Node<'nested-loop' | 'hash-join' | 'merge-join'> {
  readonly type: JoinType;
  readonly outer: Plan;
  readonly inner: Plan;
  readonly keys: readonly JoinKey[];
  readonly conditions: readonly Expression[];
}

export interface Sort extends Unary<'sort'> {
  /** Only this many first rows will be read. */
  readonly bound?: readonly Expression[];
}

export interface Aggregate extends Unary<'aggregate'> {
  readonly strategy: 'plain' | 'sorted' | 'hashed';
  readonly keys: readonly Computed[];
  /** Taken from a group's first row. */
  readonly carried: readonly Computed[];
  readonly aggregates: readonly Computed<AggregateCall>[];
  /** How many worker threads may share its input, which is then a sequential scan. */
  readonly workers?: number;
  /** Grouping sets, as positions in `keys`, and the column that says which set a row is of. */
  readonly sets?: { readonly id: ColumnId; readonly members: readonly (readonly number[])[] };
}

/** Keeps the first of each run of rows with equal keys. */
export interface Unique extends Unary<'unique'> {
  readonly keys: readonly Expression[];
}

export interface WindowPlan extends Unary<'window'> {
  readonly window: Window;
  readonly calls: readonly Computed<WindowCall>[];
}

export interface Limit extends Unary<'limit'> {
  readonly offset: Expression | undefined;
  readonly limit: Expression | undefined;
  readonly ties: readonly Expression[] | undefined;
}

/** All inputs give values to the same `columns`. */
export interface Append extends Node<'append'> {
  /** Each input has the node's order, and their rows are interleaved so as to keep it. */
  readonly merges?: boolean;
  /** For partitions: which inputs need to run is decided each time that the node starts. */
  readonly pruning?: PruningPlan | undefined;
  readonly inputs: readonly Plan[];
  readonly columns: readonly ColumnId[];
}

/** Its input has one row for each distinct row, with how often that occurs on the left and on the right. */
export interface SetOperation extends Node<'set-operation'> {
  readonly input: Aggregate;
  readonly operation: 'intersect' | 'except';
  readonly all: boolean;
}

export interface RecursiveUnion extends Node<'recursive-union'> {
  readonly first: Plan;
  readonly step: Plan;
  readonly columns: readonly ColumnId[];
  readonly all: boolean;
  /** The id under which `step` finds the last round's rows. */
  readonly working: number;
}

export interface CtePlan {
  readonly id: number;
  readonly name: string;
  readonly plan: Plan;
  readonly outputs: readonly Expression[];
  /** It runs to its end even if nobody reads its rows. */
  readonly modifies: boolean;
}

export interface With extends Unary<'with'> {
  readonly tables: readonly CtePlan[];
}

/** At READ COMMITTED a row that was changed meanwhile counts in its new version, if that passes `recheck`. */
export interface LockRows extends Unary<'lock-rows'> {
  readonly locks: readonly (RowLock & { readonly source: RelationSource })[];
  /** Tested before `recheck`, in order. The columns of an outer join's row that no longer matches become null. */
  readonly outerJoins: readonly { readonly on: readonly Expression[]; readonly columns: readonly ColumnId[] }[];
  readonly recheck: readonly Expression[];
}

export interface Modify extends Unary<'modify'> {
  readonly command: ModifyQuery['kind'];
  readonly target: RelationSource;
  readonly actions: readonly Action[];
  readonly onConflict: (ConflictClause & { readonly arbiters: readonly Oid[] }) | undefined;
  readonly recheck: readonly Expression[];
  readonly checks: readonly ViewCheck[];
  /** Computed from each row as it was stored, or for DELETE as it was. */
  readonly returning: readonly Computed[];
}

export type Plan =
  | HeapScan
  | SourceScan
  | Result
  | Project
  | JoinPlan
  | Unary<'materialize'>
  | Sort
  | Aggregate
  | Unique
  | WindowPlan
  | Limit
  | Append
  | SetOperation
  | RecursiveUnion
  | With
  | LockRows
  | Modify;

export interface QueryPlan {
  readonly plan: Plan;
  /** Columns or constants, one for each result column. */
  readonly outputs: readonly Expression[];
}

export interface SubPlan extends QueryPlan {
  /** The columns of outer queries that it reads. */
  readonly parameters: ReadonlySet<ColumnId>;
  /** For `= ANY`: run it once, and keep its values in a hash table. */
  readonly hashed: boolean;
}
