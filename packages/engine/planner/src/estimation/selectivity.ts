/**
 * The share of rows that pass a condition. Conditions are taken to be independent, except for two bounds
 * on one column. A column that is not `own` belongs to an outer loop, and counts as an unknown constant.
 */
import { type ColumnId, contains, type Expression, freeColumns, volatilityOf } from '@quintet/analyzer';
import { SqlError } from '@quintet/runtime';
import { type ArrayValue, baseType, type Comparison, type Datum, type Value } from '@quintet/types';
import type { Planning } from '../planning.ts';
import { callSiteOf } from '../plans/call-site.ts';
import { comparisonOf, MIRRORED, sameValue } from '../rewriting/comparisons.ts';
import { distinctCount, factsOf, nullFraction } from './columns.ts';
import { clamp, type Distribution, equalFraction, orderedFraction, sampledFraction } from './distribution.ts';

const DEFAULT = { equal: 0.005, inequality: 1 / 3, range: 0.005, isNull: 0.005, match: 0.005, other: 0.5, call: 1 / 3 };
const UNKNOWN_ARRAY_LENGTH = 10;

/** A comparison of something that varies from row to row with something that does not. */
interface Restriction {
  readonly variable: Expression;
  readonly comparison: Comparison;
  readonly other: Expression;
}

export class Selectivity {
  constructor(
    private readonly planning: Planning,
    private readonly isOwn: (id: ColumnId) => boolean,
  ) {}

  ofAll(conditions: readonly Expression[]): number {
    let product = 1;
    const ranges: { variable: Expression; lower?: number; upper?: number }[] = [];
    for (const condition of conditions) {
      const fraction = this.of(condition);
      const restriction = condition.kind === 'call' ? this.#restriction(condition) : undefined;
      if (!restriction || restriction.comparison === '=' || restriction.comparison === '<>') {
        product *= fraction;
        continue;
      }
      const { variable, comparison } = restriction;
      let range = ranges.find((each) => sameValue(this.planning, each.variable, variable));
      if (!range) ranges.push((range = { variable }));
      const end = comparison.startsWith('<') ? 'upper' : 'lower';
      range[end] = Math.min(range[end] ?? 1, fraction);
    }
    for (const { variable, lower, upper } of ranges) {
      if (lower === undefined || upper === undefined) product *= lower ?? upper!;
      else if (lower === DEFAULT.inequality || upper === DEFAULT.inequality) product *= DEFAULT.range;
      else product *= Math.max(lower + upper - 1 + nullFraction(factsOf(this.planning, variable)), 1e-10);
    }
    return product;
  }

  of(condition: Expression): number {
    switch (condition.kind) {
      case 'constant':
        return Number(condition.value === true);
      case 'and':
        return this.ofAll(condition.args);
      case 'or':
        return 1 - condition.args.reduce((none, each) => none * (1 - this.of(each)), 1);
      case 'not':
        return 1 - this.of(condition.args[0]!);
      case 'column':
        return this.#distribution(condition) ? this.#compared(condition, '=', true) : DEFAULT.other;
      case 'null-test': {
        const facts = factsOf(this.planning, condition.args[0]!);
        const nulls = facts?.nullExtended ? DEFAULT.other : (facts?.statistics?.nullFraction ?? DEFAULT.isNull);
        return condition.negated ? 1 - nulls : nulls;
      }
      case 'distinct':
        return 1 - this.#operator(condition);
      case 'any':
      case 'all':
        return this.#overArray(condition);
      case 'call':
        return condition.operator ? this.#operator(condition) : DEFAULT.call;
      default:
        return DEFAULT.other;
    }
  }

  #varies(expression: Expression): boolean {
    return expression.kind === 'column' ? this.isOwn(expression.id) : [...freeColumns(expression)].some(this.isOwn);
  }

  #restriction(condition: Expression): Restriction | undefined {
    const comparison = comparisonOf(this.planning, condition);
    const [left, right] = condition.args as [Expression, Expression];
    if (!comparison || this.#varies(left) === this.#varies(right)) return undefined;
    return this.#varies(left)
      ? { variable: left, comparison, other: right }
      : { variable: right, comparison: MIRRORED[comparison], other: left };
  }

  /** Its present value, if it has one already. That of `now()` is a good guess for later runs too. */
  #valueOf(expression: Expression): Value | undefined {
    if (expression.kind === 'constant') return expression.value;
    const open = contains(expression, ({ kind }) =>
      ['column', 'parameter', 'subquery', 'placeholder', 'cursor-row'].includes(kind),
    );
    if (open || volatilityOf(this.planning.catalog, expression) === 'volatile') return undefined;
    return tolerating(() => this.planning.context.evaluate(expression));
  }

  #distribution(variable: Expression): Distribution | undefined {
    const { catalog, environment } = this.planning.context;
    const statistics = factsOf(this.planning, variable)?.statistics;
    const type = baseType(catalog.type(variable.type));
    if (!statistics || !type.compare) return undefined;
    const collation = variable.collation === 0 ? undefined : catalog.collation(variable.collation);
    return {
      statistics,
      distinct: distinctCount(this.planning, variable),
      compare: (a, b) => type.compare!(a, b, collation),
      position: (value) =>
        typeof value === 'object'
          ? Number(type.format(value, environment))
          : typeof value === 'string'
            ? NaN
            : Number(value),
    };
  }

  #compared(variable: Expression, comparison: Comparison, value: Value | undefined): number {
    if (value === null) return 0;
    const facts = factsOf(this.planning, variable);
    const distribution = value === undefined ? undefined : this.#distribution(variable);
    if (comparison !== '=' && comparison !== '<>') {
      return distribution ? orderedFraction(distribution, comparison, value!) : DEFAULT.inequality;
    }
    const average = (1 - nullFraction(facts)) / distinctCount(this.planning, variable);
    const equal = distribution && !facts!.unique ? equalFraction(distribution, value!) : average;
    return comparison === '=' ? equal : clamp(1 - equal - nullFraction(facts));
  }

  #operator(condition: Expression): number {
    const restriction = this.#restriction(condition);
    if (restriction)
      return this.#compared(restriction.variable, restriction.comparison, this.#valueOf(restriction.other));
    const comparison = comparisonOf(this.planning, condition);
    if (!comparison) return this.#matching(condition);
    if (comparison !== '=' && comparison !== '<>') return DEFAULT.inequality;
    const notNull = condition.args.reduce((share, side) => share * (1 - nullFraction(factsOf(this.planning, side))), 1);
    const equal = notNull / Math.max(...condition.args.map((side) => distinctCount(this.planning, side)));
    return comparison === '=' ? equal : 1 - equal;
  }

  /** An operator such as LIKE or `@>`, between a column and a constant. */
  #matching(condition: Expression): number {
    const { catalog, environment } = this.planning.context;
    if (condition.kind !== 'call' || condition.args.length !== 2) return DEFAULT.other;
    const guess = catalog.operator(condition.operator!).name.startsWith('!') ? 1 - DEFAULT.match : DEFAULT.match;
    const statistics = factsOf(this.planning, condition.args[0]!)?.statistics;
    const value = statistics && this.#valueOf(condition.args[1]!);
    const routine = catalog.routine(condition.routine);
    if (value === undefined || value === null || routine.kind !== 'function' || routine.suspends) return guess;
    const test = routine.bind(callSiteOf(catalog, condition, condition.args)) as (...args: unknown[]) => Value;
    return (
      tolerating(() => sampledFraction(statistics!, (each: Datum) => test(each, value, environment) === true, guess)) ??
      guess
    );
  }

  #overArray(condition: Expression): number {
    const [variable, array] = condition.args as [Expression, Expression];
    const comparison = comparisonOf(this.planning, condition);
    if (!comparison || !this.#varies(variable)) return DEFAULT.other;
    const known = (this.#valueOf(array) as ArrayValue | null | undefined)?.elements;
    const elements =
      known ?? Array<undefined>(array.kind === 'array' ? array.args.length : UNKNOWN_ARRAY_LENGTH).fill(undefined);
    const fractions = elements.map((value) => this.#compared(variable, comparison, value));
    const some = (shares: number[], disjoint: boolean): number =>
      disjoint
        ? clamp(shares.reduce((sum, share) => sum + share, 0))
        : 1 - shares.reduce((none, share) => none * (1 - share), 1);
    if (condition.kind === 'any') return some(fractions, comparison === '=');
    return (
      1 -
      some(
        fractions.map((share) => 1 - share),
        comparison === '<>',
      )
    );
  }
}

/** An error while estimating is no reason to fail: the expression may never be evaluated for any row. */
function tolerating<T>(estimate: () => T): T | undefined {
  try {
    return estimate();
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

export function arrayLength(array: Expression): number {
  if (array.kind === 'constant') return (array.value as ArrayValue | null)?.elements.length ?? 0;
  return array.kind === 'array' ? array.args.length : UNKNOWN_ARRAY_LENGTH;
}
