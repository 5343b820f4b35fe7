/** A query of any kind, under its common tables. */
import type { CommonTable, Query, SelectQuery, SetOperationSource } from '@quintet/analyzer';
import type { Planning } from '../planning.ts';
import { above } from '../plans/build.ts';
import type { CtePlan, QueryPlan } from '../plans/plan.ts';
import { planExtremes } from './extremes.ts';
import { planModify } from './plan-modify.ts';
import { planSelect } from './plan-select.ts';
import { planRecursiveUnion } from './set-operations.ts';

function withCommonTables(planning: Planning, ctes: readonly CommonTable[], planBody: () => QueryPlan): QueryPlan {
  const tables = ctes.map((cte): CtePlan => {
    const { id, name, query } = cte;
    const union = (query as SelectQuery).from[0] as SetOperationSource;
    const planned = cte.recursive
      ? withCommonTables(planning, query.ctes, () => planRecursiveUnion(planning, cte, union))
      : planQuery(planning, query);
    planning.commonTables.set(id, planned);
    return { id, name, ...planned, modifies: query.kind !== 'select' };
  });
  const { plan, outputs } = planBody();
  if (tables.length === 0) return { plan, outputs };
  const cost = tables.reduce((sum, table) => sum + table.plan.total, 0);
  return { plan: { kind: 'with', ...above(plan, 0, cost), tables }, outputs };
}

/** `rowsWanted` says that only so many first rows will be read. */
export function planQuery(planning: Planning, query: Query, rowsWanted?: number): QueryPlan {
  return withCommonTables(planning, query.ctes, () => {
    const body = { ...query, ctes: [] };
    return body.kind === 'select'
      ? planExtremes(planning, body, planSelect(planning, body, rowsWanted))
      : planModify(planning, body);
  });
}
