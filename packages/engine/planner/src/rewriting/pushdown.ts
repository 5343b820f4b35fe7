/** Moving a condition on a subquery's columns into the subquery, where it may save work or reach an index. */
import {
  allOf,
  conjunctsOf,
  contains,
  type Expression,
  freeColumns,
  isLeakproof,
  replace,
  returnsSet,
  sameExpression,
  type SelectQuery,
  type SourceColumn,
  substituting,
} from '@quintet/analyzer';
import type { Planning } from '../planning.ts';
import { isVolatile } from './comparisons.ts';
import { outputsOf } from './pull-up.ts';

function isPlain(planning: Planning, expression: Expression): boolean {
  return (
    !contains(expression, ({ kind }) => kind === 'subquery' || kind === 'window') &&
    !isVolatile(planning, expression) &&
    !returnsSet(planning.catalog, expression)
  );
}

/** Removing rows early must not change the rows that stay: it has to remove whole partitions and whole DISTINCT groups. */
function canFilterBy(planning: Planning, query: SelectQuery, position: number): boolean {
  const { expression } = query.targets[position]!;
  return (
    isPlain(planning, expression) &&
    (query.distinct?.some(({ target }) => target === position) ?? true) &&
    query.windows.every(({ partitionBy }) => partitionBy.some((key) => sameExpression(key, expression)))
  );
}

export function pushConditions(
  planning: Planning,
  query: SelectQuery,
  columns: readonly SourceColumn[],
  conditions: readonly Expression[],
): { query: SelectQuery; rest: readonly Expression[] } {
  const outputs = outputsOf(query);
  if (conditions.length === 0 || query.limit || query.offset) return { query, rest: conditions };
  const blocked = new Set(
    columns.filter(({ attnum }) => attnum <= 0 || !canFilterBy(planning, query, attnum - 1)).map(({ id }) => id),
  );
  const mayEnter = (condition: Expression): boolean =>
    isPlain(planning, condition) && (!query.barrier || isLeakproof(planning.catalog, condition));
  const rest = conditions.filter((each) => !mayEnter(each) || [...freeColumns(each)].some((id) => blocked.has(id)));
  const values = substituting(new Map(columns.map(({ id, attnum }) => [id, outputs[attnum - 1]!])));
  const pushed = conditions.filter((each) => !rest.includes(each)).map((each) => replace(each, values));
  if (pushed.length === 0) return { query, rest };
  const clause = query.grouping ? 'having' : 'where';
  return { query: { ...query, [clause]: allOf([...conjunctsOf(query[clause]), ...pushed]) }, rest };
}

/** A part of HAVING that speaks only of the keys can be tested before grouping. */
export function moveHavingToWhere(planning: Planning, query: SelectQuery): SelectQuery {
  const { grouping } = query;
  if (!query.having || grouping!.sets.length > 1 || grouping!.keys.length === 0) return query;
  const isEarly = (condition: Expression): boolean =>
    isPlain(planning, condition) && !contains(condition, (node) => 'owner' in node);
  const conditions = conjunctsOf(query.having);
  return {
    ...query,
    where: allOf([...conjunctsOf(query.where), ...conditions.filter(isEarly)]),
    having: allOf(conditions.filter((condition) => !isEarly(condition))),
  };
}
