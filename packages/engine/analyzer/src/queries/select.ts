/** SELECT, VALUES and set operations. The last two become a SELECT of all the columns of one source. */
import { SqlError } from '@quintet/runtime';
import { analyzeCondition } from '../expressions/analyze-expression.ts';
import { rangeOver } from '../scope/ranges.ts';
import type { Scope } from '../scope/scope.ts';
import type { Syntax } from '../syntax/parse.ts';
import { simpleSelect } from '../trees/build.ts';
import type { RowSource, SelectQuery } from '../trees/query.ts';
import { analyzeFromClause } from './from-clause.ts';
import { analyzeGroupBy, checkGrouping } from './grouping.ts';
import { applyLockingClauses } from './locking.ts';
import { analyzeDistinct, analyzeLimit, analyzeOrderBy } from './ordering.ts';
import { analyzeSetOperation, analyzeValues } from './set-operations.ts';
import { analyzeTargets, TargetList } from './target-list.ts';
import { analyzeWindowClause } from './windows.ts';
import { withCommonTables } from './with-clause.ts';

export interface SelectOptions {
  /** Leaves literals in the select list untyped, for a caller that knows what they should be. */
  readonly keepUnknowns?: boolean;
  /** Called with the left side of a set operation before the right one is analyzed. */
  readonly afterLeft?: (left: SelectQuery) => void;
}

function isSetOperation({ op }: Syntax.SelectStmt): boolean {
  return op !== undefined && op !== 'SETOP_NONE';
}

function selectAllOf(source: RowSource, select: Syntax.SelectStmt, scope: Scope): SelectQuery {
  const range = rangeOver(source);
  scope.ranges = [range];
  const list = new TargetList([...range.columns], scope);
  const orderBy = analyzeOrderBy(select.sortClause, list, scope);
  if (source.kind === 'set-operation' && list.targets.length > list.width) {
    throw new SqlError('feature_not_supported', 'invalid UNION/INTERSECT/EXCEPT ORDER BY clause', {
      detail: 'Only result column names can be used, not expressions or functions.',
    });
  }
  return {
    ...simpleSelect(scope.id, [source], list.targets),
    width: list.width,
    orderBy,
    ...analyzeLimit(select, scope),
  };
}

function analyzePlainSelect(select: Syntax.SelectStmt, scope: Scope, { keepUnknowns }: SelectOptions): SelectQuery {
  const from = analyzeFromClause(select.fromClause, scope);
  analyzeWindowClause(select.windowClause, scope);
  const list = new TargetList(analyzeTargets(select.targetList, scope, 'SELECT'), scope);
  const where = analyzeCondition(select.whereClause, scope, 'WHERE');
  const having = analyzeCondition(select.havingClause, scope, 'HAVING');
  const orderBy = analyzeOrderBy(select.sortClause, list, scope);
  const grouping = analyzeGroupBy(select, list, scope);
  const distinct = select.distinctClause && analyzeDistinct(select.distinctClause, orderBy, list, scope);
  if (!keepUnknowns) for (const position of list.targets.keys()) list.resolveUnknown(position);
  const query: SelectQuery = {
    ...simpleSelect(scope.id, from, list.targets),
    ...analyzeLimit(select, scope),
    width: list.width,
    windows: scope.windows,
    ...(select.windowClause && { written: [...scope.namedWindows.values()].filter(({ isUsed }) => isUsed) }),
    where,
    having,
    distinct,
    orderBy,
  };
  const grouped = select.groupClause || having || scope.hasAggregates;
  return grouped ? { ...query, grouping: checkGrouping(query, grouping, scope) } : query;
}

/** `scope` is the query's own, and still empty. */
export function analyzeSelect(select: Syntax.SelectStmt, scope: Scope, options: SelectOptions = {}): SelectQuery {
  if (select.intoClause) throw new SqlError('syntax_error', 'SELECT ... INTO is not allowed here');
  const query = withCommonTables(select.withClause, scope, () => {
    if (select.valuesLists) return selectAllOf(analyzeValues(select.valuesLists, scope), select, scope);
    if (isSetOperation(select)) return selectAllOf(analyzeSetOperation(select, scope, options), select, scope);
    return analyzePlainSelect(select, scope, options);
  });
  return select.lockingClause ? applyLockingClauses(query, select.lockingClause, scope) : query;
}
