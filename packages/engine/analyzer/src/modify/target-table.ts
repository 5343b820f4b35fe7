/** The table that a statement changes, and what it returns. */
import type { Relation } from '@quintet/catalog';
import { SqlError, unsupported } from '@quintet/runtime';
import { resolveUnknown } from '../coercion/coerce.ts';
import { requireRelation } from '../queries/from-clause.ts';
import { analyzeTargets } from '../queries/target-list.ts';
import { asTargetOf, type Change } from '../rewriting/updatable.ts';
import { type RelationRange, relationRange, systemColumn } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import type { Target } from '../trees/query.ts';

export function changeableRange(relation: Relation, scope: Scope, alias?: Syntax.Alias, only = false): RelationRange {
  if (relation.materialized)
    throw new SqlError('wrong_object_type', `cannot change materialized view "${relation.name}"`);
  if (relation.kind === 'system') throw unsupported('changing a system catalog directly');
  if (relation.kind !== 'table' && relation.kind !== 'view' && !relation.external)
    throw new SqlError('wrong_object_type', `cannot change ${relation.kind} "${relation.name}"`);
  const range = relationRange(scope, relation, alias, only);
  systemColumn(scope, range, 'ctid');
  systemColumn(scope, range, 'tableoid');
  return range;
}

export function analyzeTargetTable(syntax: Syntax.RangeVar, scope: Scope, change: Change | 'merge'): RelationRange {
  const relation = requireRelation(syntax, scope);
  if (
    change === 'merge' &&
    (relation.kind === 'view' || relation.external || relation.materialized || relation.rules.length > 0)
  )
    throw new SqlError('feature_not_supported', `cannot execute MERGE on relation "${relation.name}"`);
  return changeableRange(
    change === 'merge' ? relation : asTargetOf(scope.analysis.catalog, relation, change),
    scope,
    syntax.alias,
    !syntax.inh,
  );
}

export function analyzeReturning(clause: Syntax.ReturningClause | undefined, scope: Scope): Target[] {
  if (clause?.options) throw unsupported('RETURNING WITH');
  const targets = analyzeTargets(clause?.exprs, scope, 'RETURNING');
  if (clause && targets.length === 0) throw new SqlError('syntax_error', 'RETURNING must have at least one column');
  return targets.map((target) => ({ ...target, expression: resolveUnknown(scope.analysis, target.expression) }));
}
