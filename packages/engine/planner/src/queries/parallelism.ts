/** Whether worker threads may share an aggregation over a sequential scan, and whether that would pay. */
import { childrenOf, type Expression } from '@quintet/analyzer';
import { isUserOid, type Oid } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';
import { callSiteOf } from '../plans/call-site.ts';
import type { Aggregate } from '../plans/plan.ts';

/** A worker knows only what is built in, and its values must come through a copy between threads unchanged. */
const SIMPLE_TYPES = new Set<Oid>(
  [
    ...(['bool', 'int2', 'int4', 'int8', 'float4', 'float8', 'numeric', 'text', 'varchar', 'bpchar'] as const),
    ...(['date', 'time', 'timestamp', 'timestamptz', 'interval'] as const),
  ].map((name) => TypeOid[name]),
);
const SIMPLE_KINDS = new Set<Expression['kind']>([
  ...(['constant', 'parameter', 'placeholder', 'and', 'or', 'not', 'null-test', 'boolean-test'] as const),
  ...(['case', 'coalesce', 'greatest', 'least'] as const),
]);
/** Each group of each batch of pages has to be merged. */
const MAX_GROUPS = 1000;
/** The leader must still fetch each page and copy it out, which costs about as much as this many operators. */
const MIN_OPERATORS_PER_PAGE = 250;

function canTravel({ catalog }: Planning, columns: ReadonlySet<number>, node: Expression): boolean {
  const isSimpleCollation = (oid: Oid): boolean => oid === 0 || catalog.collation(oid).locale === undefined;
  const check = (each: Expression): boolean => {
    const type =
      each.kind === 'constant' || each.kind === 'parameter'
        ? (catalog.type(each.type).element?.oid ?? each.type)
        : each.type;
    if (!SIMPLE_TYPES.has(type) || !isSimpleCollation(each.collation) || !childrenOf(each).every(check)) return false;
    if (each.kind === 'column') return columns.has(each.id);
    if (each.kind === 'conversion') return each.method === 'relabel' || each.method === 'collate';
    if (!('routine' in each)) return SIMPLE_KINDS.has(each.kind);
    if (isUserOid(each.routine) || isUserOid(each.operator ?? each.routine) || !isSimpleCollation(each.inputCollation))
      return false;
    const routine = catalog.routine(each.routine);
    if (routine.kind === 'function') return routine.volatility === 'immutable' && !routine.suspends;
    if (routine.kind !== 'aggregate' || each.kind !== 'aggregate') return false;
    const isPlain = !each.distinct && !each.withinGroup && each.orderBy.length === 0;
    return isPlain && routine.bind(callSiteOf(catalog, each, each.args)).combine !== undefined;
  };
  return check(node);
}

/** `work` is the cost of the aggregation alone. As in PostgreSQL, each tripling of the table earns one more worker. */
export function workersFor(planning: Planning, plan: Aggregate, work: number): number {
  const { maxWorkers, minParallelPages, parallelSetupCost, parallelTupleCost, cpuOperatorCost } = planning.settings;
  const { input, keys, aggregates } = plan;
  if (maxWorkers === 0 || input.kind !== 'seq-scan' || plan.sets || plan.carried.length > 0) return 0;
  const pages = planning.catalog.presentPages(input.source.relation);
  if (pages < Math.max(1, minParallelPages) || plan.rows > MAX_GROUPS) return 0;
  if (work / 2 < parallelSetupCost + plan.rows * parallelTupleCost) return 0;
  if (work < pages * MIN_OPERATORS_PER_PAGE * cpuOperatorCost) return 0;
  const columns = new Set(input.source.columns.filter(({ attnum }) => attnum > 0).map(({ id }) => id));
  const expressions = [...input.filter, ...[...keys, ...aggregates].map(({ expression }) => expression)];
  if (!expressions.every((each) => canTravel(planning, columns, each))) return 0;
  return Math.min(maxWorkers, 1 + Math.floor(Math.log(pages / Math.max(1, minParallelPages)) / Math.log(3)));
}
