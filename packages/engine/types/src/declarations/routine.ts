/**
 * The shapes of functions, aggregates, operators and casts. One declaration serves the analyzer,
 * the planner, generated code and `pg_catalog` alike.
 */
import type { Oid } from '@quintet/runtime';
import type { Collation, DataType, Field, Value } from './data-type.ts';
import type { Environment } from './environment.ts';

/** What is known of a call before it runs: polymorphic types are resolved. */
export interface CallSite {
  /** One for each argument as passed. For `VARIADIC "any"` that is one for each value. */
  readonly argumentTypes: readonly DataType[];
  readonly resultType: DataType;
  /** It is the `nextval` that fills an identity column. */
  readonly forIdentity?: boolean | undefined;
  /** The columns that the caller expects of a function that returns a record. */
  readonly resultFields: readonly Field[] | undefined;
  readonly collation: Collation | undefined;
  /** The last argument was written `VARIADIC array`, to a function that takes `VARIADIC "any"`. */
  readonly spread: boolean;
}

/**
 * Called with the arguments and then the `Environment`. Variadic arguments arrive as one ArrayValue,
 * or for `VARIADIC "any"` as one JS array. A set-returning function returns an iterable, and one
 * that suspends returns a Task of its result. One with OUT columns returns RecordValues.
 */
export type Implementation = (...args: never[]) => unknown;

/** Makes a JavaScript expression from its arguments', which are plain variables. `ref` names a value from outside. */
export type Inliner = (args: readonly string[], ref: (value: unknown) => string) => string;

interface Signature {
  readonly oid: Oid;
  readonly name: string;
  readonly namespace: Oid;
  readonly argumentTypes: readonly Oid[];
  readonly argumentNames?: readonly string[];
  /** Input text for the defaults of the last arguments. */
  readonly defaults?: readonly (string | null)[];
  /** The same for a user's routine, as expressions in the analyzer's stored form. */
  readonly defaultTrees?: readonly string[];
  /** The last argument is variadic. Its type is an array type or `"any"`. */
  readonly variadic: boolean;
  readonly resultType: Oid;
  /** For a function, a null argument gives null without a call. For an aggregate, it skips the row. */
  readonly strict: boolean;
  readonly volatility: 'immutable' | 'stable' | 'volatile';
}

/** For a call whose first argument is a table's column. That arrives as the bytes that lie in the tuple. */
export interface StoredFormVariant {
  readonly implementation: Implementation;
  readonly suspends: boolean;
  /** It gives what the ordinary implementation would, and is only faster for values that lie out of line. */
  readonly isShortcut: boolean;
}

export interface FunctionDeclaration extends Signature {
  readonly kind: 'function';
  readonly returnsSet: boolean;
  readonly outColumns?: readonly { readonly name: string; readonly type: Oid }[];
  readonly suspends: boolean;
  /** After the `Environment` it takes the snapshot of the calling query, if there is one. */
  readonly runsQueries?: boolean;
  /** It tells nobody anything of its arguments, so it may see rows that a security barrier hides. */
  readonly leakproof?: boolean;
  /** How many rows it is expected to return, if it says. */
  readonly rows?: number;
  /** It is for CALL, and gives back the arguments at these positions. */
  readonly procedure?: { readonly outputs: readonly number[] } | undefined;
  bind(site: CallSite): Implementation;
  readonly inline?: Inliner;
  readonly onStoredForm?: StoredFormVariant | undefined;
}

/** A state belongs to one group, so `step` may change it in place. `finish` leaves it usable, for windows. */
export interface Accumulator<State = unknown> {
  start(): State;
  /** Called with the state, the aggregated arguments and the `Environment`. Returns the next state. */
  step(state: State, ...args: never[]): State;
  /** Joins the states of two sets of rows. If it is present, workers may share the rows, and a state must be plain data. */
  combine?(state: State, other: State): State;
  /** `direct` are an ordered-set aggregate's direct arguments. Its rows reach `step` sorted. */
  finish(state: State, env: Environment, direct: readonly Value[]): Value;
}

export interface AggregateDeclaration extends Signature {
  readonly kind: 'aggregate';
  /** How many arguments come before WITHIN GROUP, for an ordered-set aggregate. */
  readonly directArguments?: number;
  /** Like `rank(...) WITHIN GROUP`: its direct arguments are a row to place among the aggregated ones. */
  readonly hypothetical?: boolean;
  /** Its accumulator's `step` and `finish` return Tasks. */
  readonly suspends?: boolean;
  /** `order` compares two rows of aggregated arguments as WITHIN GROUP sorts them. */
  bind(site: CallSite, order?: (a: readonly Value[], b: readonly Value[]) => number): Accumulator;
  /** A JavaScript expression for what `step` returns, given the state and then the arguments. */
  readonly inlineStep?: Inliner;
}

/** The row for which a window function is called. Positions count from 0 within the partition. */
export interface WindowRow {
  readonly position: number;
  readonly partitionSize: number;
  /** The row's peers lie in [peersStart, peersEnd), and `peerGroup` groups come before them. */
  readonly peersStart: number;
  readonly peersEnd: number;
  readonly peerGroup: number;
  argument(index: number, position: number): Value;
  /** The position of the frame's `nth` row, from 0, or back from -1 for the last. */
  framePosition(nth: number): number | undefined;
}

export interface WindowFunctionDeclaration extends Signature {
  readonly kind: 'window';
  evaluate(row: WindowRow): Value;
}

export type Routine = FunctionDeclaration | AggregateDeclaration | WindowFunctionDeclaration;

export type Comparison = '<' | '<=' | '=' | '<>' | '>=' | '>';

export interface OperatorDeclaration {
  readonly oid: Oid;
  readonly name: string;
  readonly namespace: Oid;
  /** One type for a prefix operator, else two. */
  readonly argumentTypes: readonly Oid[];
  readonly resultType: Oid;
  readonly function: Oid;
  /**
   * Set if the operator says just what either operand type's `compare` and `hashKey` say of the two
   * values as they stand. Only such operators drive index scans, hash joins and merge joins.
   */
  readonly comparison?: Comparison;
}

/** A cast from a type to itself applies a typmod, as in `pg_cast`. */
export interface CastDeclaration {
  readonly source: Oid;
  readonly target: Oid;
  readonly context: 'implicit' | 'assignment' | 'explicit';
  /**
   * A function of the value, and perhaps the typmod and whether the cast is explicit. Or `relabel`,
   * where the value stands as it is, or `text`, to go through the types' text forms.
   */
  readonly method: Oid | 'relabel' | 'text';
}
