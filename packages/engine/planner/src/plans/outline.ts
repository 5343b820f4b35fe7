/** A plan without its values and estimates. Two plans of one statement that have the same outline do the same work. */
import { type Expression, walk } from '@quintet/analyzer';
import { inputsOf, type SubPlans, workOf } from './anatomy.ts';
import type { Bitmap, IndexSearch, Plan } from './plan.ts';

function searchOutline({ index, conditions }: IndexSearch): string {
  return `${index.oid}/${conditions.length}`;
}

function bitmapOutline(bitmap: Bitmap): string {
  if (bitmap.kind === 'bitmap-index') return searchOutline(bitmap.search);
  return `${bitmap.kind}(${bitmap.parts.map(bitmapOutline).join()})`;
}

function methodOf(plan: Plan): unknown[] {
  const relation = 'source' in plan && plan.source.kind === 'relation' ? plan.source.relation : undefined;
  if (plan.kind === 'index-scan') return [searchOutline(plan.search), plan.backward, plan.indexOnly];
  if (plan.kind === 'bitmap-scan') return [bitmapOutline(plan.bitmap)];
  if (plan.kind === 'aggregate') return [plan.strategy, plan.workers];
  return 'outer' in plan ? [plan.type] : [relation];
}

export function outlineOf(plan: Plan, subplans: SubPlans): string {
  // What is computed for each row counts, since known values may have let the planner compute some of it beforehand.
  const isSearch = plan.kind === 'index-scan' || plan.kind === 'bitmap-scan';
  let steps = 0;
  const inputs = [...inputsOf(plan)];
  const visit = (node: Expression): boolean => {
    steps++;
    if (node.kind === 'subquery') inputs.push(subplans(node).plan);
    return node.kind !== 'subquery';
  };
  for (const expression of [...plan.filter, ...(isSearch ? [] : workOf(plan))]) walk(expression, { expression: visit });
  return `${plan.kind}(${[...methodOf(plan), steps, ...inputs.map((input) => outlineOf(input, subplans))].join()})`;
}
