/** Plans for the FROM items that are not tables. Each has just one. */
import {
  columnReference,
  type Expression,
  type FunctionSource,
  isSetReturningCall,
  type RowSource,
  sameExpression,
  type SelectQuery,
  type SourceColumn,
} from '@quintet/analyzer';
import { clampRows, factsOf, widthOf } from '../estimation/columns.ts';
import { expressionCost } from '../estimation/costs.ts';
import { arrayLength } from '../estimation/selectivity.ts';
import type { Planning } from '../planning.ts';
import { workOf } from '../plans/anatomy.ts';
import { filtered, gated, projected } from '../plans/build.ts';
import type { Plan, SourceScan } from '../plans/plan.ts';
import { planQuery } from '../queries/plan-query.ts';
import { planSetOperation } from '../queries/set-operations.ts';
import { valueOfColumn } from '../rewriting/pull-up.ts';
import { pushConditions } from '../rewriting/pushdown.ts';

const DEFAULT_ROWS = 1000;

export function rowsOfCall(planning: Planning, call: Expression): number {
  if (call.kind !== 'call' || !isSetReturningCall(planning.catalog, call)) return 1;
  const routine = planning.catalog.routine(call.routine);
  if (routine.kind === 'function' && routine.rows) return clampRows(routine.rows);
  const [first] = call.args;
  if (call.args.length === 1 && planning.catalog.type(first!.type).element) return clampRows(arrayLength(first!));
  const [start, stop, step = 1] = call.args.map((each) =>
    each.kind === 'constant' && typeof each.value === 'number' ? each.value : NaN,
  );
  const count = routine.name === 'generate_series' ? Math.floor((stop! - start!) / step) + 1 : NaN;
  return Number.isFinite(count) ? clampRows(count) : DEFAULT_ROWS;
}

function rowsOfFunctions(planning: Planning, { calls }: FunctionSource): number {
  return Math.max(...calls.map(({ expression }) => rowsOfCall(planning, expression)));
}

/** Plans `query` so that it gives values to `columns`, and leaves only the rows that meet `conditions`. */
export function planSubquerySource(
  planning: Planning,
  source: { readonly alias: string; readonly columns: readonly SourceColumn[]; readonly query: SelectQuery },
  conditions: readonly Expression[],
): Plan {
  const { alias, columns } = source;
  const { query, rest } = pushConditions(planning, source.query, columns, conditions);
  const { plan, outputs } = planQuery(planning, query);
  const computed = columns.map((column) => ({ id: column.id, expression: valueOfColumn(column, outputs) }));
  const onlyKey =
    query.distinct?.length === 1
      ? query.targets[query.distinct[0]!.target]!.expression
      : query.grouping?.keys.length === 1 && query.grouping.keys[0];
  for (const [index, { id, expression }] of computed.entries()) {
    const target = query.targets[columns[index]!.attnum - 1];
    const unique = !!onlyKey && !!target && sameExpression(onlyKey, target.expression);
    planning.facts.set(
      id,
      unique ? { rows: plan.rows, unique } : { rows: plan.rows, ...factsOf(planning, expression), unique },
    );
  }
  const order = plan.order.map((key) => {
    const column = columns.find((_, index) => sameExpression(computed[index]!.expression, key.expression));
    return column && { ...key, expression: { ...columnReference(column), collation: key.expression.collation } };
  });
  const known = order.includes(undefined) ? order.slice(0, order.indexOf(undefined)) : order;
  return filtered(
    planning,
    { ...projected(planning, plan, computed), alias, order: known.filter((key) => key !== undefined) },
    rest,
  );
}

function bareScan(planning: Planning, source: RowSource): Pick<SourceScan, 'kind' | 'rows'> {
  switch (source.kind) {
    case 'functions':
      return { kind: 'function-scan', rows: rowsOfFunctions(planning, source) };
    case 'values':
      return { kind: 'values-scan', rows: source.rows.length };
    case 'cte':
      return { kind: 'cte-scan', rows: planning.commonTables.get(source.cte)!.plan.rows * (source.working ? 10 : 1) };
    case 'relation': {
      const relation = planning.catalog.relation(source.relation);
      const rows = relation.external?.access().estimateRows(relation, planning.context.environment);
      return { kind: 'computed-scan', rows: clampRows(rows !== undefined && rows >= 0 ? rows : DEFAULT_ROWS) };
    }
    default:
      return { kind: 'feed-scan', rows: DEFAULT_ROWS };
  }
}

export function planOtherSource(planning: Planning, source: RowSource, conditions: readonly Expression[]): Plan {
  if (source.kind === 'subquery') return planSubquerySource(planning, source, conditions);
  if (source.kind === 'set-operation') return planSetOperation(planning, source, conditions);
  if (source.kind === 'values' && source.columns.length === 0 && source.rows.length === 1) {
    return filtered(planning, gated(planning, undefined, []), conditions);
  }
  const { kind, rows } = bareScan(planning, source);
  for (const { id } of source.columns) planning.facts.set(id, { rows });
  const width = widthOf(planning, source.columns.map(columnReference));
  const scan = { kind, source, rows, width, startup: 0, total: 0, order: [], filter: [] } as SourceScan;
  const { once, perRow } = expressionCost(planning, workOf(scan));
  const startup = once + perRow;
  return filtered(planning, { ...scan, startup, total: startup + rows * planning.settings.cpuTupleCost }, conditions);
}
