/**
 * A SELECT, from its joins upwards: grouping, windows, DISTINCT, ORDER BY, row locks, the select list, LIMIT.
 * Each step is applied to all the plans that the joins offer, since one that costs more may spare a sort.
 */
import {
  type ColumnReference,
  conjunctsOf,
  type Expression,
  isSortable,
  mapWindow,
  type RelationSource,
  returnsSet,
  type SelectQuery,
  type SortKey,
  sourcesOf,
  type TargetOrder,
} from '@quintet/analyzer';
import { SqlError } from '@quintet/runtime';
import { clampRows, groupCount, widthOf } from '../estimation/columns.ts';
import { cheapest, costOfFirst } from '../estimation/costs.ts';
import { hasMembers, tableoidOf } from '../families/members.ts';
import type { Equivalences } from '../joins/equivalences.ts';
import { planJoins } from '../joins/join-graph.ts';
import type { JoinProblem } from '../joins/join-problem.ts';
import type { Planning } from '../planning.ts';
import { definedBy, nodesOf } from '../plans/anatomy.ts';
import { above, filtered, sorted } from '../plans/build.ts';
import type { LockRows, Plan, QueryPlan } from '../plans/plan.ts';
import { columnIdsOf } from '../rewriting/pull-up.ts';
import { moveHavingToWhere } from '../rewriting/pushdown.ts';
import { columnsOf, conditionsToRecheck, prepareQuery } from './from-clause.ts';
import {
  aggregated,
  type Aggregation,
  extractAggregation,
  groupingOrder,
  hashedDistinct,
  nameGroupingKeys,
} from './grouping.ts';
import { computeTargets, extractSets, extractWindows, windowed, type WindowStep } from './select-list.ts';

type Locking = Pick<LockRows, 'locks' | 'outerJoins' | 'recheck'>;

/** Without a constant, LIMIT and OFFSET are guessed to be this share of the rows. */
const UNKNOWN_LIMIT_SHARE = 0.1;

function countOf(expression: Expression | undefined, absent: number, rows: number): number {
  if (expression?.kind !== 'constant') return expression ? clampRows(rows * UNKNOWN_LIMIT_SHARE) : absent;
  return expression.value === null ? absent : Math.max(Number(expression.value), 0);
}

class SelectPlanner {
  readonly #query: SelectQuery;
  readonly #problem: JoinProblem;
  readonly #aggregation: Aggregation | undefined;
  readonly #windows: readonly WindowStep[];
  /** Each becomes a column once it has been computed. */
  readonly #targets: Expression[];
  #plans: readonly Plan[] = [];
  #equivalences!: Equivalences;

  constructor(
    private readonly planning: Planning,
    original: SelectQuery,
    private readonly rowsWanted: number | undefined,
  ) {
    const named = original.grouping && nameGroupingKeys(planning, moveHavingToWhere(planning, original));
    const { query, problem } = prepareQuery(planning, named?.query ?? original);
    const extracted = named && extractAggregation(planning, query, named.columns);
    this.#query = extracted?.query ?? query;
    this.#problem = problem;
    this.#aggregation = extracted?.aggregation;
    const { targets, steps } = extractWindows(
      planning,
      this.#query.targets.map(({ expression }) => expression),
      this.#query.windows,
    );
    this.#targets = targets;
    this.#windows = steps;
  }

  plan(): QueryPlan {
    const { planning } = this;
    const query = this.#query;
    const locking = this.#locking();
    const later = this.#windows[0]?.order ?? this.#keysOf(query.distinct ?? query.orderBy);
    const groupOrder = this.#aggregation && groupingOrder(planning, this.#aggregation, later);
    const fastStart = query.limit !== undefined || this.rowsWanted !== undefined;
    const demand = {
      columns: this.#columnsWanted(locking),
      order: this.#aggregation ? (groupOrder ?? []) : later,
      fastStart,
    };
    ({ plans: this.#plans, equivalences: this.#equivalences } = planJoins(planning, this.#problem, demand));

    if (this.#aggregation) this.#group(this.#aggregation, groupOrder);
    for (const step of this.#windows)
      this.#plans = this.#inOrder(step.order).map((plan) => windowed(planning, plan, step));
    if (query.distinct) this.#removeDuplicates(query.distinct);
    if (query.orderBy.length > 0) this.#sort(locking !== undefined);
    if (locking)
      this.#each((plan) => ({ kind: 'lock-rows', ...above(plan, planning.settings.cpuTupleCost), ...locking }));
    this.#each(computeTargets(planning, this.#targets, Array(query.width).keys()));
    const outputs = this.#targets.slice(0, query.width);
    const width = widthOf(planning, outputs);
    this.#each((plan) => ({ ...plan, width }));
    if (query.limit || query.offset) this.#each((plan) => this.#limited(plan));
    return { plan: cheapest(this.#plans, this.rowsWanted), outputs };
  }

  #each(step: (plan: Plan) => Plan): void {
    this.#plans = this.#plans.map(step);
  }

  #keysOf(order: readonly TargetOrder[]): SortKey[] {
    return order.map(({ target, descending, nullsFirst }) => ({
      expression: this.#targets[target]!,
      descending,
      nullsFirst,
    }));
  }

  #columnsWanted(locking: Locking | undefined): Set<number> {
    const { keys = [], carried = [], aggregates = [] } = this.#aggregation ?? {};
    const computed = [...keys, ...carried, ...aggregates, ...this.#windows.flatMap(({ calls }) => calls)];
    const expressions = [
      ...this.#targets,
      ...computed.map(({ expression }) => expression),
      ...(locking?.recheck ?? []),
      ...(locking?.outerJoins.flatMap(({ on }) => on) ?? []),
    ];
    for (const { window } of this.#windows)
      mapWindow(window, (expression) => (expressions.push(expression), expression));
    const columns = columnsOf([...expressions, ...conjunctsOf(this.#query.having)]);
    for (const { id, source } of locking?.locks ?? []) {
      columns.add(id);
      if (hasMembers(this.planning.catalog, source)) columns.add(tableoidOf(source));
    }
    return columns;
  }

  #locking(): Locking | undefined {
    const { locks: wanted, from } = this.#query;
    if (wanted.length === 0) return undefined;
    const locks = wanted.map((lock) => {
      const source = sourcesOf(from).find(({ columns }) => columns.some(({ id }) => id === lock.id)) as RelationSource;
      this.planning.touch(source.relation, 'lock rows');
      if (
        this.#problem.members.some(({ item }) => item === source) &&
        !this.#problem.members.some(({ item, type }) => item === source && type === 'left')
      ) {
        return { ...lock, source };
      }
      throw new SqlError(
        'feature_not_supported',
        `FOR ${lock.strength.toUpperCase()} cannot be applied to the nullable side of an outer join`,
      );
    });
    const changing = columnIdsOf(locks.map(({ source }) => source));
    const outerJoins = this.#problem.members.flatMap(({ type, item, on }) => {
      if (type !== 'left' || ![...columnsOf(on)].some((id) => changing.has(id))) return [];
      const columns = [...columnIdsOf([item])];
      for (const id of columns) changing.add(id);
      return [{ on, columns }];
    });
    return { locks, outerJoins, recheck: conditionsToRecheck(this.#problem, changing) };
  }

  /** The plans that have the order already, and the cheapest one sorted. */
  #inOrder(order: readonly SortKey[], sort = (plan: Plan): Plan => sorted(this.planning, plan, order)): Plan[] {
    const ready = this.#plans.filter((plan) => this.#equivalences.satisfies(plan.order, order));
    const best = cheapest(this.#plans);
    return ready.includes(best) ? ready : [...ready, sort(best)];
  }

  #group(original: Aggregation, order: readonly SortKey[] | undefined): void {
    const { planning } = this;
    const sets = extractSets(
      planning,
      original.keys.map(({ expression }) => expression),
    );
    const keys = original.keys.map(({ id }, index) => ({ id, expression: sets.expressions[index]! }));
    const expands = keys.some(({ expression }, index) => expression !== original.keys[index]!.expression);
    const aggregation = { ...original, keys };
    const hashed = aggregated(planning, sets.apply(cheapest(this.#plans)), aggregation);
    const ordered =
      order && !expands ? this.#inOrder(order).map((plan) => aggregated(planning, plan, aggregation, order)) : [];
    this.#plans = [...ordered, hashed].map((plan) => filtered(planning, plan, conjunctsOf(this.#query.having)));
  }

  #removeDuplicates(distinct: readonly TargetOrder[]): void {
    const { planning } = this;
    const { orderBy, width } = this.#query;
    const rows = groupCount(
      planning,
      distinct.map(({ target }) => this.#targets[target]!),
      cheapest(this.#plans).rows,
    );
    this.#each(computeTargets(planning, this.#targets, this.#targets.keys()));
    const keys = this.#keysOf(distinct).map(({ expression }) => expression);
    const canSort = keys.every(({ type }) => isSortable(planning.catalog.type(type)));
    // For DISTINCT ON, it is ORDER BY that says which row of each group is the first.
    const order = this.#keysOf(orderBy.length > distinct.length ? orderBy : distinct);
    const unique = (plan: Plan): Plan => ({
      kind: 'unique',
      ...above(plan, keys.length * planning.settings.cpuOperatorCost),
      keys,
      rows,
    });
    const plans = canSort ? this.#inOrder(order).map(unique) : [];
    if (!canSort || (distinct.length === width && distinct.length === this.#targets.length)) {
      // A column of an enclosing query has its value throughout, and is not this one's to set.
      const own = new Set(nodesOf(this.#plans[0]!).flatMap(definedBy));
      const kept = this.#targets.filter(
        (target): target is ColumnReference => target.kind === 'column' && own.has(target.id),
      );
      plans.push({ ...hashedDistinct(planning, cheapest(this.#plans), keys, kept), rows });
    }
    this.#plans = plans;
  }

  /** Only the keys are computed before the sort. The rest waits, so that LIMIT can spare it. */
  #sort(locks: boolean): void {
    const { planning } = this;
    const { orderBy, limit, offset, withTies } = this.#query;
    const positions = orderBy.map(({ target }) => target);
    const hasSet = (position: number): boolean => returnsSet(planning.catalog, this.#targets[position]!);
    const early = positions.some(hasSet) ? [...this.#targets.keys()] : positions;
    const originals = [...this.#targets];
    this.#each(computeTargets(planning, this.#targets, early));
    const order = this.#equivalences.varying(this.#keysOf(orderBy));
    const bounded = limit && !withTies && !locks && ![...this.#targets.keys()].some(hasSet);
    const counts = [limit, offset].filter((count) => count !== undefined);
    const bound =
      bounded && counts.every(({ kind }) => kind === 'constant' || kind === 'parameter') ? counts : undefined;
    this.#plans = this.#inOrder(order, (plan) => {
      const wanted = bound ? countOf(limit, Infinity, plan.rows) + countOf(offset, 0, plan.rows) : Infinity;
      return { ...sorted(planning, plan, order, Math.max(wanted, 1)), bound };
    });
    // Locking may replace a row by a newer version, from which the select list is then computed.
    if (locks) this.#targets.splice(0, this.#query.width, ...originals.slice(0, this.#query.width));
  }

  #limited(input: Plan): Plan {
    const { offset, limit, withTies, orderBy } = this.#query;
    const skipped = Math.min(countOf(offset, 0, input.rows), input.rows);
    const rows = clampRows(Math.min(countOf(limit, Infinity, input.rows), input.rows - skipped));
    const ties = withTies ? this.#keysOf(orderBy).map(({ expression }) => expression) : undefined;
    const costs = { startup: costOfFirst(input, skipped), total: costOfFirst(input, skipped + rows) };
    return { kind: 'limit', ...above(input), ...costs, rows, offset, limit, ties };
  }
}

export function planSelect(planning: Planning, query: SelectQuery, rowsWanted?: number): QueryPlan {
  return new SelectPlanner(planning, query, rowsWanted).plan();
}
