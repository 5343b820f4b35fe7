/** Which collation applies when several values meet: an explicit one, else a column's own, else the default. */
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import { CollationOid, NO_TYPMOD } from '@quintet/types';
import type { Analysis } from '../scope/analysis.ts';
import type { Typed } from '../trees/expression.ts';

type Derived = Pick<Typed, 'collation' | 'explicitCollation'>;

/** Two implicit collations that disagree give none, which is an error only where one is needed. */
export function mergeCollations(analysis: Analysis, inputs: readonly Typed[]): Derived {
  const explicit = [...new Set(inputs.filter((input) => input.explicitCollation).map((input) => input.collation))];
  if (explicit.length > 1) {
    const [a, b] = explicit.map((oid) => analysis.catalog.collation(oid).name);
    throw new SqlError('collation_mismatch', `collation mismatch between explicit collations "${a}" and "${b}"`);
  }
  if (explicit[0]) return { collation: explicit[0], explicitCollation: true };
  const implicit = new Set(inputs.map((input) => input.collation));
  implicit.delete(INVALID_OID);
  if (implicit.size > 1) implicit.delete(CollationOid.default);
  return { collation: implicit.size === 1 ? [...implicit][0]! : INVALID_OID };
}

/** The type of a result that is computed from `inputs`. */
export function resultOf(analysis: Analysis, type: Oid, inputs: readonly Typed[], typmod = NO_TYPMOD): Typed {
  const own = analysis.catalog.type(type).collation;
  const derived = own !== INVALID_OID && inputs.some((input) => input.collation !== INVALID_OID);
  return { type, typmod, ...(derived ? mergeCollations(analysis, inputs) : { collation: own }) };
}
