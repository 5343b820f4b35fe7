/** ORDER BY, DISTINCT, LIMIT and OFFSET. */
import { SqlError } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import { coerceArgument, resolveUnknown } from '../coercion/coerce.ts';
import { requireEquality, requireOrdering } from '../coercion/comparability.ts';
import { analyzeExpression, locationOf } from '../expressions/analyze-expression.ts';
import { resolveOperator } from '../expressions/operators.ts';
import type { Scope } from '../scope/scope.ts';
import { qualifiedName } from '../syntax/names.ts';
import { at, bodiesOf, bodyOf, type Syntax } from '../syntax/parse.ts';
import type { Expression, SortKey } from '../trees/expression.ts';
import type { SelectQuery, TargetOrder } from '../trees/query.ts';
import { freeColumns } from '../trees/traversal.ts';
import type { TargetList } from './target-list.ts';

export function sortKey(syntax: Syntax.SortBy, value: Expression, { analysis }: Scope): SortKey {
  const expression = resolveUnknown(analysis, value);
  let descending = syntax.sortby_dir === 'SORTBY_DESC';
  if (syntax.useOp) {
    const { name, comparison } = resolveOperator(analysis, qualifiedName(syntax.useOp), [
      expression.type,
      expression.type,
    ]);
    if (comparison !== '<' && comparison !== '>') {
      throw new SqlError('wrong_object_type', `operator ${name} is not a valid ordering operator`);
    }
    descending = comparison === '>';
  }
  at(locationOf(syntax.node!), () => requireOrdering(analysis, expression));
  const { sortby_nulls: nulls = 'SORTBY_NULLS_DEFAULT' } = syntax;
  return {
    expression,
    descending,
    nullsFirst: nulls === 'SORTBY_NULLS_DEFAULT' ? descending : nulls === 'SORTBY_NULLS_FIRST',
  };
}

export function analyzeOrderBy(
  keys: readonly Syntax.Node[] | undefined,
  list: TargetList,
  scope: Scope,
): TargetOrder[] {
  const order: TargetOrder[] = [];
  for (const key of bodiesOf(keys, 'SortBy')) {
    const target = list.require(key.node!, 'ORDER BY');
    const { descending, nullsFirst } = sortKey(key, list.targets[target]!.expression, scope);
    if (!order.some((earlier) => earlier.target === target)) order.push({ target, descending, nullsFirst });
  }
  return order;
}

/** The keys come in ORDER BY's order as far as that goes, so that one sort can serve both. */
export function analyzeDistinct(
  items: readonly Syntax.Node[],
  orderBy: readonly TargetOrder[],
  list: TargetList,
  scope: Scope,
): TargetOrder[] {
  const whole = Object.keys(items[0]!).length === 0;
  if (whole && list.width === 0) throw new SqlError('syntax_error', 'SELECT DISTINCT must have at least one column');
  const wanted = new Set(whole ? Array(list.width).keys() : items.map((item) => list.require(item, 'DISTINCT ON')));
  const leading = orderBy.slice(0, wanted.size);
  if (whole && orderBy.some(({ target }) => !wanted.has(target))) {
    throw new SqlError(
      'invalid_column_reference',
      'for SELECT DISTINCT, ORDER BY expressions must appear in select list',
    );
  }
  if (leading.some(({ target }) => !wanted.has(target))) {
    throw new SqlError(
      'invalid_column_reference',
      'SELECT DISTINCT ON expressions must match initial ORDER BY expressions',
    );
  }
  for (const { target } of leading) wanted.delete(target);
  for (const target of wanted) {
    list.resolveUnknown(target);
    requireEquality(scope.analysis, list.targets[target]!.expression);
  }
  return [...leading, ...[...wanted].map((target) => ({ target, descending: false, nullsFirst: false }))];
}

export function requireNoLocalColumns(value: Expression, scope: Scope, construct: string): void {
  if (scope.innermostOwner(freeColumns(value)) !== scope) return;
  throw new SqlError('invalid_column_reference', `argument of ${construct} must not contain variables`);
}

export function analyzeLimit(
  select: Syntax.SelectStmt,
  scope: Scope,
): Pick<SelectQuery, 'limit' | 'offset' | 'withTies'> {
  const count = (node: Syntax.Node | undefined, clause: 'LIMIT' | 'OFFSET'): Expression | undefined =>
    node &&
    at(locationOf(node), () => {
      const value = scope.within(clause, () => analyzeExpression(node, scope));
      requireNoLocalColumns(value, scope, clause);
      return coerceArgument(scope.analysis, value, TypeOid.int8, clause);
    });
  const withTies = select.limitOption === 'LIMIT_OPTION_WITH_TIES';
  if (withTies && bodyOf(select.limitCount, 'A_Const')?.isnull) {
    throw new SqlError(
      'invalid_row_count_in_limit_clause',
      'row count cannot be null in FETCH FIRST ... WITH TIES clause',
    );
  }
  return { offset: count(select.limitOffset, 'OFFSET'), limit: count(select.limitCount, 'LIMIT'), withTies };
}
