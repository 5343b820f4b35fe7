/** MERGE joins its source to its target, with a left join if it has something to do for rows without a match. */
import { SqlError, unsupported } from '@quintet/runtime';
import { analyzeCondition } from '../expressions/analyze-expression.ts';
import { analyzeFromItem } from '../queries/from-clause.ts';
import { checkDistinctNames, type RelationRange } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import { bodiesOf, type Syntax } from '../syntax/parse.ts';
import type { Action, Assignment, Join, ModifyQuery } from '../trees/query.ts';
import { analyzeNewValues, analyzeSetClause } from './assignments.ts';
import { NewRows } from './new-rows.ts';
import { analyzeTargetTable } from './target-table.ts';

function assignmentsOf(clause: Syntax.MergeWhenClause, target: RelationRange, scope: Scope): Assignment[] {
  if (clause.commandType !== 'CMD_INSERT') return analyzeSetClause(clause.targetList, target, scope);
  const rows = new NewRows(target.relation, clause.targetList, clause.override, scope);
  return rows.complete(rows.assign(scope.within('VALUES', () => analyzeNewValues(clause.values ?? [], scope))));
}

export function analyzeMerge(statement: Syntax.MergeStmt, scope: Scope): ModifyQuery {
  if (scope.parent) throw new SqlError('feature_not_supported', 'MERGE not supported in WITH query');
  if (statement.returningClause) throw unsupported('MERGE with RETURNING');
  if (statement.withClause?.recursive)
    throw new SqlError('syntax_error', 'WITH RECURSIVE is not supported for MERGE statement');
  const target = analyzeTargetTable(statement.relation!, scope, 'merge');
  const source = analyzeFromItem(statement.sourceRelation!, scope, []);
  checkDistinctNames([target], source.ranges);
  scope.ranges = [...source.ranges, target];
  const on = analyzeCondition(statement.joinCondition, scope, 'JOIN conditions', 'JOIN/ON');

  const actions: Action[] = [];
  for (const clause of bodiesOf(statement.mergeWhenClauses, 'MergeWhenClause')) {
    if (clause.matchKind === 'MERGE_WHEN_NOT_MATCHED_BY_SOURCE') throw unsupported('WHEN NOT MATCHED BY SOURCE');
    const matched = clause.matchKind === 'MERGE_WHEN_MATCHED';
    if (actions.some((earlier) => earlier.matched === matched && !earlier.condition)) {
      throw new SqlError('syntax_error', 'unreachable WHEN clause specified after unconditional WHEN clause');
    }
    scope.seeing(matched ? scope.ranges : source.ranges, () => {
      const command = clause.commandType!.replace('CMD_', '').toLowerCase() as Action['command'];
      const condition = analyzeCondition(clause.condition, scope, 'MERGE WHEN conditions', 'WHEN');
      actions.push({ command, matched, condition, assignments: assignmentsOf(clause, target, scope) });
    });
  }
  const type = actions.some(({ matched, command }) => !matched && command !== 'nothing') ? 'left' : 'inner';
  const join: Join = { kind: 'join', type, left: source.item, right: target.source, on };
  return {
    kind: 'merge',
    id: scope.id,
    ctes: [],
    from: [join],
    where: undefined,
    targets: [],
    target: target.source,
    actions,
  };
}
