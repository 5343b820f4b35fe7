/**
 * What PostgreSQL's catalogs say of each built-in function, operator and cast, keyed by signature:
 * `round(numeric, int4)`, `int4 + int8`, `- int4`, `int8 as int4`. `scripts/extract-facts.mjs` writes the tables.
 */
import { assert, type Oid } from '@quintet/runtime';
import type { CastDeclaration, Routine } from '@quintet/types';
import casts from './casts.json' with { type: 'json' };
import operators from './operators.json' with { type: 'json' };
import { OWN_ROUTINE_FACTS } from './own-routines.ts';
import routines from './routines.json' with { type: 'json' };

export const ROUTINE_FACTS: Readonly<Record<string, string>> = Object.assign(routines, OWN_ROUTINE_FACTS);
export const OPERATOR_FACTS: Readonly<Record<string, string>> = operators;
export const CAST_FACTS: Readonly<Record<string, string>> = casts;

const KINDS = { f: 'function', a: 'aggregate', w: 'window' } as const;
const VOLATILITIES = { i: 'immutable', s: 'stable', v: 'volatile' } as const;
const CONTEXTS = { i: 'implicit', a: 'assignment', e: 'explicit' } as const;
const METHODS = { f: 'function', b: 'relabel', i: 'text' } as const;

/** Types are spelled as in signatures. */
export interface RoutineFacts extends Pick<
  Routine,
  'oid' | 'name' | 'kind' | 'volatility' | 'strict' | 'variadic' | 'argumentNames' | 'defaults'
> {
  readonly argumentTypes: readonly string[];
  readonly resultType: string;
  readonly returnsSet: boolean;
  readonly outColumns: readonly { readonly name: string; readonly type: string }[];
}

function fieldsOf(table: Readonly<Record<string, string>>, signature: string): string[] {
  assert(Object.hasOwn(table, signature), `PostgreSQL has no ${signature}`);
  return table[signature]!.split('|');
}

function list(text: string | undefined, separator: string): string[] {
  return text ? text.split(separator) : [];
}

export function routineName(signature: string): string {
  return signature.slice(0, signature.indexOf('('));
}

export function routineFacts(signature: string): RoutineFacts {
  const [oid, resultType, kind, volatility, flags = '', names, outColumns, defaults] = fieldsOf(
    ROUTINE_FACTS,
    signature,
  );
  const name = routineName(signature);
  return {
    oid: Number(oid) as Oid,
    name,
    kind: KINDS[kind as keyof typeof KINDS],
    volatility: VOLATILITIES[volatility as keyof typeof VOLATILITIES],
    strict: flags.includes('s'),
    returnsSet: flags.includes('r'),
    variadic: flags.includes('v'),
    argumentTypes: list(signature.slice(name.length + 1, -1), ', '),
    argumentNames: names ? list(names, ',') : undefined,
    defaults: defaults ? (JSON.parse(defaults) as (string | null)[]) : undefined,
    resultType: resultType!,
    outColumns: list(outColumns, ',').map((column) => {
      const [columnName, type] = column.split(' ') as [string, string];
      return { name: columnName, type };
    }),
  };
}

export function operatorName(signature: string): string {
  return signature.split(' ').at(-2)!;
}

/** `routine` is the signature of the function behind the operator. */
export function operatorFacts(signature: string): { oid: Oid; routine: string } {
  const [oid, routine] = fieldsOf(OPERATOR_FACTS, signature);
  return { oid: Number(oid) as Oid, routine: routine! };
}

export interface CastFacts {
  readonly oid: Oid;
  readonly context: CastDeclaration['context'];
  readonly method: (typeof METHODS)[keyof typeof METHODS];
  readonly routine: string | undefined;
}

export function castFacts(signature: string): CastFacts {
  const [oid, context, method, routine] = fieldsOf(CAST_FACTS, signature);
  return {
    oid: Number(oid) as Oid,
    context: CONTEXTS[context as keyof typeof CONTEXTS],
    method: METHODS[method as keyof typeof METHODS],
    routine,
  };
}
