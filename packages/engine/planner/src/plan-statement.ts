/** The way into the planner. */
import {
  type AnalyzedStatement,
  type ColumnId,
  conjunctsOf,
  contains,
  type Expression,
  type Subquery,
  type Typed,
} from '@quintet/analyzer';
import type { Oid, SqlError } from '@quintet/runtime';
import { bytesOf } from './estimation/costs.ts';
import { type ColumnLabel, type PlannerContext, Planning } from './planning.ts';
import { parametersOf, type SubPlans } from './plans/anatomy.ts';
import { materialized } from './plans/build.ts';
import type { QueryPlan, SubPlan } from './plans/plan.ts';
import { planQuery } from './queries/plan-query.ts';
import { isEquality } from './rewriting/comparisons.ts';
import { expandViewsAndCommonTables } from './rewriting/expand.ts';

export interface PlannedStatement extends QueryPlan {
  readonly subplans: SubPlans;
  readonly types: ReadonlyMap<ColumnId, Typed>;
  readonly labels: ReadonlyMap<ColumnId, ColumnLabel>;
  readonly relations: ReadonlyMap<Oid, 'read' | 'lock rows' | 'write'>;
  /** Why the role that it was planned for may not run it. */
  readonly refusal: SqlError | undefined;
}

function hasPlaceholder(operand: Expression): boolean {
  return contains(operand, ({ kind }) => kind === 'placeholder');
}

function planSubquery(planning: Planning, { form, query, args: [test] }: Subquery): SubPlan {
  const { plan, outputs } = planQuery(planning, query, form === 'exists' ? 1 : undefined);
  const parameters = parametersOf(plan, planning.subplan, outputs);
  if (form !== 'any' && form !== 'all') return { plan, outputs, parameters, hashed: false };
  const isKey = (condition: Expression): boolean =>
    isEquality(planning, condition) && hasPlaceholder(condition.args[1]!);
  const fits = bytesOf(plan) <= planning.settings.hashMemoryBytes;
  const hashed =
    form === 'any' && parameters.size === 0 && fits && test!.kind !== 'constant' && conjunctsOf(test).every(isKey);
  return { plan: hashed || parameters.size > 0 ? plan : materialized(planning, plan), outputs, parameters, hashed };
}

export function planStatement(context: PlannerContext, statement: AnalyzedStatement): PlannedStatement {
  const { lastId, rewritten } = statement;
  const planning = new Planning(context, lastId, planSubquery);
  for (const relation of rewritten?.through ?? []) planning.touch(relation, 'write');
  const { plan, outputs } = planQuery(planning, expandViewsAndCommonTables(planning, statement));
  // Asking for the parameters plans every subquery that no estimate has needed yet.
  parametersOf(plan, planning.subplan);
  const { subplan: subplans, types, labels, relations, refusal } = planning;
  return { plan, outputs, subplans, types, labels, relations, refusal };
}
