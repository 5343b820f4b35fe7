import { analyzeCondition } from '../expressions/analyze-expression.ts';
import { analyzeFromClause } from '../queries/from-clause.ts';
import type { Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import type { ModifyQuery } from '../trees/query.ts';
import { analyzeSetClause } from './assignments.ts';
import { analyzeReturning, analyzeTargetTable } from './target-table.ts';

export function analyzeUpdateOrDelete(
  kind: 'update' | 'delete',
  statement: Syntax.UpdateStmt & Syntax.DeleteStmt,
  scope: Scope,
): ModifyQuery {
  const target = analyzeTargetTable(statement.relation!, scope);
  scope.ranges = [target];
  const from = [target.source, ...analyzeFromClause(statement.fromClause ?? statement.usingClause, scope)];
  const where = analyzeCondition(statement.whereClause, scope, 'WHERE');
  const targets = analyzeReturning(statement.returningClause, scope);
  const actions = [{ command: kind, assignments: analyzeSetClause(statement.targetList, target, scope) }];
  return { kind, id: scope.id, ctes: [], from, where, targets, target: target.source, actions };
}
