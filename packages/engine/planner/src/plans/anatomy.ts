/** What any plan node is made of: its inputs, its expressions, and the columns that it gives values to. */
import { type Action, type ColumnId, type Expression, mapWindow, type Subquery, walk } from '@quintet/analyzer';
import type { Bitmap, Computed, Plan, SubPlan } from './plan.ts';

export function inputsOf(plan: Plan): readonly Plan[] {
  if ('outer' in plan) return [plan.outer, plan.inner];
  if (plan.kind === 'append') return plan.inputs;
  if (plan.kind === 'recursive-union') return [plan.first, plan.step];
  if (plan.kind === 'with') return [...plan.tables.map((table) => table.plan), plan.input];
  return 'input' in plan && plan.input ? [plan.input] : [];
}

function searchConditions(bitmap: Bitmap): readonly Expression[] {
  return bitmap.kind === 'bitmap-index' ? bitmap.search.conditions : bitmap.parts.flatMap(searchConditions);
}

function sourcesOf(computed: readonly Computed[]): Expression[] {
  return computed.map(({ expression }) => expression);
}

export function actionExpressions({ assignments, condition, guards = [] }: Action): Expression[] {
  return [
    ...assignments.map(({ expression }) => expression),
    ...(condition ? [condition] : []),
    ...guards.map((guard) => guard.condition),
  ];
}

/** What a node computes from its inputs' columns, apart from its filter. */
export function workOf(plan: Plan): readonly Expression[] {
  switch (plan.kind) {
    case 'index-scan':
      return [...plan.search.conditions, ...(plan.search.nearness ? [plan.search.nearness.distance] : [])];
    case 'bitmap-scan':
      return [...searchConditions(plan.bitmap), ...plan.recheck];
    case 'tid-scan':
      return plan.conditions;
    case 'function-scan':
      return plan.source.calls.map(({ expression }) => expression);
    case 'values-scan':
      return plan.source.rows.flat();
    case 'result':
      return plan.gate;
    case 'project':
    case 'project-set':
      return sourcesOf(plan.computed);
    case 'nested-loop':
    case 'hash-join':
    case 'merge-join':
      return [...plan.keys.map(({ condition }) => condition), ...plan.conditions];
    case 'append':
      return [...(plan.pruning?.values ?? []), ...(plan.merges ? plan.order.map(({ expression }) => expression) : [])];
    case 'sort':
      return plan.order.map(({ expression }) => expression);
    case 'aggregate':
      return sourcesOf([...plan.keys, ...plan.carried, ...plan.aggregates]);
    case 'unique':
      return plan.keys;
    case 'window': {
      const all = sourcesOf(plan.calls);
      mapWindow(plan.window, (expression) => (all.push(expression), expression));
      return all;
    }
    case 'limit':
      return [plan.offset, plan.limit, ...(plan.ties ?? [])].filter((each) => each !== undefined);
    case 'with':
      return plan.tables.flatMap(({ outputs }) => outputs);
    case 'lock-rows':
      return [...plan.outerJoins.flatMap(({ on }) => on), ...plan.recheck];
    case 'modify': {
      const actions = [...plan.actions, ...(plan.onConflict ? [plan.onConflict.action] : [])];
      return [
        ...actions.flatMap(actionExpressions),
        ...plan.recheck,
        ...plan.checks.map(({ condition }) => condition),
        ...sourcesOf(plan.returning),
      ];
    }
    default:
      return [];
  }
}

/** The ids that the node itself gives values to. A common table's rows count as the value of its id. */
export function definedBy(plan: Plan): readonly ColumnId[] {
  const ids = (list: readonly { readonly id: number }[]): number[] => list.map(({ id }) => id);
  if ('source' in plan) return ids(plan.source.columns);
  if ('computed' in plan) return ids(plan.computed);
  switch (plan.kind) {
    case 'aggregate':
      return ids([...plan.keys, ...plan.carried, ...plan.aggregates, ...(plan.sets ? [plan.sets] : [])]);
    case 'append':
      return plan.columns;
    case 'window':
      return ids(plan.calls);
    case 'with':
      return ids(plan.tables);
    case 'recursive-union':
      return [plan.working];
    case 'modify':
      return ids([...plan.target.columns, ...plan.returning, ...(plan.onConflict?.excluded.columns ?? [])]);
    default:
      return [];
  }
}

export function nodesOf(plan: Plan, into: Plan[] = []): Plan[] {
  into.push(plan);
  for (const input of inputsOf(plan)) nodesOf(input, into);
  return into;
}

/** The id under which a recursive query's last round is found. */
export function workingTableOf(cte: number): number {
  return -1 - cte;
}

export type SubPlans = (subquery: Subquery) => SubPlan;

export function columnsUsedBy(
  expressions: Iterable<Expression>,
  subplans: SubPlans,
  into = new Set<ColumnId>(),
): Set<ColumnId> {
  const visit = (node: Expression): boolean => {
    if (node.kind === 'column') into.add(node.id);
    if (node.kind !== 'subquery') return true;
    for (const id of subplans(node).parameters) into.add(id);
    columnsUsedBy(node.args, subplans, into);
    return false;
  };
  for (const expression of expressions) walk(expression, { expression: visit });
  return into;
}

/** The columns that a plan reads but does not make. While they keep their values, it gives the same rows. */
export function parametersOf(plan: Plan, subplans: SubPlans, outputs: readonly Expression[] = []): Set<ColumnId> {
  const nodes = nodesOf(plan);
  const used = columnsUsedBy(outputs, subplans);
  for (const node of nodes) {
    columnsUsedBy([...workOf(node), ...node.filter], subplans, used);
    if (node.kind === 'cte-scan') used.add(node.source.working ? workingTableOf(node.source.cte) : node.source.cte);
  }
  for (const node of nodes) for (const id of definedBy(node)) used.delete(id);
  return used;
}
