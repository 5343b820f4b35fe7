/** Constructors for the simple nodes, each with its cost. */
import type { ColumnId, Expression, SortKey } from '@quintet/analyzer';
import { clampRows, PAGE_BYTES } from '../estimation/columns.ts';
import { bytesOf, expressionCost, pagesOf, penalty } from '../estimation/costs.ts';
import { Selectivity } from '../estimation/selectivity.ts';
import type { Planning } from '../planning.ts';
import { definedBy, nodesOf } from './anatomy.ts';
import type { Computed, Estimate, Plan, Project, Result, Sort } from './plan.ts';

type Common = Estimate & Pick<Plan, 'order' | 'filter'>;

/** For a node that passes its input's rows on in order, at a cost for each. */
export function above<P extends Plan>(input: P, perRow = 0, once = 0): Common & { readonly input: P } {
  const { rows, width, order } = input;
  return {
    input,
    rows,
    width,
    order,
    filter: [],
    startup: input.startup + once,
    total: input.total + once + perRow * rows,
  };
}

export function gated(planning: Planning, input: Plan | undefined, gate: readonly Expression[]): Plan {
  if (input && gate.length === 0) return input;
  const { once, perRow } = expressionCost(planning, gate);
  const oneRow = {
    startup: once + perRow,
    total: once + perRow + planning.settings.cpuTupleCost,
    rows: 1,
    width: 0,
    order: [],
    filter: [],
  };
  const result: Result = { kind: 'result', ...(input ? above(input, 0, once + perRow) : oneRow), gate };
  const never = gate.some((condition) => condition.kind === 'constant');
  return never ? { ...result, startup: 0, total: 0, rows: 1 } : result;
}

export function filtered(planning: Planning, plan: Plan, conditions: readonly Expression[]): Plan {
  if (conditions.length === 0) return plan;
  const { once, perRow } = expressionCost(planning, conditions);
  const own = new Set<ColumnId>(nodesOf(plan).flatMap(definedBy));
  const rows = clampRows(plan.rows * new Selectivity(planning, (id) => own.has(id)).ofAll(conditions));
  const { startup, total } = above(plan, perRow, once);
  return { ...plan, filter: [...plan.filter, ...conditions], startup, total, rows };
}

export function projected(planning: Planning, input: Plan, computed: readonly Computed[]): Project {
  const { once, perRow } = expressionCost(
    planning,
    computed.map(({ expression }) => expression),
  );
  return { kind: 'project', ...above(input, perRow, once), computed };
}

/** `wanted` is how many rows will be read, if that is known. */
export function sorted(planning: Planning, input: Plan, order: readonly SortKey[], wanted = Infinity): Sort {
  const { cpuOperatorCost, seqPageCost, randomPageCost, workMemoryBytes } = planning.settings;
  const rows = Math.max(input.rows, 2);
  const kept = Math.min(wanted, rows);
  let work = 2 * cpuOperatorCost * rows * Math.log2(Math.min(rows, 2 * kept));
  if (bytesOf({ rows: kept, width: input.width }) > workMemoryBytes) {
    const mergeOrder = Math.max(workMemoryBytes / (34 * PAGE_BYTES), 6);
    const passes = Math.max(Math.ceil(Math.log(bytesOf(input) / workMemoryBytes) / Math.log(mergeOrder)), 1);
    work += 2 * pagesOf(input) * passes * (0.75 * seqPageCost + 0.25 * randomPageCost);
  }
  const startup = input.total + work + penalty(planning, 'sort');
  return { kind: 'sort', ...above(input), order, startup, total: startup + cpuOperatorCost * rows };
}

export function materialized(planning: Planning, input: Plan): Plan {
  const { cpuOperatorCost, seqPageCost, workMemoryBytes } = planning.settings;
  const spill = bytesOf(input) > workMemoryBytes ? (seqPageCost * pagesOf(input)) / input.rows : 0;
  return { kind: 'materialize', ...above(input, 2 * cpuOperatorCost + spill) };
}

export function ascending(expression: Expression): SortKey {
  return { expression, descending: false, nullsFirst: false };
}
