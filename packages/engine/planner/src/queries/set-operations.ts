/** UNION, INTERSECT, EXCEPT, and the UNION of a recursive query. Every side gives values to the same columns. */
import {
  type AggregateCall,
  BOOLEAN,
  columnReference,
  type CommonTable,
  constant,
  type Expression,
  not,
  plainType,
  type SelectQuery,
  type SetOperationSource,
  typeOf,
} from '@quintet/analyzer';
import { INVALID_OID } from '@quintet/runtime';
import { TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';
import { workingTableOf } from '../plans/anatomy.ts';
import { above, filtered, projected } from '../plans/build.ts';
import type { Append, Plan, QueryPlan } from '../plans/plan.ts';
import { isVolatile } from '../rewriting/comparisons.ts';
import { planSubquerySource } from '../scans/other-sources.ts';
import { aggregated, hashedDistinct } from './grouping.ts';

/** How many rounds a recursion is guessed to take. */
const ROUNDS = 10;

function appended(planning: Planning, inputs: readonly Plan[], columns: readonly { readonly id: number }[]): Append {
  const sum = (of: (plan: Plan) => number): number => inputs.reduce((total, plan) => total + of(plan), 0);
  const rows = sum((plan) => plan.rows);
  for (const { id } of columns) planning.facts.set(id, { rows });
  const total = sum((plan) => plan.total) + rows * 0.5 * planning.settings.cpuTupleCost;
  const { startup, width } = inputs[0]!;
  return {
    kind: 'append',
    inputs,
    columns: columns.map(({ id }) => id),
    startup,
    total,
    rows,
    width,
    order: [],
    filter: [],
  };
}

/** The sides of a chain of unions, which can all go under one Append. */
function sidesOf(union: SetOperationSource, all: boolean): SelectQuery[] {
  return [union.left, union.right].flatMap((side) => {
    const [inner] = side.from;
    const isBare = side.ctes.length + side.orderBy.length === 0 && !side.limit && !side.offset;
    return isBare && inner?.kind === 'set-operation' && inner.operation === 'union' && (inner.all || !all)
      ? sidesOf(inner, all)
      : [side];
  });
}

function countWhere({ catalog }: Planning, filter: Expression): AggregateCall {
  const count = catalog
    .findRoutines({ schema: 'pg_catalog', name: 'count' })
    .find(({ argumentTypes }) => argumentTypes.length === 0)!;
  const call = {
    routine: count.oid,
    inputCollation: INVALID_OID,
    owner: 0,
    args: [],
    orderBy: [],
    withinGroup: false,
    distinct: false,
  };
  return { kind: 'aggregate', ...plainType(TypeOid.int8), ...call, filter };
}

export function planSetOperation(
  planning: Planning,
  source: SetOperationSource,
  conditions: readonly Expression[],
): Plan {
  const { operation, all, columns } = source;
  const pushed = conditions.filter((condition) => (all && operation === 'union') || !isVolatile(planning, condition));
  const planSide = (query: SelectQuery): Plan => planSubquerySource(planning, { ...source, query }, pushed);
  const references = columns.map(columnReference);
  const rest = conditions.filter((condition) => !pushed.includes(condition));
  if (operation === 'union') {
    const append = appended(planning, sidesOf(source, all).map(planSide), columns);
    return all
      ? append
      : filtered(planning, { ...hashedDistinct(planning, append, references, references), rows: append.rows }, rest);
  }
  const isLeft = planning.columnFor(constant(BOOLEAN, true));
  const sides = [source.left, source.right].map((query, index) =>
    projected(planning, planSide(query), [{ id: isLeft.id, expression: constant(BOOLEAN, index === 0) }]),
  );
  const append = appended(planning, sides, [...columns, isLeft]);
  const counts = [isLeft, not(isLeft)].map((side) => countWhere(planning, side));
  const aggregates = counts.map((expression) => ({ id: planning.columnFor(expression).id, expression }));
  const { keys, carried } = hashedDistinct(planning, append, references, references);
  const counted = aggregated(planning, append, { keys, carried, aggregates });
  const input = columns.length === 0 ? counted : { ...counted, strategy: 'hashed' as const };
  return filtered(planning, { kind: 'set-operation', ...above(input), rows: sides[0]!.rows, operation, all }, rest);
}

export function planRecursiveUnion(planning: Planning, cte: CommonTable, union: SetOperationSource): QueryPlan {
  for (const column of union.columns) {
    planning.types.set(column.id, typeOf(column));
    planning.labels.set(column.id, { alias: cte.name, name: column.name });
  }
  const first = planSubquerySource(planning, { ...union, query: union.left }, []);
  planning.commonTables.set(cte.id, { plan: first });
  const step = planSubquerySource(planning, { ...union, query: union.right }, []);
  const rows = first.rows + ROUNDS * step.rows;
  const total = first.total + ROUNDS * step.total + rows * planning.settings.cpuTupleCost;
  const estimate = { startup: first.startup, total, rows, width: first.width, order: [], filter: [] };
  const columns = union.columns.map(({ id }) => id);
  const plan: Plan = {
    kind: 'recursive-union',
    ...estimate,
    first,
    step,
    columns,
    all: union.all,
    working: workingTableOf(cte.id),
  };
  return { plan, outputs: union.columns.map(columnReference) };
}
