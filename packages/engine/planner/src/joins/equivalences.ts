/**
 * Classes of expressions that the conditions make equal. From `a = b AND b = c` a join of a's table with c's gets
 * `a = c`; from `a = b AND b = 1` both tables get a constant; and rows in the order of `a` are in the order of `b`.
 */
import { type Call, type Expression, sameExpression, type SortKey } from '@quintet/analyzer';
import type { Planning } from '../planning.ts';
import { sameValue } from '../rewriting/comparisons.ts';
import { sameOrder } from '../scans/index-matching.ts';

/** A set of members of a join problem, one bit for each. */
export type MemberSet = bigint;

interface Term {
  readonly expression: Expression;
  /** One member, or none for a constant. */
  readonly members: MemberSet;
}

interface EquivalenceClass {
  /** One of the equalities that it came from. All have this operator. */
  readonly model: Call;
  readonly terms: Term[];
  readonly derived: Map<string, Expression>;
}

export class Equivalences {
  #classes: EquivalenceClass[] = [];

  constructor(private readonly planning: Planning) {}

  add(equality: Call, left: Term, right: Term): void {
    const holds = ({ model, terms }: EquivalenceClass): boolean =>
      model.operator === equality.operator &&
      terms.some((term) => [left, right].some(({ expression }) => sameExpression(term.expression, expression)));
    const terms = this.#classes.filter(holds).flatMap((each) => each.terms);
    for (const term of [left, right])
      if (!terms.some(({ expression }) => sameExpression(expression, term.expression))) terms.push(term);
    this.#classes = [...this.#classes.filter((each) => !holds(each)), { model: equality, terms, derived: new Map() }];
  }

  /** The conditions that need at most one member: each term against a constant, or else against its own member's first. */
  localConditions(): Expression[] {
    return this.#classes.flatMap((each) =>
      each.terms.flatMap((term, index) => {
        const anchor = each.terms.findIndex(({ members }) => members === (isFixed(each) ? 0n : term.members));
        if (anchor === index) return [];
        return isFixed(each) ? this.#equate(each, index, anchor) : this.#equate(each, anchor, index);
      }),
    );
  }

  /** One equality for each class that has terms on both sides. */
  joinConditions(outer: MemberSet, inner: MemberSet): Expression[] {
    const conditions: Expression[] = [];
    for (const each of this.#classes) {
      if (isFixed(each)) continue;
      const a = each.terms.findIndex(({ members }) => members & outer);
      const b = a < 0 ? a : each.terms.findIndex(({ members }) => members & inner);
      if (b >= 0) conditions.push(this.#equate(each, Math.min(a, b), Math.max(a, b)));
    }
    return conditions;
  }

  areEqual(a: Expression, b: Expression): boolean {
    const found = this.#classOf(a);
    return found !== undefined && found === this.#classOf(b);
  }

  /** The sets of members that some class ties together. */
  links(): MemberSet[] {
    return this.#classes
      .filter((each) => !isFixed(each))
      .map(({ terms }) => terms.reduce((all, { members }) => all | members, 0n));
  }

  /** Whether `expression` is equal to something outside `members`, so that its order could serve a merge join. */
  joinsOutside(expression: Expression, members: MemberSet): boolean {
    const found = this.#classOf(expression);
    return found !== undefined && !isFixed(found) && found.terms.some((term) => term.members & ~members);
  }

  /** A key that is constant orders nothing. */
  varying(keys: readonly SortKey[]): SortKey[] {
    return keys.filter(({ expression }) => {
      const found = this.#classOf(expression);
      return expression.kind !== 'constant' && !(found && isFixed(found));
    });
  }

  /** Whether rows in the order `have` are also in the order `want`. */
  satisfies(have: readonly SortKey[], want: readonly SortKey[]): boolean {
    if (want.length === 0) return true;
    const given = this.varying(have);
    return this.varying(want).every((key, index) => given[index] !== undefined && this.#sameKey(given[index], key));
  }

  #sameKey(a: SortKey, b: SortKey): boolean {
    if (a.descending !== b.descending || a.nullsFirst !== b.nullsFirst) return false;
    if (!sameOrder(this.planning, a.expression.collation, b.expression.collation)) return false;
    if (sameValue(this.planning, a.expression, b.expression)) return true;
    const found = this.#classOf(a.expression);
    return found !== undefined && found === this.#classOf(b.expression);
  }

  #classOf(expression: Expression): EquivalenceClass | undefined {
    return this.#classes.find(({ terms }) =>
      terms.some((term) => sameValue(this.planning, term.expression, expression)),
    );
  }

  #equate({ model, terms, derived }: EquivalenceClass, a: number, b: number): Expression {
    const key = `${a} ${b}`;
    if (!derived.has(key)) derived.set(key, { ...model, args: [terms[a]!.expression, terms[b]!.expression] });
    return derived.get(key)!;
  }
}

function isFixed({ terms }: EquivalenceClass): boolean {
  return terms.some(({ members }) => members === 0n);
}
