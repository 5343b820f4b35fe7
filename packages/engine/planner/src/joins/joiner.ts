/** Joining two sets of members: whether that is legal, how many rows it gives, and which plans are worth keeping. */
import {
  type ColumnId,
  columnReference,
  type Expression,
  freeColumns,
  indexKeyExpression,
  isSortable,
} from '@quintet/analyzer';
import { clampRows, distinctCount, factsOf, nullFraction } from '../estimation/columns.ts';
import { cheapest, expressionCost } from '../estimation/costs.ts';
import { Selectivity } from '../estimation/selectivity.ts';
import { ascending, materialized, sorted } from '../plans/build.ts';
import type { JoinKey, JoinType, Plan } from '../plans/plan.ts';
import { hashedDistinct } from '../queries/grouping.ts';
import type { MemberSet } from './equivalences.ts';
import type { Joined, JoinGraph } from './join-graph.ts';
import { hashJoin, spills, joinKeysOf, type JoinRequest, mergeJoin, nestedLoop } from './join-methods.ts';
import { isEquality } from '../rewriting/comparisons.ts';
import { TableAccess } from '../scans/table-access.ts';

/** Costs within this factor count as equal, so that no plan is kept for a difference that is noise. */
const FUZZ = 1.01;

export class Joiner {
  readonly #links: readonly MemberSet[];
  readonly #selectivity: Selectivity;
  readonly #fractions = new Map<Expression, number>();
  readonly #probes = new Map<string, Plan | undefined>();
  readonly #numbers = new Map<Expression, number>();

  constructor(private readonly graph: JoinGraph) {
    const needs = graph.leaves.filter(({ leaf }) => leaf!.needs).map(({ members, leaf }) => members | leaf!.needs);
    this.#links = [...graph.conditions.map(({ members }) => members), ...graph.equivalences.links(), ...needs];
    this.#selectivity = new Selectivity(graph.planning, graph.owns);
  }

  isLinked(a: MemberSet, b: MemberSet): boolean {
    return this.#links.some((link) => link & a && link & b);
  }

  /** Adds the plans to `known`, which is for the same members, if there is one. */
  join(first: Joined, second: Joined, known?: Joined): Joined | undefined {
    const isBound = ({ leaf }: Joined): boolean => leaf !== undefined && (leaf.type !== 'inner' || leaf.lateral);
    const [left, right] = isBound(first) ? [second, first] : [first, second];
    if (isBound(left) || (right.leaf?.needs ?? 0n) & ~left.members) return undefined;

    const members = left.members | right.members;
    const type = right.leaf?.type ?? 'inner';
    const due = this.graph.conditions
      .filter(
        (each) =>
          !(each.members & ~members) &&
          each.members & right.members &&
          (each.members & left.members || type !== 'inner'),
      )
      .map(({ expression }) => expression);
    const conditions =
      type === 'inner'
        ? [...this.graph.equivalences.joinConditions(left.members, right.members), ...due]
        : right.leaf!.on;
    const filter = type === 'inner' ? [] : due;
    const matches = clampRows(left.rows * right.rows * this.#joinFraction(members, conditions));
    const matched = type === 'semi' || type === 'anti' ? this.#matchedShare(left, right, conditions) : 0;
    const before = {
      inner: matches,
      left: Math.max(matches, left.rows),
      semi: left.rows * matched,
      anti: left.rows * (1 - matched),
    }[type];
    const joined = known ?? { members, rows: clampRows(before * this.#fraction(filter)), plans: [] };
    const request = {
      type,
      conditions,
      filter,
      rows: joined.rows,
      matches: type === 'inner' || type === 'left' ? matches : left.rows * matched,
    };

    this.#addPlans(joined, left, right, request);
    if (right.leaf?.lateral) return joined;
    if (type === 'inner' || type === 'left')
      this.#addPlans(joined, right, left, { ...request, type: type === 'left' ? 'right' : type });
    if (type === 'anti' && spills(this.graph.planning, cheapest(right.plans)))
      this.#addPlans(joined, right, left, { ...request, type: 'right anti' });
    const distinct = type === 'semi' && this.#withoutDuplicates(right, left, conditions);
    if (distinct) this.#addPlans(joined, distinct, left, { ...request, type: 'inner' });
    return joined;
  }

  #fraction(conditions: readonly Expression[]): number {
    return conditions.reduce((product, condition) => {
      if (!this.#fractions.has(condition)) this.#fractions.set(condition, this.#selectivity.of(condition));
      return product * this.#fractions.get(condition)!;
    }, 1);
  }

  /** The columns of a composite key are far from independent: together they pick one row of their table. */
  #joinFraction(members: MemberSet, conditions: readonly Expression[]): number {
    const { planning, leaves, equivalences } = this.graph;
    const fraction = this.#fraction(conditions);
    const equalities = conditions.filter((each) => isEquality(planning, each));
    for (const { leaf } of equalities.length > 1 ? leaves.filter((each) => each.members & members) : []) {
      const access = leaf!.table?.access;
      if (!(access instanceof TableAccess)) continue;
      for (const { unique, predicate, keyCount, columns } of planning.catalog.relation(access.source.relation)
        .indexes) {
        if (!unique || predicate !== undefined || keyCount < 2) continue;
        const covering = columns.slice(0, keyCount).map((key) => {
          const column = indexKeyExpression(planning.catalog, key, access.source);
          return equalities.find(({ args }) => equivalences.areEqual(args[0]!, column));
        });
        if (covering.includes(undefined)) continue;
        const others = this.#fraction(conditions.filter((each) => !covering.includes(each)));
        return Math.max(fraction, others / Math.max(access.size.tuples, 1));
      }
    }
    return fraction;
  }

  #keys(outer: Joined, inner: Joined, conditions: readonly Expression[]): JoinKey[] {
    const within = (side: Joined) => (operand: Expression) => {
      const members = this.graph.membersOf(operand);
      return members !== 0n && !(members & ~side.members);
    };
    return joinKeysOf(this.graph.planning, conditions, within(outer), within(inner));
  }

  /** The share of the left rows that have a match: the side with fewer distinct keys is taken to lie within the other. */
  #matchedShare(left: Joined, right: Joined, conditions: readonly Expression[]): number {
    const { planning } = this.graph;
    const keys = this.#keys(left, right, conditions);
    const share = keys.reduce((product, { outer, inner }) => {
      const known = [outer, inner].every(
        (side) => factsOf(planning, side)?.statistics ?? factsOf(planning, side)?.unique,
      );
      const ratio = Math.min(distinctCount(planning, inner), right.rows) / distinctCount(planning, outer);
      return (
        product * (known ? Math.min(ratio, 1) : Math.min(ratio, 0.5)) * (1 - nullFraction(factsOf(planning, outer)))
      );
    }, 1);
    return keys.length < conditions.length ? share * 0.5 : Math.min(share, 0.999);
  }

  /** A semi-join on equalities is an inner join with the right side's distinct keys, which may then drive the loop. */
  #withoutDuplicates(right: Joined, left: Joined, conditions: readonly Expression[]): Joined | undefined {
    const { planning } = this.graph;
    const keys = this.#keys(right, left, conditions).map(({ outer }) => outer);
    if (keys.length === 0 || keys.length < conditions.length) return undefined;
    const ids = new Set<ColumnId>(keys.flatMap((key) => [...freeColumns(key)].filter(this.graph.owns)));
    const carried = [...ids].map((id) => columnReference({ ...planning.types.get(id)!, id }));
    const plan = hashedDistinct(planning, cheapest(right.plans), keys, carried);
    return { members: right.members, rows: plan.rows, plans: [plan] };
  }

  #probe({ leaf, members }: Joined, conditions: readonly Expression[], loops: number): Plan | undefined {
    if (!leaf?.table || conditions.length === 0) return undefined;
    const numbers = conditions.map(
      (each) => this.#numbers.get(each) ?? this.#numbers.set(each, this.#numbers.size).get(each),
    );
    const magnitude = Math.round(Math.log2(loops));
    const key = `${members} ${magnitude} ${numbers.join()}`;
    if (!this.#probes.has(key))
      this.#probes.set(key, leaf.table.access.probe(leaf.table.conditions, conditions, 2 ** magnitude));
    return this.#probes.get(key);
  }

  #addPlans(
    joined: Joined,
    outer: Joined,
    inner: Joined,
    wish: Omit<JoinRequest, 'keys' | 'cost'> & { type: JoinType },
  ): void {
    const { planning, equivalences } = this.graph;
    const keys = this.#keys(outer, inner, wish.conditions);
    const request = { ...wish, keys, cost: expressionCost(planning, [...wish.conditions, ...wish.filter]) };
    const best = cheapest(inner.plans);
    const lateral = inner.leaf?.lateral ?? false;
    const onlyHashes = request.type === 'right' || request.type === 'right anti';
    if (!onlyHashes) {
      const probe = this.#probe(inner, request.conditions, outer.rows);
      const stored = !lateral && planning.settings.enabled('material') ? materialized(planning, best) : undefined;
      const probing = { ...request, conditions: [], cost: expressionCost(planning, request.filter) };
      for (const plan of outer.plans) {
        this.#keep(joined, nestedLoop(planning, plan, best, request));
        if (stored) this.#keep(joined, nestedLoop(planning, plan, stored, request));
        if (probe) this.#keep(joined, nestedLoop(planning, plan, probe, probing));
      }
    }
    if (keys.length === 0 || lateral) return;
    this.#keep(joined, hashJoin(planning, cheapest(outer.plans), best, request));
    if (onlyHashes || !keys.every((key) => isSortable(planning.catalog.type(key.outer.type)))) return;
    const inOrder = ({ plans }: Joined, side: 'outer' | 'inner'): Plan => {
      const order = keys.map((key) => ascending({ ...key[side], collation: key.outer.collation }));
      return cheapest([
        ...plans.filter((plan) => equivalences.satisfies(plan.order, order)),
        sorted(planning, cheapest(plans), order),
      ]);
    };
    this.#keep(joined, mergeJoin(planning, inOrder(outer, 'outer'), inOrder(inner, 'inner'), request));
  }

  /** Keeps a plan unless another is as cheap, starts as soon if that matters, and has as good an order. */
  #keep({ plans, members }: Joined, candidate: Plan): void {
    const { equivalences, demand } = this.graph;
    const beats = (a: Plan, b: Plan, fuzz: number): boolean =>
      a.total <= b.total * fuzz &&
      (!demand.fastStart || a.startup <= b.startup * fuzz) &&
      (!this.graph.isUseful(b.order, members) || equivalences.satisfies(a.order, b.order));
    if (plans.some((plan) => beats(plan, candidate, 1) || (beats(plan, candidate, FUZZ) && !beats(candidate, plan, 1))))
      return;
    plans.splice(0, plans.length, ...plans.filter((plan) => !beats(candidate, plan, FUZZ)), candidate);
  }
}
