/** Which of a table's conditions a B-tree can search by. */
import {
  BOOLEAN,
  type ColumnId,
  conjunctsOf,
  constant,
  type Expression,
  freeColumns,
  indexKeyExpression,
  loadOverSource,
  type RelationSource,
  sameExpression,
  type SortKey,
} from '@quintet/analyzer';
import type { Index } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import { type Comparison, TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';
import type { Bound, Equality, IndexSearch } from '../plans/plan.ts';
import { comparisonOf, isVolatile, mirrored, MIRRORED, sameValue, unlabelled } from '../rewriting/comparisons.ts';
import { rejectsNulls } from '../rewriting/outer-joins.ts';
import { simplify } from '../rewriting/simplify.ts';
import { prefixBounds } from './pattern-prefix.ts';

/** An index, with its keys and its predicate in terms of one statement's columns. */
export interface IndexView {
  readonly index: Index;
  readonly keys: readonly SortKey[];
  readonly predicate: readonly Expression[];
}

export function viewIndex(planning: Planning, index: Index, source: RelationSource): IndexView {
  const { catalog } = planning;
  const keys = index.columns.slice(0, index.keyCount).map((key) => {
    const expression = simplify(planning, indexKeyExpression(catalog, key, source));
    return {
      expression: { ...expression, collation: key.collation },
      descending: key.descending,
      nullsFirst: key.nullsFirst,
    };
  });
  const predicate =
    index.predicate === undefined ? undefined : simplify(planning, loadOverSource(catalog, index.predicate, source));
  return { index, keys, predicate: conjunctsOf(predicate) };
}

/** A partial index serves only if the conditions ensure its predicate. */
export function covers(planning: Planning, { predicate }: IndexView, conditions: readonly Expression[]): boolean {
  const implies = (given: Expression, wanted: Expression): boolean => {
    if (sameExpression(given, wanted)) return true;
    if (wanted.kind === 'or') return wanted.args.some((each) => implies(given, each));
    const tested = wanted.kind === 'null-test' && wanted.negated && !wanted.fieldwise ? wanted.args[0]! : undefined;
    return tested?.kind === 'column' && rejectsNulls(planning, given, new Set([tested.id]));
  };
  return predicate.every((wanted) => conditions.some((given) => implies(given, wanted)));
}

export function sameOrder({ catalog }: Planning, a: Oid, b: Oid): boolean {
  return a === b || (a !== 0 && b !== 0 && !catalog.collation(a).locale && !catalog.collation(b).locale);
}

/** One condition as it bears on one key. */
export interface Restriction {
  readonly condition: Expression;
  /** With the key on the left. */
  readonly shown: Expression;
  readonly equality?: Equality;
  readonly bound?: Bound & { readonly end: 'lower' | 'upper' };
}

export function restrictionOn(
  planning: Planning,
  key: Expression,
  condition: Expression,
  isOwn: (id: ColumnId) => boolean,
): Restriction | undefined {
  const isKey = (operand: Expression | undefined): boolean =>
    operand !== undefined && sameValue(planning, operand, key);
  const isFixed = (operand: Expression): boolean =>
    ![...freeColumns(operand)].some(isOwn) && !isVolatile(planning, operand);
  const [left, right] = condition.args;
  const plain = { condition, shown: condition };
  if (key.type === TypeOid.bool && isKey(condition.kind === 'not' ? left : condition)) {
    return { ...plain, equality: { kind: 'value', value: constant(BOOLEAN, condition.kind !== 'not') } };
  }
  if (condition.kind === 'null-test') {
    if (condition.fieldwise || !isKey(left)) return undefined;
    return condition.negated ? plain : { ...plain, equality: { kind: 'null' } };
  }
  let comparison: Comparison | undefined = comparisonOf(planning, condition);
  if (condition.kind === 'any' && comparison === '=' && isKey(left) && isFixed(right!)) {
    return { ...plain, equality: { kind: 'any', value: right! } };
  }
  if (condition.kind !== 'call' || !comparison || comparison === '<>') return undefined;
  const swapped = !isKey(left);
  const value = swapped ? left! : right!;
  if ((swapped && !isKey(right)) || !isFixed(value)) return undefined;
  const found = { condition, shown: swapped ? mirrored(planning, condition) : condition };
  if (comparison === '=') return { ...found, equality: { kind: 'value', value } };
  if (!sameOrder(planning, condition.inputCollation, key.collation)) return undefined;
  if (swapped) comparison = MIRRORED[comparison];
  return {
    ...found,
    bound: { value, inclusive: comparison.endsWith('='), end: comparison.startsWith('<') ? 'upper' : 'lower' },
  };
}

export interface IndexMatch {
  readonly search: IndexSearch;
  /** The conditions that need no further test. */
  readonly served: readonly Expression[];
}

export function matchIndex(
  planning: Planning,
  { index, keys, predicate }: IndexView,
  conditions: readonly Expression[],
  isOwn: (id: ColumnId) => boolean,
): IndexMatch {
  const used: Restriction[] = [];
  const equal: Equality[] = [];
  let bounds: Pick<IndexSearch, 'lower' | 'upper' | 'notNull'> = { notNull: false };
  for (const { expression } of keys) {
    const key = { ...unlabelled(planning, expression), collation: expression.collation };
    const candidates = [...conditions, ...conditions.flatMap((condition) => prefixBounds(planning, key, condition))];
    const found = candidates.flatMap((condition) => restrictionOn(planning, key, condition, isOwn) ?? []);
    const equality =
      found.find((each) => each.equality && each.equality.kind !== 'any') ?? found.find((each) => each.equality);
    if (equality) {
      used.push(equality);
      equal.push(equality.equality!);
      continue;
    }
    const [lower, upper] = ['lower', 'upper'].map((end) => found.find(({ bound }) => bound?.end === end));
    used.push(...found.filter((each) => each === lower || each === upper || !each.bound));
    bounds = { lower: lower?.bound, upper: upper?.bound, notNull: found.length > 0 };
    break;
  }
  const ensured = conditions.filter((condition) => predicate.some((each) => sameExpression(each, condition)));
  return {
    search: { index, equal, ...bounds, conditions: used.map(({ shown }) => shown) },
    served: [...used.map(({ condition }) => condition), ...ensured],
  };
}
