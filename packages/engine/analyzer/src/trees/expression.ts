/**
 * Typed expressions. They are plain data and name catalog objects by OID, so they can be stored.
 *
 * Every column that a statement can see has an id that is unique in the statement. A reference from a
 * subquery to an outer query is therefore no special case, here or in the planner or in generated code.
 */
import type { Oid } from '@quintet/runtime';
import type { Value } from '@quintet/types';
import type { SelectQuery } from './query.ts';

export type ColumnId = number;

export interface Typed {
  readonly type: Oid;
  readonly typmod: number;
  readonly collation: Oid;
  /** The collation was written with COLLATE, and so overrides others. */
  readonly explicitCollation?: true;
  /** What is known of a value of type `record`. */
  readonly fields?: readonly NamedType[];
}

export interface NamedType extends Typed {
  readonly name: string;
}

interface Node<Kind extends string> extends Typed {
  readonly kind: Kind;
  readonly args: readonly Expression[];
}

export interface Constant extends Node<'constant'> {
  readonly value: Value;
}

export interface ColumnReference extends Node<'column'> {
  readonly id: ColumnId;
}

export interface Parameter extends Node<'parameter'> {
  /** From 0. */
  readonly index: number;
}

/** A value that the nearest enclosing CASE, array cast or subquery test supplies. */
export interface Placeholder extends Node<'placeholder'> {
  readonly index: number;
}

/** How a call was spelt, where its arguments do not tell. It matters only for writing the call back. */
export interface Spelling {
  /** The arguments that were given, in their order, if any has a name or any is left to its default. */
  readonly given?: readonly { readonly position: number; readonly name?: string | undefined }[];
  /** With keywords, as in `TRIM(BOTH FROM s)`. */
  readonly keywords?: true;
  readonly over?: WindowSpelling;
}

export interface WindowSpelling {
  /** It is the window of this name, or is being given the name. */
  readonly name?: string | undefined;
  /** The window that it adds to. */
  readonly base?: string | undefined;
  readonly hasOrder: boolean;
  readonly frame?: 'start' | 'between' | undefined;
}

export interface Invocation {
  readonly written?: Spelling;
  readonly routine: Oid;
  readonly inputCollation: Oid;
  readonly operator?: Oid;
  /** The last argument is an array that stands for all the variadic ones. */
  readonly spread?: true;
  /** It is the `nextval` that fills an identity column. */
  readonly forIdentity?: true;
}

export type CastForm = 'implicit' | 'explicit';

export interface Call extends Node<'call'>, Invocation {
  readonly cast?: CastForm;
  /** Set by the planner: the first argument is a column's stored form. */
  readonly stored?: true;
}

/** An operator applied in a special way: `IS DISTINCT FROM`, `NULLIF`, and `op ANY` or `op ALL` over an array. */
export type OperatorForm = Node<'distinct' | 'nullif' | 'any' | 'all'> & Invocation;

export interface Direction {
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface SortKey extends Direction {
  readonly expression: Expression;
}

export interface AggregateCall extends Node<'aggregate'>, Invocation {
  /** The id of the query whose rows it aggregates, which may be an outer one. */
  readonly owner: number;
  /** For an ordered-set aggregate, `args` are the direct arguments and these are the aggregated ones. */
  readonly orderBy: readonly SortKey[];
  readonly withinGroup: boolean;
  readonly distinct: boolean;
  readonly filter: Expression | undefined;
}

export interface GroupingCall extends Node<'grouping'> {
  readonly owner: number;
}

export interface WindowCall extends Node<'window'>, Invocation {
  /** A position in its query's `windows`. */
  readonly window: number;
  readonly filter: Expression | undefined;
}

export interface NullTest extends Node<'null-test'> {
  readonly negated: boolean;
  /** Tests every field of a row. */
  readonly fieldwise: boolean;
}

export interface BooleanTest extends Node<'boolean-test'> {
  readonly value: boolean | null;
  readonly negated: boolean;
}

/** `args` are the subject if there is one, then conditions and results in turn, and last the default. */
export interface Case extends Node<'case'> {
  readonly hasSubject: boolean;
}

export interface ArrayConstructor extends Node<'array'> {
  readonly ofArrays: boolean;
}

/** Reads a field of `args[0]`, or with a second argument gives a copy with that field replaced. */
export interface FieldAccess extends Node<'field'> {
  readonly index: number;
}

/** `args` are the container, the bounds that are present (lower before upper), and the new value if it assigns. */
export interface Subscript extends Node<'subscript'> {
  readonly dimensions: readonly { readonly lower: boolean; readonly upper: boolean }[];
  readonly slice: boolean;
  readonly assigns: boolean;
}

/**
 * A cast without a function. `relabel` keeps the value, `text` goes through text forms, `domain` checks
 * constraints, and `elements` applies `args[1]` to each element of an array.
 */
export interface Conversion extends Node<'conversion'> {
  readonly method: 'relabel' | 'text' | 'domain' | 'elements' | 'collate';
  readonly cast: CastForm;
}

/** For `any`, `all` and `row`, `args[0]` is the test, with placeholders for the subquery's columns. */
export interface Subquery extends Node<'subquery'> {
  readonly form: 'exists' | 'any' | 'all' | 'row' | 'scalar' | 'array';
  readonly query: SelectQuery;
}

/** A word such as CURRENT_DATE, with the expression that it stands for. */
export interface Keyword extends Node<'keyword'> {
  readonly spelling: string;
}

/**
 * The TID of the row of `relation` that a cursor stands on, or if its type is `oid` the table that the row lies in.
 * Its argument, if any, is a variable with the cursor's name.
 */
export interface CursorRow extends Node<'cursor-row'> {
  readonly cursor: string;
  readonly relation: Oid;
}

export type Expression =
  | Constant
  | ColumnReference
  | Parameter
  | Placeholder
  | Call
  | OperatorForm
  | AggregateCall
  | GroupingCall
  | WindowCall
  | Node<'and' | 'or' | 'not' | 'coalesce' | 'greatest' | 'least' | 'row'>
  | NullTest
  | BooleanTest
  | Case
  | ArrayConstructor
  | FieldAccess
  | Subscript
  | Conversion
  | Subquery
  | CursorRow
  | Keyword;
