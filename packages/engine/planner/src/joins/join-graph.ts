/** A join problem made ready for the search: each condition sorted by the members it needs, and each member planned. */
import {
  allOf,
  anyOf,
  type ColumnId,
  conjunctsOf,
  contains,
  type Expression,
  freeColumns,
  type Join,
  type SortKey,
  sourcesOf,
} from '@quintet/analyzer';
import { cheapest, expressionCost } from '../estimation/costs.ts';
import { FamilyAccess } from '../families/family-access.ts';
import { hasMembers } from '../families/members.ts';
import type { Planning } from '../planning.ts';
import { parametersOf } from '../plans/anatomy.ts';
import { filtered, gated } from '../plans/build.ts';
import type { Plan } from '../plans/plan.ts';
import { isEquality, isVolatile } from '../rewriting/comparisons.ts';
import { columnIdsOf } from '../rewriting/pull-up.ts';
import { planOtherSource } from '../scans/other-sources.ts';
import { policyConditions } from '../rewriting/row-security.ts';
import { SystemAccess } from '../scans/system-access.ts';
import { TableAccess } from '../scans/table-access.ts';
import { Equivalences, type MemberSet } from './equivalences.ts';
import { planFullJoin } from './join-methods.ts';
import { type JoinProblem, joinProblemOf, type Member } from './join-problem.ts';
import { searchJoinOrder } from './join-search.ts';

/** What the rest of the query wants of its FROM clause. */
export interface Demand {
  readonly columns: ReadonlySet<ColumnId>;
  readonly order: readonly SortKey[];
  /** Only some first rows will be read. */
  readonly fastStart: boolean;
}

export interface Condition {
  readonly expression: Expression;
  readonly members: MemberSet;
}

/** Some members joined, with the plans for them that are best in one way or another. */
export interface Joined {
  readonly members: MemberSet;
  readonly rows: number;
  readonly plans: Plan[];
  /** For a single member. */
  readonly leaf?: Leaf;
}

export interface Leaf {
  readonly type: Member['type'];
  readonly on: readonly Expression[];
  /** The members that must be on the outer side when it is joined. */
  readonly needs: MemberSet;
  /** Its plan reads columns of those members, so it must be run anew for each of their rows. */
  readonly lateral: boolean;
  readonly table?: {
    readonly access: TableAccess | FamilyAccess | SystemAccess;
    readonly conditions: readonly Expression[];
  };
}

export interface JoinResult {
  readonly plans: readonly Plan[];
  readonly equivalences: Equivalences;
}

export class JoinGraph {
  readonly equivalences: Equivalences;
  /** Those that need two members or more, or one that an outer join may make null. */
  readonly conditions: Condition[] = [];
  readonly leaves: readonly Joined[];
  readonly #memberOf = new Map<ColumnId, MemberSet>();
  readonly #local: Expression[][];
  readonly #memberSets = new Map<Expression, MemberSet>();
  /** Those that need no member: tested once, or if volatile for each row at the end. */
  readonly #free: Expression[] = [];
  readonly #nullable: MemberSet;
  readonly #wanted: Set<ColumnId>;

  constructor(
    readonly planning: Planning,
    { members, conditions }: JoinProblem,
    readonly demand: Demand,
  ) {
    this.equivalences = new Equivalences(planning);
    this.#local = members.map(() => []);
    members.forEach(({ item }, index) => columnIdsOf([item]).forEach((id) => this.#memberOf.set(id, bit(index))));
    this.#nullable = members.reduce((set, { type }, index) => (type === 'inner' ? set : set | bit(index)), 0n);
    for (const condition of conditions) if (!this.#addEquivalence(condition)) this.#place(condition);
    for (const condition of this.equivalences.localConditions()) this.#place(condition);

    this.#wanted = new Set(demand.columns);
    const joining = [
      ...conditions.filter((each) => !isSingle(this.membersOf(each))),
      ...members.flatMap(({ on }) => on),
    ];
    for (const condition of [...joining, ...this.conditions.map(({ expression }) => expression)]) {
      for (const id of freeColumns(condition)) this.#wanted.add(id);
    }
    // From the last to the first, since a lateral member adds to what is wanted of those before it.
    this.leaves = [...members.entries()]
      .reverse()
      .map(([index, member]) => this.#planMember(member, index))
      .reverse();
  }

  owns = (id: ColumnId): boolean => this.#memberOf.has(id);

  membersOf(expression: Expression): MemberSet {
    let members = this.#memberSets.get(expression);
    if (members === undefined)
      this.#memberSets.set(expression, (members = this.#membersOfColumns(freeColumns(expression))));
    return members;
  }

  /** Whether rows of `members` in this order might save a sort later. */
  isUseful(order: readonly SortKey[], members: MemberSet): boolean {
    const [first] = order;
    if (!first) return false;
    if (this.demand.order.length > 0 && this.equivalences.satisfies(order, this.demand.order)) return true;
    return !first.descending && this.equivalences.joinsOutside(first.expression, members);
  }

  solve(): JoinResult {
    const volatile = this.#free.filter((condition) => isVolatile(this.planning, condition));
    const gate = this.#free.filter((condition) => !volatile.includes(condition));
    const plans = searchJoinOrder(this).plans.map((plan) =>
      gated(this.planning, filtered(this.planning, plan, volatile), gate),
    );
    return { plans, equivalences: this.equivalences };
  }

  #membersOfColumns(ids: Iterable<ColumnId>): MemberSet {
    return [...ids].reduce((set, id) => set | (this.#memberOf.get(id) ?? 0n), 0n);
  }

  #addEquivalence(condition: Expression): boolean {
    if (condition.kind !== 'call' || !isEquality(this.planning, condition) || isVolatile(this.planning, condition))
      return false;
    const [left, right] = condition.args.map((expression) => ({ expression, members: this.membersOf(expression) }));
    const fits = (members: MemberSet): boolean => (members === 0n || isSingle(members)) && !(members & this.#nullable);
    if (left!.expression.type !== right!.expression.type || left!.members === right!.members) return false;
    if (!fits(left!.members) || !fits(right!.members) || contains(condition, ({ kind }) => kind === 'subquery'))
      return false;
    this.equivalences.add(condition, left!, right!);
    return true;
  }

  #place(expression: Expression): void {
    const members = this.membersOf(expression);
    if (members === 0n) this.#free.push(expression);
    else if (isSingle(members) && !(members & this.#nullable))
      this.#local[members.toString(2).length - 1]!.push(expression);
    else {
      this.conditions.push({ expression, members });
      if (expression.kind === 'or' && !isVolatile(this.planning, expression)) this.#placeImplied(expression, members);
    }
  }

  /** If every arm of an OR restricts one member, that member can be thinned before it is joined. */
  #placeImplied(or: Expression, members: MemberSet): void {
    for (const [index, local] of this.#local.entries()) {
      if (!(members & bit(index) & ~this.#nullable)) continue;
      const arms = or.args.map((arm) => conjunctsOf(arm).filter((part) => this.membersOf(part) === bit(index)));
      if (arms.every((arm) => arm.length > 0)) local.push(anyOf(arms.map(allOf)));
    }
  }

  #planMember(member: Member, index: number): Joined {
    const { planning } = this;
    const members = bit(index);
    const only =
      member.inside?.members.length === 1 ? member.inside.members[0]!.item : member.inside ? undefined : member.item;
    const conditions = [
      ...policyConditions(planning, only),
      ...cheapFirst(planning, member.inside?.conditions ?? this.#local[index]!),
    ];
    const relation = only?.kind === 'relation' ? planning.catalog.relation(only.relation) : undefined;
    let plans: Plan[];
    let table: Leaf['table'];
    if (only?.kind === 'relation' && relation?.kind === 'table') {
      const access = hasMembers(planning.catalog, only)
        ? new FamilyAccess(planning, only, this.#wanted, conditions, this.demand.order)
        : new TableAccess(planning, only, relation, this.#wanted);
      table = { access, conditions };
      plans = access.scans(conditions, (order) => this.isUseful(order, members), this.demand.order[0]);
    } else if (only?.kind === 'relation' && relation?.kind === 'system') {
      const access = new SystemAccess(planning, only);
      table = { access, conditions };
      plans = access.scans(conditions);
    } else if (!only) plans = [this.#planInside(member.inside!)];
    else
      plans = [
        only.kind === 'join'
          ? filtered(planning, this.#planFullJoin(only), conditions)
          : planOtherSource(planning, only, conditions),
      ];

    if (member.type === 'left' || only?.kind === 'join') {
      for (const { columns } of sourcesOf([member.item])) {
        for (const { id } of columns) planning.facts.set(id, { ...planning.facts.get(id)!, nullExtended: true });
      }
    }
    const parameters = this.#local.length > 1 ? parametersOf(plans[0]!, planning.subplan) : [];
    for (const id of parameters) this.#wanted.add(id);
    const lateral = this.#membersOfColumns(parameters) & ~members;
    const needs = member.on.reduce((set, condition) => set | this.membersOf(condition), lateral) & ~members;
    return {
      members,
      rows: plans[0]!.rows,
      plans,
      leaf: { type: member.type, on: member.on, needs, lateral: lateral !== 0n, table },
    };
  }

  #planInside(problem: JoinProblem): Plan {
    return cheapest(planJoins(this.planning, problem, { columns: this.#wanted, order: [], fastStart: false }).plans);
  }

  #planFullJoin({ left, right, on }: Join): Plan {
    const local = this.#local.flat();
    for (const condition of [...conjunctsOf(on), ...local])
      for (const id of freeColumns(condition)) this.#wanted.add(id);
    const sides = [left, right].map((side) => ({
      plan: this.#planInside(joinProblemOf(side)),
      columns: columnIdsOf([side]),
    }));
    return planFullJoin(this.planning, sides[0]!, sides[1]!, conjunctsOf(on));
  }
}

function bit(index: number): MemberSet {
  return 1n << BigInt(index);
}

function isSingle(members: MemberSet): boolean {
  return members !== 0n && (members & (members - 1n)) === 0n;
}

function cheapFirst(planning: Planning, conditions: readonly Expression[]): Expression[] {
  const costs = new Map(conditions.map((condition) => [condition, expressionCost(planning, [condition]).perRow]));
  return conditions.toSorted((a, b) => costs.get(a)! - costs.get(b)!);
}

export function planJoins(planning: Planning, problem: JoinProblem, demand: Demand): JoinResult {
  return new JoinGraph(planning, problem, demand).solve();
}
