/** The three ways to join, and what each costs. */
import { type ColumnId, contains, type Expression, freeColumns } from '@quintet/analyzer';
import { clampRows, groupCount } from '../estimation/columns.ts';
import { type ExpressionCost, expressionCost, pagesOf, penalty } from '../estimation/costs.ts';
import { Selectivity } from '../estimation/selectivity.ts';
import type { Planning } from '../planning.ts';
import type { JoinKey, JoinPlan, JoinType, Plan } from '../plans/plan.ts';
import { isEquality, isVolatile } from '../rewriting/comparisons.ts';

export interface JoinRequest {
  readonly type: JoinType;
  /** All that decide a match, with those of `keys`. */
  readonly conditions: readonly Expression[];
  readonly keys: readonly JoinKey[];
  readonly filter: readonly Expression[];
  /** Of `conditions` and `filter`. */
  readonly cost: ExpressionCost;
  /** The pairs that match, and the rows that come out. */
  readonly matches: number;
  readonly rows: number;
}

type SideTest = (operand: Expression) => boolean;

export function joinKeysOf(
  planning: Planning,
  conditions: readonly Expression[],
  isOuter: SideTest,
  isInner: SideTest,
): JoinKey[] {
  const keys: JoinKey[] = [];
  for (const condition of conditions) {
    if (!isEquality(planning, condition)) continue;
    const [a, b] = condition.args as [Expression, Expression];
    const [outer, inner] = isOuter(a) ? [a, b] : [b, a];
    const plain = a.kind === 'column' && b.kind === 'column';
    if (!plain && (isVolatile(planning, condition) || contains(condition, ({ kind }) => kind === 'subquery'))) continue;
    if (isOuter(outer) && isInner(inner)) keys.push({ outer, inner, condition });
  }
  return keys;
}

function stopsAtFirstMatch({ type }: JoinRequest): boolean {
  return type === 'semi' || type === 'anti';
}

function assemble(
  kind: JoinPlan['kind'],
  outer: Plan,
  inner: Plan,
  request: JoinRequest,
  startup: number,
  run: number,
): JoinPlan {
  const { type, filter, rows } = request;
  const keys = kind === 'nested-loop' ? [] : request.keys;
  const conditions = request.conditions.filter((each) => !keys.some(({ condition }) => condition === each));
  const width = (type === 'right anti' ? 0 : outer.width) + (stopsAtFirstMatch(request) ? 0 : inner.width);
  // A hash join that spills gives its rows batch by batch.
  const order = kind === 'hash-join' ? [] : outer.order;
  return { kind, type, outer, inner, keys, conditions, filter, rows, width, order, startup, total: startup + run };
}

export function nestedLoop(planning: Planning, outer: Plan, inner: Plan, request: JoinRequest): JoinPlan {
  const { cpuOperatorCost, cpuTupleCost } = planning.settings;
  const again = inner.kind === 'materialize' ? { startup: 0, total: cpuOperatorCost * inner.rows } : inner;
  const share = stopsAtFirstMatch(request) ? 1 - (0.5 * request.matches) / outer.rows : 1;
  const rescans = (outer.rows - 1) * (again.startup + (again.total - again.startup) * share);
  const tests = outer.rows * inner.rows * share * (cpuTupleCost + request.cost.perRow);
  const startup = outer.startup + inner.startup + request.cost.once + penalty(planning, 'nestloop');
  return assemble(
    'nested-loop',
    outer,
    inner,
    request,
    startup,
    outer.total - outer.startup + inner.total - inner.startup + rescans + tests,
  );
}

function outputCost({ settings }: Planning, { matches, cost, keys }: JoinRequest): number {
  return matches * (settings.cpuTupleCost + Math.max(cost.perRow - keys.length * settings.cpuOperatorCost, 0));
}

/** A hashed row is an array of JavaScript values, which take several times the bytes that they do on a page. */
const HASHED_ROW = { bytes: 72, timesWidth: 5 };
/** Writing a row to a partition and reading it back takes about as long as scanning this many. */
const SPILLED_ROW_TUPLES = 15;

export function spills({ settings }: Planning, { rows, width }: Plan): boolean {
  return rows * (HASHED_ROW.bytes + HASHED_ROW.timesWidth * width) > settings.hashMemoryBytes;
}

export function hashJoin(planning: Planning, outer: Plan, inner: Plan, request: JoinRequest): JoinPlan {
  const { cpuOperatorCost, cpuTupleCost, seqPageCost } = planning.settings;
  const hashing = cpuOperatorCost * request.keys.length;
  const spilled = (side: Plan): number =>
    spills(planning, inner) ? 2 * seqPageCost * pagesOf(side) + side.rows * SPILLED_ROW_TUPLES * cpuTupleCost : 0;
  const bucket = clampRows(
    inner.rows /
      groupCount(
        planning,
        request.keys.map((key) => key.inner),
        inner.rows,
      ),
  );
  const build = inner.total + inner.rows * (hashing + cpuTupleCost) + spilled(inner);
  const startup = outer.startup + build + request.cost.once + penalty(planning, 'hashjoin');
  const probes = outer.rows * hashing * (1 + 0.5 * (stopsAtFirstMatch(request) ? 1 : bucket));
  const run = outer.total - outer.startup + probes + spilled(outer) + outputCost(planning, request);
  return assemble('hash-join', outer, inner, request, startup, run);
}

export function mergeJoin(planning: Planning, outer: Plan, inner: Plan, request: JoinRequest): JoinPlan {
  const comparing = planning.settings.cpuOperatorCost * request.keys.length;
  // Where outer keys repeat, their inner rows are gone through again.
  const revisits = Math.max(request.matches - inner.rows, 0);
  const startup = outer.startup + inner.startup + request.cost.once + penalty(planning, 'mergejoin');
  const inputs = outer.total - outer.startup + inner.total - inner.startup;
  return assemble(
    'merge-join',
    outer,
    inner,
    request,
    startup,
    inputs + comparing * (outer.rows + inner.rows + revisits) + outputCost(planning, request),
  );
}

interface Side {
  readonly plan: Plan;
  readonly columns: ReadonlySet<ColumnId>;
}

/** Always a hash join, which remembers what has matched. Without an equality its table has one bucket. */
export function planFullJoin(planning: Planning, left: Side, right: Side, conditions: readonly Expression[]): Plan {
  const [outer, inner] = left.plan.rows < right.plan.rows ? [right, left] : [left, right];
  const only =
    (side: Side, other: Side): SideTest =>
    (operand) => {
      const ids = [...freeColumns(operand)];
      return ids.some((id) => side.columns.has(id)) && !ids.some((id) => other.columns.has(id));
    };
  const fraction = new Selectivity(planning, (id) => left.columns.has(id) || right.columns.has(id)).ofAll(conditions);
  const matches = clampRows(outer.plan.rows * inner.plan.rows * fraction);
  const keys = joinKeysOf(planning, conditions, only(outer, inner), only(inner, outer));
  const cost = expressionCost(planning, conditions);
  return hashJoin(planning, outer.plan, inner.plan, {
    type: 'full',
    conditions,
    keys,
    filter: [],
    cost,
    matches,
    rows: Math.max(matches, outer.plan.rows),
  });
}
