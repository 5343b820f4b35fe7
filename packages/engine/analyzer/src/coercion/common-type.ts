/** The one type for values that must share one: the branches of CASE, the sides of UNION, the elements of ARRAY. */
import { type Oid, SqlError } from '@quintet/runtime';
import { baseType, type DataType, NO_TYPMOD, TypeOid } from '@quintet/types';
import type { Analysis } from '../scope/analysis.ts';
import type { Expression, Typed } from '../trees/expression.ts';
import { canCoerce, tryCoerce } from './coerce.ts';
import { resultOf } from './collations.ts';

/** Gives the two types that clash if there is none. */
function chooseType(analysis: Analysis, types: readonly Oid[]): Oid | [DataType, DataType] {
  if (types[0] !== TypeOid.unknown && types.length > 0 && types.every((type) => type === types[0])) return types[0]!;
  let best: DataType | undefined;
  for (const oid of types) {
    if (oid === TypeOid.unknown) continue;
    const next = baseType(analysis.catalog.type(oid));
    best ??= next;
    if (next.category !== best.category) return [best, next];
    const widens =
      canCoerce(analysis, best.oid, next.oid, 'implicit') && !canCoerce(analysis, next.oid, best.oid, 'implicit');
    if (widens && !best.preferred) best = next;
  }
  return best?.oid ?? TypeOid.text;
}

/** A type that all of `types` convert to implicitly. */
export function findCommonType(analysis: Analysis, types: readonly Oid[]): Oid | undefined {
  const chosen = chooseType(analysis, types);
  if (Array.isArray(chosen)) return undefined;
  return types.every((type) => canCoerce(analysis, type, chosen, 'implicit')) ? chosen : undefined;
}

export interface Unified {
  readonly typed: Typed;
  readonly values: Expression[];
}

export function unify(analysis: Analysis, inputs: readonly Expression[], construct: string): Unified {
  const type = chooseType(
    analysis,
    inputs.map((input) => input.type),
  );
  if (Array.isArray(type)) {
    const [a, b] = type.map((each) => each.displayName());
    throw new SqlError('datatype_mismatch', `${construct} types ${a} and ${b} cannot be matched`);
  }
  const values = inputs.map((input) => {
    const value = tryCoerce(analysis, input, type, NO_TYPMOD, 'implicit');
    if (value) return value;
    throw new SqlError(
      'cannot_coerce',
      `${construct} could not convert type ${analysis.typeName(input.type)} to ${analysis.typeName(type)}`,
    );
  });
  const { typmod, fields } = values[0]!;
  const typed = resultOf(analysis, type, values, values.every((value) => value.typmod === typmod) ? typmod : NO_TYPMOD);
  return { typed: fields ? { ...typed, fields } : typed, values };
}
