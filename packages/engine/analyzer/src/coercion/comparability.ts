/** Which types can be sorted and grouped. */
import { SqlError } from '@quintet/runtime';
import { baseType, type DataType, TypeOid } from '@quintet/types';
import type { Analysis } from '../scope/analysis.ts';
import type { Typed } from '../trees/expression.ts';

/** PostgreSQL has no hash operator class for these. */
const ONLY_SORTED: ReadonlySet<number> = new Set([TypeOid.bit, TypeOid.varbit, TypeOid.money]);

/** Whether the type passes the test, and so does every type that its values are made of. */
function throughout(type: DataType, test: (base: DataType) => boolean): boolean {
  const base = baseType(type);
  const members = base.element ? [base.element] : (base.fields ?? []).map((field) => field.type);
  return test(base) && members.every((member) => throughout(member, test));
}

function has(type: DataType, ability: 'compare' | 'hashKey'): boolean {
  return throughout(type, (base) => base[ability] !== undefined);
}

export function isHashable(type: DataType): boolean {
  return throughout(type, ({ oid, hashKey }) => hashKey !== undefined && !ONLY_SORTED.has(oid));
}

export function isSortable(type: DataType): boolean {
  return has(type, 'compare');
}

export function requireOrdering(analysis: Analysis, typed: Typed): void {
  const type = analysis.typeOf(typed);
  if (!isSortable(type)) {
    throw new SqlError('undefined_function', `could not identify an ordering operator for type ${type.displayName()}`, {
      hint: 'Use an explicit ordering operator or modify the query.',
    });
  }
  if (type.collation !== 0 && typed.collation === 0) {
    throw new SqlError('collation_mismatch', 'collation mismatch between implicit collations', {
      hint: 'You can choose the collation by applying the COLLATE clause to one or both expressions.',
    });
  }
}

export function requireEquality(analysis: Analysis, typed: Typed): void {
  const type = analysis.typeOf(typed);
  if (has(type, 'hashKey')) return;
  throw new SqlError('undefined_function', `could not identify an equality operator for type ${type.displayName()}`);
}
