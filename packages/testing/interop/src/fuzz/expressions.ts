/** Random typed expressions. None can fail, since which rows reach an expression is the planner's choice. */
import type { Dice } from '@quintet/runtime';
import { cell, type Column, literal, type Type, TYPES } from './schema.ts';

/** Makes the text of a query with these result types, which may use the columns that are in sight. */
export type SubqueryMaker = (types: readonly Type[], visible: readonly Column[], oneRow: boolean) => string;

const COMPARISONS = ['=', '=', '=', '<>', '<', '<=', '>', '>='];
const NUMBERS: readonly Type[] = ['int', 'bigint', 'numeric', 'float8'];

export class Expressions {
  constructor(
    private readonly dice: Dice,
    private readonly columns: readonly Column[],
    private readonly subquery?: SubqueryMaker,
  ) {}

  of(type: Type, depth = 2): string {
    const { dice } = this;
    if (depth <= 0 || dice.chance(type === 'bool' ? 10 : 55)) return this.#leaf(type);
    const same = (): string => this.of(type, depth - 1);
    if (dice.chance(type === 'bool' ? 8 : 35)) {
      return dice.oneOf(
        () => `coalesce(${same()}, ${same()})`,
        () => `nullif(${same()}, ${same()})`,
        () => `${dice.pick(['greatest', 'least'])}(${same()}, ${same()})`,
        () => `CASE WHEN ${this.condition(depth - 1)} THEN ${same()}${dice.maybe(70, () => ` ELSE ${same()}`)} END`,
        () => `CASE ${this.of('int', depth - 1)} WHEN ${literal(dice, 'int')} THEN ${same()} ELSE ${same()} END`,
        () => (this.subquery ? `(${this.subquery([type], this.columns, true)})` : same()),
      );
    }
    if (type === 'bool') return this.condition(depth);
    if (type !== 'text') return this.#number(type, depth - 1);
    return dice.oneOf(
      () => `(${same()} || ${same()})`,
      () => `${dice.pick(['upper', 'lower', 'btrim'])}(${same()})`,
      () => `left(${same()}, ${this.of('int', 0)})`,
      () => `(${this.of('int', depth - 1)})::text`,
    );
  }

  condition(depth = 2): string {
    const { dice, subquery, columns } = this;
    const type = columns.length > 0 && dice.chance(80) ? dice.pick(columns).type : dice.pick(TYPES);
    const operand = (): string => this.of(type, depth - 1);
    const other = (): string =>
      this.of(NUMBERS.includes(type) && dice.chance(20) ? dice.pick(NUMBERS) : type, depth - 1);
    const not = (): string => dice.pick(['', 'NOT ']);
    if (depth > 0 && dice.chance(35)) {
      const part = (): string => this.condition(depth - 1);
      return dice.oneOf(
        () => `(${part()} AND ${part()})`,
        () => `(${part()} OR ${part()})`,
        () => `(${not()}${part()})`,
      );
    }
    if (subquery && dice.chance(25)) {
      return dice.oneOf(
        () => `(${not()}EXISTS (${subquery([type], columns, false)}))`,
        () => `(${operand()} ${not()}IN (${subquery([type], columns, false)}))`,
        () => `((${operand()}, ${this.of('int', 0)}) ${not()}IN (${subquery([type, 'int'], columns, false)}))`,
        () =>
          `(${operand()} ${dice.pick(COMPARISONS)} ${dice.pick(['ANY', 'ALL'])} (${subquery([type], columns, false)}))`,
      );
    }
    if (dice.chance(50))
      return `(${operand()} ${dice.pick(COMPARISONS)} ${dice.chance(50) ? literal(dice, type) : other()})`;
    return dice.oneOf(
      () => `(${operand()} IS ${not()}NULL)`,
      () => `(${operand()} IS ${not()}DISTINCT FROM ${other()})`,
      () => `(${operand()} ${not()}BETWEEN ${literal(dice, type)} AND ${other()})`,
      () => `(${operand()} ${not()}IN (${dice.several(1, 8, () => cell(dice, type)).join(', ')}))`,
      () => `((${operand()}, ${this.of('int', 0)}) ${dice.pick(COMPARISONS)} (${operand()}, ${this.of('int', 0)}))`,
      () => `(${this.of('text', depth - 1)} ${not()}LIKE '${dice.pick(['a%', '%b%', '_', 'ab%', 'a\\%'])}')`,
      () => `(${this.of('bool', 0)} IS ${not()}${dice.pick(['TRUE', 'FALSE', 'UNKNOWN'])})`,
    );
  }

  aggregate(type: Type, suffix = ''): string {
    const { dice } = this;
    const call = (name: string, of: Type): string =>
      `${name}(${suffix ? '' : dice.maybe(20, () => 'DISTINCT ')}${this.of(of, 1)})${dice.maybe(15, () => ` FILTER (WHERE ${this.condition(0)})`)}${suffix}`;
    if (type === 'bool') return call(dice.pick(['bool_and', 'bool_or']), type);
    if (dice.chance(40) || type === 'int' || type === 'text') return call(dice.pick(['min', 'max']), type);
    if (type === 'bigint')
      return dice.oneOf(
        () => `count(*)${suffix}`,
        () => call('count', dice.pick(TYPES)),
        () => call('sum', 'int'),
      );
    return type === 'numeric'
      ? `round(${call(dice.pick(['sum', 'avg']), dice.pick(['bigint', 'numeric']))}, 2)`
      : call('sum', type);
  }

  #leaf(type: Type): string {
    const candidates = this.columns.filter((column) => column.type === type);
    return candidates.length > 0 && this.dice.chance(88) ? this.dice.pick(candidates).name : cell(this.dice, type);
  }

  #number(type: Type, depth: number): string {
    const { dice } = this;
    const same = (): string => this.of(type, depth);
    const from = (source: Type): string =>
      `(${this.of(source, depth)})::${type === 'numeric' ? 'numeric(30, 2)' : type}`;
    if (dice.chance(50)) return `(${same()} ${dice.pick(['+', '-'])} ${same()})`;
    if (type === 'float8' || type === 'numeric')
      return dice.oneOf(
        () => `abs(${same()})`,
        () => from('int'),
        () => from('bigint'),
      );
    return dice.oneOf(
      () => `(${same()} ${dice.pick(['/', '%'])} nullif(${same()}, 0))`,
      () => `(${same()} % 7 * (${same()} % 5))`,
      () => `(length(${this.of('text', depth)}))::${type}`,
      () => (type === 'bigint' ? from(dice.pick(NUMBERS)) : `abs(${same()})`),
    );
  }
}
