/** What a scan's conditions say about partition keys, as a tree of ANDs and ORs over simple comparisons. */
import { BOOLEAN, type ColumnId, conjunctsOf, constant, type Expression, freeColumns } from '@quintet/analyzer';
import { type Comparison, TypeOid } from '@quintet/types';
import type { Planning } from '../planning.ts';
import { comparisonOf, isVolatile, MIRRORED, sameValue } from '../rewriting/comparisons.ts';
import { sameOrder } from '../scans/index-matching.ts';

/** `key` is a position among the keys, and `value` one in the list of values. */
export type KeyTest =
  | { readonly kind: 'and' | 'or'; readonly parts: readonly KeyTest[] }
  | { readonly kind: 'null'; readonly key: number; readonly negated: boolean }
  | {
      /** With `any` and `all` the value is an array. */
      readonly kind: 'compare' | 'any' | 'all';
      readonly key: number;
      readonly comparison: Comparison;
      readonly value: number;
    };

const NEVER: KeyTest = { kind: 'or', parts: [] };

export class KeyTests {
  /** What keys are compared with. None of it changes during a scan. */
  readonly values: Expression[] = [];

  constructor(
    private readonly planning: Planning,
    private readonly isOwn: (id: ColumnId) => boolean,
  ) {}

  /** A test that every row passes that meets the conditions. What says nothing of the keys counts as true. */
  of(keys: readonly Expression[], conditions: readonly Expression[]): KeyTest {
    return { kind: 'and', parts: conditions.flatMap(conjunctsOf).flatMap((each) => this.#condition(keys, each)) };
  }

  #condition(keys: readonly Expression[], condition: Expression): KeyTest[] {
    if (condition.kind === 'constant') return [NEVER];
    if (condition.kind === 'or') return [{ kind: 'or', parts: condition.args.map((arm) => this.of(keys, [arm])) }];
    return keys.flatMap((expression, key) => this.#onKey(expression, key, condition) ?? []);
  }

  #compare(kind: 'compare' | 'any' | 'all', key: number, comparison: Comparison, value: Expression): KeyTest {
    if (!this.values.includes(value)) this.values.push(value);
    return { kind, key, comparison, value: this.values.indexOf(value) };
  }

  #onKey(expression: Expression, key: number, condition: Expression): KeyTest | undefined {
    const { planning } = this;
    const isKey = (operand: Expression | undefined): boolean => !!operand && sameValue(planning, operand, expression);
    const equals = (value: boolean): KeyTest => this.#compare('compare', key, '=', constant(BOOLEAN, value));
    const [left, right] = condition.args;
    if (expression.type === TypeOid.bool && isKey(condition.kind === 'not' ? left : condition))
      return equals(condition.kind !== 'not');
    if (condition.kind === 'null-test')
      return isKey(left) && !condition.fieldwise ? { kind: 'null', key, negated: condition.negated } : undefined;
    if (condition.kind === 'boolean-test' && isKey(left)) {
      const { value, negated } = condition;
      if (value === null) return { kind: 'null', key, negated };
      return negated ? { kind: 'or', parts: [equals(!value), { kind: 'null', key, negated: false }] } : equals(value);
    }

    if (condition.kind !== 'call' && condition.kind !== 'any' && condition.kind !== 'all') return undefined;
    const comparison = comparisonOf(planning, condition);
    const swapped = condition.kind === 'call' && !isKey(left);
    const [subject, value] = swapped ? [right, left] : [left, right];
    if (!comparison || !isKey(subject) || [...freeColumns(value!)].some(this.isOwn) || isVolatile(planning, value!))
      return undefined;
    const isOrdering = comparison !== '=' && comparison !== '<>';
    if (isOrdering && !sameOrder(planning, condition.inputCollation, expression.collation)) return undefined;
    const kind = condition.kind === 'call' ? 'compare' : condition.kind;
    return this.#compare(kind, key, swapped ? MIRRORED[comparison] : comparison, value!);
  }
}
