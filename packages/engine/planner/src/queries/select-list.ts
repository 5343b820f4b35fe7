/** Computing the select list. Window calls and set-returning calls are taken out into nodes of their own. */
import {
  childrenOf,
  columnReference,
  contains,
  type Expression,
  isSetReturningCall,
  mapChildren,
  sameExpression,
  type SortKey,
  type Window,
  type WindowCall,
} from '@quintet/analyzer';
import { expressionCost } from '../estimation/costs.ts';
import type { Planning } from '../planning.ts';
import { above, ascending, projected } from '../plans/build.ts';
import type { Computed, Plan } from '../plans/plan.ts';
import { rowsOfCall } from '../scans/other-sources.ts';

/** Replaces each node that passes `test` with a column. Equal ones share it. */
function extract<E extends Expression>(
  planning: Planning,
  expressions: readonly Expression[],
  test: (node: Expression) => boolean,
): { expressions: Expression[]; computed: Computed<E>[] } {
  const computed: Computed<E>[] = [];
  const rewrite = (node: Expression): Expression => {
    if (!test(node)) return mapChildren(node, rewrite);
    let known = computed.find(({ expression }) => sameExpression(expression, node));
    if (!known) computed.push((known = { id: planning.columnFor(node).id, expression: node as E }));
    return columnReference({ ...node, id: known.id });
  };
  return { expressions: expressions.map(rewrite), computed };
}

export interface WindowStep {
  readonly window: Window;
  readonly order: readonly SortKey[];
  readonly calls: readonly Computed<WindowCall>[];
}

/** Windows with longer orders come first, so that those with a prefix of it need no sort of their own. */
export function extractWindows(
  planning: Planning,
  targets: readonly Expression[],
  windows: readonly Window[],
): { targets: Expression[]; steps: WindowStep[] } {
  const { expressions, computed } = extract<WindowCall>(planning, targets, ({ kind }) => kind === 'window');
  const steps = windows.map((window, index) => ({
    window,
    order: [...window.partitionBy.map(ascending), ...window.orderBy],
    calls: computed.filter(({ expression }) => expression.window === index),
  }));
  return {
    targets: expressions,
    steps: steps.filter(({ calls }) => calls.length > 0).sort((a, b) => b.order.length - a.order.length),
  };
}

export function windowed(planning: Planning, input: Plan, { window, order, calls }: WindowStep): Plan {
  const { cpuOperatorCost, cpuTupleCost } = planning.settings;
  const { once, perRow } = expressionCost(
    planning,
    calls.map(({ expression }) => expression),
  );
  return {
    kind: 'window',
    ...above(input, perRow + order.length * cpuOperatorCost + cpuTupleCost, once),
    window,
    calls,
  };
}

export interface SetExpansion {
  readonly expressions: readonly Expression[];
  apply(input: Plan): Plan;
}

/** Calls at one depth of nesting run side by side, and the innermost come first. */
export function extractSets(planning: Planning, expressions: readonly Expression[]): SetExpansion {
  const isSet = (node: Expression): boolean => isSetReturningCall(planning.catalog, node);
  const isInnermost = (node: Expression): boolean =>
    isSet(node) && !childrenOf(node).some((child) => contains(child, isSet));
  if (!expressions.some((expression) => contains(expression, isSet))) return { expressions, apply: (input) => input };
  const { computed, expressions: rest } = extract(planning, expressions, isInnermost);
  const outer = extractSets(planning, rest);
  const factor = Math.max(...computed.map(({ expression }) => rowsOfCall(planning, expression)));
  const apply = (input: Plan): Plan => {
    const plan = projected(planning, input, computed);
    const rows = input.rows * factor;
    return outer.apply({
      ...plan,
      kind: 'project-set',
      rows,
      total: plan.total + (rows * planning.settings.cpuTupleCost) / 2,
    });
  };
  return { expressions: outer.expressions, apply };
}

/** Computes the expressions at `positions`, and puts columns in their place. */
export function computeTargets(
  planning: Planning,
  targets: Expression[],
  positions: Iterable<number>,
): (input: Plan) => Plan {
  const chosen = [...new Set(positions)];
  const sets = extractSets(
    planning,
    chosen.map((position) => targets[position]!),
  );
  const computed: Computed[] = [];
  for (const [index, expression] of sets.expressions.entries()) {
    const column =
      expression.kind === 'column' || expression.kind === 'constant' ? undefined : planning.columnFor(expression);
    if (column) computed.push({ id: column.id, expression });
    targets[chosen[index]!] = column ?? expression;
  }
  return (input) => {
    const expanded = sets.apply(input);
    if (computed.length === 0) return expanded;
    const order = expanded.order.map((key) => {
      const same = computed.find(({ expression }) => sameExpression(expression, key.expression));
      return same ? { ...key, expression: columnReference({ ...key.expression, id: same.id }) } : key;
    });
    return { ...projected(planning, expanded, computed), order };
  };
}
