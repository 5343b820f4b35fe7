import { unsupported } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { analyzeCondition } from '../expressions/analyze-expression.ts';
import { applyOperator } from '../expressions/operators.ts';
import { analyzeFromClause } from '../queries/from-clause.ts';
import { type RelationRange, systemColumn } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { bodyOf, type Syntax } from '../syntax/parse.ts';
import { allOf, typeOf } from '../trees/build.ts';
import type { Expression } from '../trees/expression.ts';
import type { ModifyQuery } from '../trees/query.ts';
import { analyzeSetClause } from './assignments.ts';
import { analyzeReturning, analyzeTargetTable } from './target-table.ts';

function currentOf(cursor: string, target: RelationRange, scope: Scope): Expression {
  if (target.relation.kind !== 'table') throw unsupported(`WHERE CURRENT OF on a ${target.relation.kind}`);
  const { oid: relation, children } = target.relation;
  const variable = scope.analysis.options.variables?.find([cursor], false);
  const args = variable?.type === TypeOid.refcursor ? [variable] : [];
  const tests = (children.length > 0 ? ['ctid', 'tableoid'] : ['ctid']).map((name) => {
    const column = systemColumn(scope, target, name)!;
    const row: Expression = { kind: 'cursor-row', ...typeOf(column), args, cursor, relation };
    return applyOperator(scope, { schema: 'pg_catalog', name: '=' }, [column, row]);
  });
  return allOf(tests);
}

export function analyzeUpdateOrDelete(
  kind: 'update' | 'delete',
  statement: Syntax.UpdateStmt & Syntax.DeleteStmt,
  scope: Scope,
): ModifyQuery {
  const target = analyzeTargetTable(statement.relation!, scope, kind);
  scope.ranges = [target];
  const from = [target.source, ...analyzeFromClause(statement.fromClause ?? statement.usingClause, scope)];
  const cursor = bodyOf(statement.whereClause, 'CurrentOfExpr')?.cursor_name;
  const where =
    cursor === undefined ? analyzeCondition(statement.whereClause, scope, 'WHERE') : currentOf(cursor, target, scope);
  const targets = analyzeReturning(statement.returningClause, scope);
  const actions = [{ command: kind, assignments: analyzeSetClause(statement.targetList, target, scope) }];
  return { kind, id: scope.id, ctes: [], from, where, targets, target: target.source, actions };
}
