/** Analyzed statements: every name is resolved, every type is known, every default is filled in. */
import type { Oid } from '@quintet/runtime';
import type { ColumnId, Direction, Expression, NamedType, SortKey, WindowSpelling } from './expression.ts';

export const WHOLE_ROW = 0;
export const SYSTEM_COLUMN = { ctid: -1, xmin: -2, cmin: -3, xmax: -4, cmax: -5, tableoid: -6 } as const;

/** The planner may ask a scan for a column as it lies in the tuple. That has an attnum below the system columns'. */
export const FIRST_STORED_FORM = -100;

/** It is its own inverse. */
export function storedFormAttnum(attnum: number): number {
  return FIRST_STORED_FORM - attnum;
}

export interface SourceColumn extends NamedType {
  readonly id: ColumnId;
  /** From 1, or WHOLE_ROW, or a SYSTEM_COLUMN. The last two kinds are listed only once they are used. */
  readonly attnum: number;
}

interface Source<Kind extends string> {
  readonly kind: Kind;
  readonly alias: string;
  readonly columns: SourceColumn[];
}

/** A table, a system relation, a sequence or a view. The planner expands views. */
export interface RelationSource extends Source<'relation'> {
  readonly relation: Oid;
  /** If it was given an alias, the names that came with that for its first columns. */
  readonly renames?: readonly string[];
  /** Without the rows of the tables that inherit from it. */
  readonly only?: true;
  /** Set by the planner: it is read as a part of this table, whose shape its whole row then has. */
  readonly ancestor?: Oid;
  /** The owner of the view or the rule that it comes from, whose privileges and policies count in place of the present role's. */
  readonly actingRole?: Oid;
  /** Set by the planner: the rows that row security lets through. It is tested before any other condition. */
  readonly policy?: Expression;
  /** For a view: the locking clauses that its tables inherit once it is expanded. */
  readonly locks?: readonly Omit<RowLock, 'id'>[];
}

export interface SubquerySource extends Source<'subquery'> {
  readonly query: SelectQuery;
  readonly lateral: boolean;
}

export interface FunctionSource extends Source<'functions'> {
  /** `expanded` calls return rows, whose fields become `width` columns. */
  readonly calls: readonly { readonly expression: Expression; readonly width: number; readonly expanded: boolean }[];
  readonly ordinality: boolean;
}

export interface ValuesSource extends Source<'values'> {
  readonly rows: readonly (readonly Expression[])[];
  /** In an INSERT, the cells that were written as DEFAULT, if any were. */
  readonly defaults?: readonly (readonly boolean[])[];
}

export interface CteSource extends Source<'cte'> {
  readonly cte: number;
  readonly name: string;
  /** It is the reference of a recursive query to itself, and reads the last round's rows. */
  readonly working: boolean;
}

/** The targets of both sides already have the types of `columns`. */
export interface SetOperationSource extends Source<'set-operation'> {
  readonly operation: 'union' | 'intersect' | 'except';
  readonly all: boolean;
  readonly left: SelectQuery;
  readonly right: SelectQuery;
}

/** Rows that the caller supplies while the statement runs, as COPY FROM does. */
export type FeedSource = Source<'feed'>;

export type RowSource =
  RelationSource | SubquerySource | FunctionSource | ValuesSource | CteSource | SetOperationSource | FeedSource;

export interface Join {
  readonly kind: 'join';
  /** Only the planner makes semi-joins and anti-joins. */
  readonly type: 'inner' | 'left' | 'right' | 'full' | 'semi' | 'anti';
  readonly left: FromItem;
  readonly right: FromItem;
  readonly on: Expression | undefined;
  /** It was written with USING or NATURAL, or with no condition at all. */
  readonly byName?: true;
}

export type FromItem = RowSource | Join;

export interface Target {
  readonly name: string;
  readonly expression: Expression;
  /** The table column that it shows unchanged, for clients that ask. */
  readonly origin?: { readonly table: Oid; readonly attnum: number };
}

export interface CommonTable {
  readonly id: number;
  readonly name: string;
  readonly columnNames: readonly string[];
  /** If it is recursive, a UNION of the first rows and of the step that makes more. */
  readonly query: Query;
  readonly recursive: boolean;
  readonly materialized: boolean | undefined;
  readonly references: number;
  /** Its SEARCH and CYCLE clauses, which have become the last of its columns. */
  readonly search?: { readonly isBreadthFirst: boolean; readonly keys: readonly string[] } | undefined;
  readonly cycleKeys?: readonly string[] | undefined;
}

export interface FrameBound {
  readonly kind: 'unbounded' | 'current' | 'preceding' | 'following';
  readonly offset?: Expression;
  /** For RANGE with an offset: the `in_range` function of the sort key's type and the offset's. */
  readonly inRange?: Oid;
}

export interface Window {
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly SortKey[];
  readonly unit: 'rows' | 'range' | 'groups';
  readonly start: FrameBound;
  readonly end: FrameBound;
  readonly exclude: 'none' | 'current row' | 'group' | 'ties';
}

/** A position in `keys`, or a list of items after ROLLUP, CUBE, GROUPING SETS or no word at all. */
export type GroupingItem = number | { readonly word: string; readonly items: readonly GroupingItem[] };

export interface Grouping {
  /** If it is more than a list of keys. */
  readonly written?: { readonly distinct: boolean; readonly items: readonly GroupingItem[] };
  readonly keys: readonly Expression[];
  /** Positions in `keys`. A plain GROUP BY has one set with them all. */
  readonly sets: readonly (readonly number[])[];
  /** Columns that are not keys, but that a primary key among the keys determines. */
  readonly dependents: readonly Expression[];
}

/** Refers to a target by position. */
export interface TargetOrder extends Direction {
  readonly target: number;
}

export interface RowLock {
  /** The `ctid` of the relation whose rows are locked. */
  readonly id: ColumnId;
  readonly strength: 'key share' | 'share' | 'no key update' | 'update';
  readonly wait: 'block' | 'skip' | 'error';
}

interface QueryBase {
  readonly id: number;
  readonly ctes: readonly CommonTable[];
  readonly from: readonly FromItem[];
  readonly where: Expression | undefined;
  /** The select list, or RETURNING. */
  readonly targets: readonly Target[];
}

export interface SelectQuery extends QueryBase {
  readonly kind: 'select';
  /** Targets past this many are computed only to sort by. */
  readonly width: number;
  /** Present if the query aggregates, with or without GROUP BY. */
  readonly grouping?: Grouping;
  readonly having?: Expression;
  readonly windows: readonly Window[];
  /** Those of its WINDOW clause that are used. */
  readonly written?: readonly { readonly window: Window; readonly spelling: WindowSpelling }[];
  readonly distinct?: readonly TargetOrder[];
  readonly orderBy: readonly TargetOrder[];
  readonly offset?: Expression;
  readonly limit?: Expression;
  readonly withTies?: boolean;
  readonly locks: readonly RowLock[];
  /** Whether it has a locking clause, or lies in the FROM of a query whose clause applies to it. */
  readonly locking?: 'own' | 'inherited';
  /** It is the query of a view that is a security barrier. */
  readonly barrier?: boolean;
}

export interface Assignment {
  readonly attnum: number;
  readonly expression: Expression;
  /** An INSERT does not name the column, so this is its default. */
  readonly implicit?: true;
  /** Its place in the column list of an INSERT. */
  readonly position?: number;
  /** It was written as DEFAULT. */
  readonly isDefault?: boolean;
}

/** What row security asks of the row that an action meets, or of the one that it makes. */
export interface RowGuard {
  readonly row: 'old' | 'new';
  readonly condition: Expression;
  readonly message: string;
}

/** What to do with one row. An insertion assigns every column that is not generated. */
export interface Action {
  readonly command: 'insert' | 'update' | 'delete' | 'nothing';
  readonly assignments: readonly Assignment[];
  /** For MERGE: whether it is for source rows that have a match. */
  readonly matched?: boolean;
  /** Set by the planner. */
  readonly guards?: readonly RowGuard[] | undefined;
  readonly condition?: Expression;
}

/** What an index must have to be meant by ON CONFLICT. The expressions are over `source`, and are never computed. */
export interface ConflictKeys {
  readonly source: RelationSource;
  readonly keys: readonly { readonly expression: Expression; readonly collation?: Oid | undefined }[];
  readonly where: Expression | undefined;
}

export interface ConflictClause {
  /** Keys, or the index of a constraint. Without either, every index counts, and a partition's own as well. */
  readonly subject: ConflictKeys | Oid | undefined;
  readonly excluded: RelationSource;
  readonly action: Action;
}

/** WITH CHECK OPTION: a condition that each new row must meet, so that the view it was written through shows it. */
export interface ViewCheck {
  readonly view: string;
  readonly condition: Expression;
}

/** Except for an INSERT, `target` is also somewhere in `from`. */
export interface ModifyQuery extends QueryBase {
  readonly kind: 'insert' | 'update' | 'delete' | 'merge';
  readonly target: RelationSource;
  /** One, except for MERGE. */
  readonly actions: readonly Action[];
  readonly onConflict?: ConflictClause;
  readonly checks?: readonly ViewCheck[];
}

export type Query = SelectQuery | ModifyQuery;
