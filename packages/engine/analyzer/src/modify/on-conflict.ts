/** The clause ON CONFLICT. */
import { type Oid, SqlError, unsupported } from '@quintet/runtime';
import { analyzeCondition, analyzeExpression } from '../expressions/analyze-expression.ts';
import { resolveCollation } from '../expressions/casts.ts';
import { seenThrough } from '../rewriting/through-view.ts';
import { type RelationRange, relationRange } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { bodiesOf, type Syntax } from '../syntax/parse.ts';
import type { ConflictClause, ConflictKeys } from '../trees/query.ts';
import { analyzeSetClause } from './assignments.ts';

function keysOf(infer: Syntax.InferClause, { source }: RelationRange, scope: Scope): ConflictKeys {
  const keys = bodiesOf(infer.indexElems, 'IndexElem').map((element) => {
    if (element.ordering !== 'SORTBY_DEFAULT' || element.nulls_ordering !== 'SORTBY_NULLS_DEFAULT') {
      throw new SqlError('invalid_column_reference', 'an ordering is not allowed in ON CONFLICT clause');
    }
    if (element.opclass) throw unsupported('an operator class in ON CONFLICT');
    const node = element.expr ?? { ColumnRef: { fields: [{ String: { sval: element.name } }] } };
    const expression = scope.within('index expressions', () => analyzeExpression(node, scope));
    return { expression, collation: element.collation && resolveCollation(scope.analysis, element.collation) };
  });
  return { source, keys, where: analyzeCondition(infer.whereClause, scope, 'index predicates', 'WHERE') };
}

function indexOfConstraint(name: string, { relation }: RelationRange): Oid {
  const index = relation.indexes.find(({ constraint }) => constraint === name);
  if (index) return index.oid;
  if (relation.checks.some((check) => check.name === name)) {
    throw new SqlError('wrong_object_type', 'constraint in ON CONFLICT clause has no associated index');
  }
  throw new SqlError('undefined_object', `constraint "${name}" for table "${relation.name}" does not exist`);
}

export function analyzeOnConflict(
  clause: Syntax.OnConflictClause,
  target: RelationRange,
  scope: Scope,
): ConflictClause {
  const table = seenThrough(scope, target);
  const { infer } = clause;
  const subject = infer?.conname
    ? indexOfConstraint(infer.conname, table)
    : infer && scope.seeing([table], () => keysOf(infer, table, scope));
  const { source: excluded, ...proposed } = relationRange(scope, target.relation, { aliasname: 'excluded' });
  if (clause.action === 'ONCONFLICT_NOTHING')
    return { subject, excluded, action: { command: 'nothing', assignments: [] } };
  if (!subject)
    throw new SqlError('syntax_error', 'ON CONFLICT DO UPDATE requires inference specification or constraint name');
  // The proposed row is stored nowhere, so it has no system columns.
  const range = { ...proposed, source: excluded, relation: { ...target.relation, kind: 'view' as const } };
  return scope.seeing([target, range], () => {
    const assignments = analyzeSetClause(clause.targetList, target, scope);
    const condition = analyzeCondition(clause.whereClause, scope, 'WHERE');
    return { subject, excluded, action: { command: 'update', assignments, condition } };
  });
}
