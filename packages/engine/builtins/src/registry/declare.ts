/**
 * How built-in routines are declared: by a signature and an implementation. The signature selects PostgreSQL's facts
 * (OID, result type, strictness, volatility, argument names and defaults), so none of those is written here.
 *
 *     fn('upper(text)', upperCase)
 *     operator('text || text', (a: string, b: string) => a + b)
 *     cast('bool as int4', Number)
 *     aggregate('sum(int4)', fold(addExactly))
 *
 * An operator or a cast is the function that PostgreSQL keeps behind it, so declaring `int4 + int4` also gives `int4pl`.
 */
import type {
  Accumulator,
  AggregateDeclaration,
  CallSite,
  Collation,
  Comparison,
  Datum,
  Implementation,
  Inliner,
  StoredFormVariant,
  Value,
  WindowFunctionDeclaration,
} from '@quintet/types';
import { castFacts, operatorFacts } from '../facts/routine-facts.ts';

/** For an implementation that depends on the call: on its polymorphic types, or on its collation. */
export interface PerCall<T> {
  readonly perCall: (site: CallSite) => T;
}

export interface FunctionOptions {
  readonly inline?: Inliner;
  readonly onStoredForm?: StoredFormVariant;
  /** The implementation returns a Task. */
  readonly suspends?: boolean;
  /** The function is behind an operator that agrees with its operands' `compare` and `hashKey`. */
  readonly comparison?: Comparison;
}

export interface AggregateOptions extends Pick<
  AggregateDeclaration,
  'inlineStep' | 'directArguments' | 'hypothetical'
> {
  /** Rows with a null argument reach `step` too. */
  readonly acceptsNulls?: boolean;
}

export type Declaration = { readonly signature: string } & (
  | {
      readonly kind: 'function';
      readonly body: Implementation | PerCall<Implementation>;
      readonly options: FunctionOptions;
    }
  | {
      readonly kind: 'aggregate';
      readonly body: Accumulator | AggregateDeclaration['bind'];
      readonly options: AggregateOptions;
    }
  | { readonly kind: 'window'; readonly body: WindowFunctionDeclaration['evaluate'] }
  | { readonly kind: 'conversion'; readonly body: Implementation }
);

/** Declarations, nested however suits the file that lists them. */
export type Family = readonly (Declaration | Family)[];

export type Body = Implementation | PerCall<Implementation>;
type Signatures = string | readonly string[];

const NO_OPTIONS = {};

function each(signatures: Signatures, declare: (signature: string) => Declaration): Declaration | Family {
  return typeof signatures === 'string' ? declare(signatures) : signatures.map(declare);
}

export function perCall<T>(bind: (site: CallSite) => T): PerCall<T> {
  return { perCall: bind };
}

export function fn(signatures: Signatures, body: Body, options: FunctionOptions = NO_OPTIONS): Declaration | Family {
  return each(signatures, (signature) => ({ kind: 'function', signature, body, options }));
}

export function operator(signatures: Signatures, body: Body, options?: FunctionOptions): Family {
  return [signatures].flat().map((signature) => fn(operatorFacts(signature).routine, body, options));
}

export function cast(signatures: Signatures, body: Body, options?: FunctionOptions): Family {
  return [signatures].flat().map((signature) => fn(castFacts(signature).routine!, body, options));
}

/**
 * For a cast that PostgreSQL does by relabelling bits, where the value in memory differs, as that of a negative
 * `int4` does from that of the `oid` with the same bits. It gets a nameless function, with the OID of the cast.
 */
export function conversion(signatures: Signatures, body: Implementation): Declaration | Family {
  return each(signatures, (signature) => ({ kind: 'conversion', signature, body }));
}

export function aggregate<State>(
  signatures: Signatures,
  body: Accumulator<State> | AggregateDeclaration['bind'],
  options: AggregateOptions = NO_OPTIONS,
): Declaration | Family {
  return each(signatures, (signature) => ({ kind: 'aggregate', signature, body, options }));
}

export function windowFunction(
  signatures: Signatures,
  body: WindowFunctionDeclaration['evaluate'],
): Declaration | Family {
  return each(signatures, (signature) => ({ kind: 'window', signature, body }));
}

/** An aggregate whose state is its result: null for no rows, else the values combined from the left. */
export function fold<T extends Datum>(combine: (state: T, value: T) => T): Accumulator<T | null> {
  return {
    start: () => null,
    step: (state, value: T) => (state === null ? value : combine(state, value)),
    combine: (state, other) => (state === null || other === null ? (state ?? other) : combine(state, other)),
    finish: (state): Value => state,
  };
}

/** Makes the function that orders the two operands of a call. */
export type OrderOf = (site: CallSite) => (a: never, b: never, collation?: Collation) => number;
