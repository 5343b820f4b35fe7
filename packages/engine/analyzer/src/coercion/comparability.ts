/** Which types can be sorted and grouped. */
import { SqlError } from '@quintet/runtime';
import { baseType, type DataType } from '@quintet/types';
import type { Analysis } from '../scope/analysis.ts';
import type { Typed } from '../trees/expression.ts';

function has(type: DataType, ability: 'compare' | 'hashKey'): boolean {
  const base = baseType(type);
  const members = base.element ? [base.element] : (base.fields ?? []).map((field) => field.type);
  return base[ability] !== undefined && members.every((member) => has(member, ability));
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
