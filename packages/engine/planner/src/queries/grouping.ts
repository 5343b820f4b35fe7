/** Aggregation. What is computed after it refers to new columns: one for each key, and one for each aggregate. */
import {
  type AggregateCall,
  type ColumnReference,
  columnReference,
  constant,
  type Expression,
  isSortable,
  mapChildren,
  mapWindow,
  plainType,
  replace,
  type Replacer,
  sameExpression,
  type SelectQuery,
  type SortKey,
} from '@quintet/analyzer';
import { arrayOf, TypeOid } from '@quintet/types';
import { factsOf, groupCount, widthOf } from '../estimation/columns.ts';
import { bytesOf, expressionCost, pagesOf, penalty } from '../estimation/costs.ts';
import type { Planning } from '../planning.ts';
import { above, ascending } from '../plans/build.ts';
import type { Aggregate, Computed, Plan } from '../plans/plan.ts';
import { workersFor } from './parallelism.ts';

export type Aggregation = Pick<Aggregate, 'keys' | 'carried' | 'aggregates' | 'sets'>;

function mapAfterGrouping(query: SelectQuery, replacer: Replacer): SelectQuery {
  const rewrite = (expression: Expression): Expression => replace(expression, replacer);
  return {
    ...query,
    targets: query.targets.map((target) => ({ ...target, expression: rewrite(target.expression) })),
    having: query.having && rewrite(query.having),
    windows: query.windows.map((window) => mapWindow(window, rewrite)),
  };
}

/** This comes before any other rewriting, which could make an expression that is no key look like one. */
export function nameGroupingKeys(
  planning: Planning,
  query: SelectQuery,
): { query: SelectQuery; columns: ColumnReference[] } {
  const sources = [...query.grouping!.keys, ...query.grouping!.dependents];
  const columns = sources.map((source) => planning.columnFor(source));
  const replacer: Replacer = (node) => {
    if (node.kind === 'aggregate' && node.owner === query.id) {
      return node.withinGroup ? { ...node, args: node.args.map((argument) => replace(argument, replacer)) } : node;
    }
    return columns[sources.findIndex((source) => sameExpression(source, node))];
  };
  return { query: mapAfterGrouping(query, replacer), columns };
}

/** Gives the query with columns in place of its aggregates, and what the aggregation has to compute. */
export function extractAggregation(
  planning: Planning,
  query: SelectQuery,
  columns: readonly ColumnReference[],
): { query: SelectQuery; aggregation: Aggregation } {
  const { keys, dependents, sets } = query.grouping!;
  const computed = [...keys, ...dependents].map((expression, index) => ({ id: columns[index]!.id, expression }));
  for (const { id, expression } of computed) planning.labels.set(id, expression);
  const aggregates: Computed<AggregateCall>[] = [];
  const setColumn = planning.columnFor(constant(plainType(TypeOid.int4), 1));

  const replacer: Replacer = (node) => {
    if (!('owner' in node) || node.owner !== query.id) return undefined;
    if (node.kind === 'aggregate') {
      const expression = mapChildren(node, (child) => replace(child, replacer)) as AggregateCall;
      let known = aggregates.find((each) => sameExpression(each.expression, expression));
      if (!known) aggregates.push((known = { id: planning.columnFor(expression).id, expression }));
      return columnReference({ ...node, id: known.id });
    }
    // GROUPING() looks its answer up by the number of the row's set.
    const positions = node.args.map((argument) => columns.findIndex((column) => sameExpression(column, argument)));
    const masks = sets.map((set) =>
      positions.reduce((mask, position) => mask * 2 + Number(!set.includes(position)), 0),
    );
    if (sets.length === 1) return constant(node, masks[0]!);
    const args = [constant(plainType(TypeOid._int4), arrayOf(masks, 0)), setColumn];
    return {
      kind: 'subscript',
      ...plainType(TypeOid.int4),
      args,
      dimensions: [{ lower: false, upper: true }],
      slice: false,
      assigns: false,
    };
  };
  const rewritten = mapAfterGrouping(query, replacer);
  const aggregation = { keys: computed.slice(0, keys.length), carried: computed.slice(keys.length), aggregates };
  return {
    query: rewritten,
    aggregation: sets.length > 1 ? { ...aggregation, sets: { id: setColumn.id, members: sets } } : aggregation,
  };
}

/** The order in which a sorted aggregation wants its input: that of ORDER BY, as far as that names keys. */
export function groupingOrder(
  planning: Planning,
  { keys, sets }: Aggregation,
  later: readonly SortKey[],
): SortKey[] | undefined {
  if (sets || keys.length === 0 || !keys.every(({ expression }) => isSortable(planning.catalog.type(expression.type))))
    return undefined;
  const rest = new Set(keys);
  const order: SortKey[] = [];
  for (const wanted of later) {
    const key = [...rest].find(({ id }) => wanted.expression.kind === 'column' && wanted.expression.id === id);
    if (!key) break;
    rest.delete(key);
    order.push({ ...wanted, expression: key.expression });
  }
  return [...order, ...[...rest].map(({ expression }) => ascending(expression))];
}

/** With `order`, the input is sorted that way. Without, groups are found by hashing. */
export function aggregated(
  planning: Planning,
  input: Plan,
  aggregation: Aggregation,
  order?: readonly SortKey[],
): Aggregate {
  const { cpuOperatorCost, cpuTupleCost, hashMemoryBytes, seqPageCost, randomPageCost } = planning.settings;
  const { keys, carried, aggregates, sets } = aggregation;
  const sources = keys.map(({ expression }) => expression);
  const members = sets?.members.map((set) => set.map((position) => sources[position]!)) ?? [sources];
  const rows = members.reduce((sum, set) => sum + groupCount(planning, set, input.rows), 0);
  for (const { id, expression } of keys)
    planning.facts.set(id, { ...factsOf(planning, expression), rows, unique: keys.length === 1 && !sets });
  const all = [...keys, ...carried, ...aggregates].map(({ expression }) => expression);
  const width = widthOf(planning, all);
  const { once, perRow } = expressionCost(planning, all);
  const work = once + input.rows * members.length * (perRow + keys.length * cpuOperatorCost);
  const common = { kind: 'aggregate', ...above(input), ...aggregation, rows, width } as const;
  if (order) {
    const columnOf = (key: SortKey): Expression =>
      columnReference({ ...key.expression, id: keys[sources.indexOf(key.expression)]!.id });
    const total = input.total + work + rows * cpuTupleCost;
    return { ...common, strategy: 'sorted', order: order.map((key) => ({ ...key, expression: columnOf(key) })), total };
  }
  const strategy = keys.length === 0 && !sets ? 'plain' : 'hashed';
  const spills = bytesOf({ rows, width: width + 32 * (aggregates.length + 1) }) > hashMemoryBytes;
  const spill = spills ? 2 * pagesOf(input) * (randomPageCost + seqPageCost) + 2 * input.rows * cpuTupleCost : 0;
  const startup = input.total + work + spill + (strategy === 'hashed' ? penalty(planning, 'hashagg') : 0);
  const plan: Aggregate = { ...common, strategy, order: [], startup, total: startup + rows * cpuTupleCost };
  return { ...plan, workers: workersFor(planning, plan, work) };
}

/** One row for each distinct value of `keys`. Only the columns `kept` have values afterwards. */
export function hashedDistinct(
  planning: Planning,
  input: Plan,
  keys: readonly Expression[],
  kept: readonly ColumnReference[],
): Aggregate {
  return {
    ...aggregated(planning, input, {
      keys: keys.map((expression) => ({ id: planning.columnFor(expression).id, expression })),
      carried: kept.map((expression) => ({ id: expression.id, expression })),
      aggregates: [],
    }),
    width: widthOf(planning, kept),
  };
}
