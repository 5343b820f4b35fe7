/** A plan as EXPLAIN shows it. Nodes that only compute columns are folded into their inputs, as PostgreSQL has none. */
import {
  allOf,
  type AnalysisContext,
  anyOf,
  type ColumnId,
  type Expression,
  ExpressionText,
  type SelectQuery,
  type Subquery,
  walk,
} from '@quintet/analyzer';
import type { Instrumentation } from '@quintet/executor';
import {
  type Append,
  survivingInputs,
  type Bitmap,
  inputsOf,
  nodesOf,
  type JoinPlan,
  type Plan,
  type PlannedStatement,
  workOf,
} from '@quintet/planner';
import { quoteIdentifier, type Value } from '@quintet/types';
import type { Described, Detail, ExplainOptions, Properties } from './formats.ts';
import { withGather } from './gather.ts';
import { hashTableDetails, measuredDetails, removedRows } from './measurements.ts';
import { plainTitle, titleOf } from './node-titles.ts';

/** Undefined for an expression that needs a row or a subquery. */
type ValueAtStart = (expression: Expression) => Value | undefined;

function bitmapCondition(bitmap: Bitmap): Expression {
  if (bitmap.kind === 'bitmap-index') return allOf(bitmap.search.conditions);
  return (bitmap.kind === 'bitmap-or' ? anyOf : allOf)(bitmap.parts.map(bitmapCondition));
}

class PlanDescriber {
  readonly #subplanNumbers = new Map<SelectQuery, number>();
  readonly #shown = new Set<SelectQuery>();
  readonly #text: ExpressionText;
  readonly #qualifies: boolean;
  /** The columns of the scan that is being described, which need no prefix. */
  #own: readonly { readonly id: ColumnId }[] = [];

  constructor(
    private readonly context: AnalysisContext,
    private readonly planned: PlannedStatement,
    private readonly options: ExplainOptions,
    private readonly instrumentation: Instrumentation | undefined,
    private readonly valueAtStart: ValueAtStart,
  ) {
    const aliases = [...planned.labels.values()].flatMap((label) => ('alias' in label ? label.alias : []));
    this.#qualifies =
      options.verbose ||
      new Set(aliases).size > 1 ||
      nodesOf(planned.plan).some((node) => node.kind === 'append' && node.inputs.length > 1);
    this.#text = new ExpressionText(context, {
      column: (id) => this.#column(id),
      subquery: (node) => this.#subquery(node),
    });
  }

  root(): Described {
    const { plan, outputs } = this.planned;
    const described = this.#describe(plan);
    if (!this.options.verbose || outputs.length === 0) return described;
    const output = { properties: { Output: outputs.map((each) => this.#text.of(each)) } };
    return { ...described, details: [output, ...described.details] };
  }

  #column(id: ColumnId): string {
    const label = this.planned.labels.get(id)!;
    if (!('alias' in label)) return label.kind === 'column' ? this.#column(label.id) : `(${this.#text.of(label)})`;
    const bare = !this.#qualifies || (!this.options.verbose && this.#own.some((column) => column.id === id));
    const name = label.name === '*' ? '*' : quoteIdentifier(label.name);
    return bare && name !== '*' ? name : `${quoteIdentifier(label.alias)}.${name}`;
  }

  #numberOf({ query }: Subquery): number {
    return this.#subplanNumbers.get(query) ?? this.#subplanNumbers.set(query, this.#subplanNumbers.size + 1).size;
  }

  #runsOnce(node: Subquery): boolean {
    return node.args.length === 0 && this.planned.subplans(node).parameters.size === 0;
  }

  #subquery(node: Subquery): string {
    const number = this.#numberOf(node);
    return this.#runsOnce(node)
      ? `$${number - 1}`
      : `(${this.planned.subplans(node).hashed ? 'hashed ' : ''}SubPlan ${number})`;
  }

  #subplansOf(plan: Plan): Described[] {
    const found: Described[] = [];
    const visit = (node: Expression): boolean => {
      if (node.kind !== 'subquery') return true;
      if (this.#shown.size === this.#shown.add(node.query).size) return false;
      const number = this.#numberOf(node);
      const subplan = this.#runsOnce(node) ? `InitPlan ${number} (returns $${number - 1})` : `SubPlan ${number}`;
      found.push({ ...this.#describe(this.planned.subplans(node).plan), subplan });
      return false;
    };
    for (const expression of [...workOf(plan), ...plan.filter]) walk(expression, { expression: visit });
    return found;
  }

  #condition(name: string, conditions: readonly Expression[]): Detail[] {
    return conditions.length > 0 ? [{ properties: { [name]: this.#text.list([allOf(conditions)]) } }] : [];
  }

  #joinDetails(plan: JoinPlan): Detail[] {
    const keys = plan.keys.map(({ condition, outer, inner }) => ({ ...condition, args: [outer, inner] }));
    return [
      ...this.#condition(plan.kind === 'hash-join' ? 'Hash Cond' : 'Merge Cond', keys),
      ...this.#condition('Join Filter', plan.conditions),
      ...(plan.conditions.length > 0 ? removedRows('Join Filter', this.instrumentation?.meterOf(plan)) : []),
    ];
  }

  #ownDetails(plan: Plan): Detail[] {
    const only = (properties: Properties): Detail[] => [{ properties }];
    if ('outer' in plan) return this.#joinDetails(plan);
    switch (plan.kind) {
      case 'index-scan':
        return [
          ...this.#condition('Index Cond', plan.search.conditions),
          ...this.#condition('Order By', plan.search.nearness ? [plan.search.nearness.distance] : []),
        ];
      case 'bitmap-scan':
        return this.#condition('Recheck Cond', [bitmapCondition(plan.bitmap)]);
      case 'tid-scan':
        return this.#condition('TID Cond', plan.conditions);
      case 'result':
        return this.#condition('One-Time Filter', plan.gate);
      case 'sort':
        return only({ 'Sort Key': plan.order.map((key) => this.#text.sortKey(key)) });
      case 'append': {
        const removed = plan.inputs.length - this.#inputsLeft(plan).length;
        return [
          ...(plan.merges ? only({ 'Sort Key': plan.order.map((key) => this.#text.sortKey(key)) }) : []),
          ...(removed > 0 ? only({ 'Subplans Removed': removed }) : []),
        ];
      }
      case 'aggregate': {
        const keys = plan.keys.map(({ expression }) => this.#text.of(expression));
        if (!plan.sets) return keys.length > 0 ? only({ 'Group Key': keys }) : [];
        const sets = plan.sets.members.map((set) => set.map((position) => keys[position]).join(', ') || '()');
        return sets.map((set, index) => ({
          properties: index === 0 ? { 'Grouping Sets': sets } : {},
          line: `Hash Key: ${set}`,
        }));
      }
      case 'modify':
        return plan.onConflict ? only({ 'Conflict Resolution': plan.onConflict.action.command.toUpperCase() }) : [];
      default:
        return [];
    }
  }

  #bitmap(bitmap: Bitmap): Described {
    const common = { estimate: bitmap, meter: this.instrumentation?.meterOf(bitmap) };
    if (bitmap.kind !== 'bitmap-index') {
      const title = plainTitle(bitmap.kind === 'bitmap-or' ? 'BitmapOr' : 'BitmapAnd');
      return { ...title, ...common, details: [], children: bitmap.parts.map((part) => this.#bitmap(part)) };
    }
    const { index, conditions } = bitmap.search;
    const identity = { 'Node Type': 'Bitmap Index Scan', 'Index Name': index.name };
    const details = this.#condition('Index Cond', conditions);
    return { title: `Bitmap Index Scan on ${quoteIdentifier(index.name)}`, identity, ...common, details, children: [] };
  }

  /** Without the partitions that are ruled out by what is known before the statement starts. */
  #inputsLeft({ inputs, pruning }: Append): readonly Plan[] {
    if (!pruning) return inputs;
    return survivingInputs(pruning, pruning.values.map(this.valueAtStart)).map((position) => inputs[position]!);
  }

  #inputsOf(plan: Plan): Described[] {
    if (plan.kind === 'bitmap-scan') return [this.#bitmap(plan.bitmap)];
    if (plan.kind === 'append') return this.#inputsLeft(plan).map((input) => this.#describe(input));
    if (plan.kind === 'result' && plan.input?.kind === 'append' && plan.input.inputs.length === 0) return [];
    if (plan.kind === 'with') {
      const tables = plan.tables.map((table) => ({ ...this.#describe(table.plan), subplan: `CTE ${table.name}` }));
      return [...tables, this.#describe(plan.input)];
    }
    const inputs = inputsOf(plan.kind === 'set-operation' ? plan.input : plan).map((input) => this.#describe(input));
    if (plan.kind !== 'hash-join') return inputs;
    const { estimate, meter } = inputs[1]!;
    const details = hashTableDetails(this.instrumentation?.meterOf(plan));
    return [
      inputs[0]!,
      {
        ...plainTitle('Hash'),
        estimate: { ...estimate, startup: estimate.total },
        meter,
        details,
        children: [inputs[1]!],
      },
    ];
  }

  #describe(plan: Plan): Described {
    const meter = this.instrumentation?.meterOf(plan);
    this.#own = 'source' in plan ? plan.source.columns : [];
    const filter =
      plan.filter.length > 0 ? [...this.#condition('Filter', plan.filter), ...removedRows('Filter', meter)] : [];
    const mayRecheck = plan.kind === 'bitmap-scan' || (plan.kind === 'index-scan' && plan.search.probes);
    const refuted = mayRecheck ? removedRows('Index Recheck', meter) : [];
    const details = [...this.#ownDetails(plan), ...refuted, ...filter, ...measuredDetails(plan, meter)];
    // What an Append needs for pruning is its own, though its inputs' filters use it too.
    const early = plan.kind === 'append' ? this.#subplansOf(plan) : [];
    const inputs = this.#inputsOf(plan);
    this.#own = [];
    const folded = (plan.kind === 'project' || plan.kind === 'with') && details.length === 0 ? inputs.pop() : undefined;
    const all = [...early, ...inputs, ...(folded?.children ?? []), ...this.#subplansOf(plan)];
    const rank = ({ subplan }: Described): number =>
      subplan === undefined ? 1 : subplan.startsWith('SubPlan') ? 2 : 0;
    const children = all.sort((a, b) => rank(a) - rank(b));
    const described = {
      ...(folded ?? { ...titleOf(this.context.catalog, plan), details }),
      estimate: plan,
      meter,
      children,
    };
    return plan.kind === 'aggregate' && plan.workers
      ? withGather(described, this.#ownDetails(plan), plan.workers)
      : described;
  }
}

export function describePlan(
  context: AnalysisContext,
  planned: PlannedStatement,
  options: ExplainOptions,
  instrumentation: Instrumentation | undefined,
  valueAtStart: ValueAtStart,
): Described {
  return new PlanDescriber(context, planned, options, instrumentation, valueAtStart).root();
}
