/** The parts of PostgreSQL's cost model that many nodes share. */
import { childrenOf, type Expression, type Subquery } from '@quintet/analyzer';
import type { Planning, Strategy } from '../planning.ts';
import type { Estimate } from '../plans/plan.ts';
import { PAGE_BYTES, TUPLE_OVERHEAD_BYTES } from './columns.ts';
import { arrayLength } from './selectivity.ts';

/** A switch such as `enable_seqscan` only discourages: there may be no other way. */
const DISABLE_COST = 1e10;

export function penalty({ settings }: Planning, strategy: Strategy): number {
  return settings.enabled(strategy) ? 0 : DISABLE_COST;
}

export interface ExpressionCost {
  once: number;
  perRow: number;
}

function addSubqueryCost(planning: Planning, node: Subquery, cost: ExpressionCost): void {
  const { plan, parameters, hashed } = planning.subplan(node);
  const run = plan.total - plan.startup;
  const share = node.form === 'exists' ? 1 / plan.rows : node.form === 'any' || node.form === 'all' ? 0.5 : 1;
  if (hashed) cost.once += plan.total + plan.rows * planning.settings.cpuOperatorCost;
  else if (parameters.size === 0 && node.args.length === 0) cost.once += plan.startup + run * share;
  else cost.perRow += plan.startup + run * share;
}

export function expressionCost(planning: Planning, expressions: readonly Expression[]): ExpressionCost {
  const { cpuOperatorCost } = planning.settings;
  const cost = { once: 0, perRow: 0 };
  const visit = (node: Expression): void => {
    if (node.kind === 'subquery') addSubqueryCost(planning, node, cost);
    else if (node.kind === 'any' || node.kind === 'all')
      cost.perRow += cpuOperatorCost * 0.5 * arrayLength(node.args[1]!);
    else if ('routine' in node) cost.perRow += cpuOperatorCost;
    else if (node.kind === 'conversion' && node.method === 'text') cost.perRow += 2 * cpuOperatorCost;
    childrenOf(node).forEach(visit);
  };
  expressions.forEach(visit);
  return cost;
}

export function bytesOf({ rows, width }: Pick<Estimate, 'rows' | 'width'>): number {
  return rows * (Math.ceil(width / 8) * 8 + TUPLE_OVERHEAD_BYTES);
}

export function pagesOf(estimate: Pick<Estimate, 'rows' | 'width'>): number {
  return Math.ceil(bytesOf(estimate) / PAGE_BYTES);
}

/** The cost of the first `rows` rows. */
export function costOfFirst({ startup, total, rows: all }: Estimate, rows: number | undefined): number {
  return rows === undefined || rows >= all ? total : startup + ((total - startup) * rows) / all;
}

export function cheapest<P extends Estimate>(plans: readonly P[], rows?: number): P {
  return plans.reduce((best, plan) => (costOfFirst(plan, rows) < costOfFirst(best, rows) ? plan : best));
}
