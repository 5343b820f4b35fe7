/** Random queries whose answers are determined: whatever limits or numbers rows, orders them by all that it shows. */
import type { Dice } from '@quintet/runtime';
import { Expressions, type SubqueryMaker } from './expressions.ts';
import { cell, type Column, type Table, type Type, TYPES } from './schema.ts';

interface Source {
  readonly text: string;
  readonly columns: readonly Column[];
}

/** How many FROM items one statement may have, so that no product is huge. */
const SOURCE_BUDGET = 5;

export class Queries {
  #aliases = 0;
  #budget = 0;
  #tables: readonly Table[];

  constructor(
    private readonly dice: Dice,
    private readonly stored: readonly Table[],
  ) {
    this.#tables = stored;
  }

  /** `ordered` says that the order of its rows is determined too. */
  next(): { sql: string; ordered: boolean } {
    const { dice } = this;
    [this.#aliases, this.#budget, this.#tables] = [0, SOURCE_BUDGET, this.stored];
    const prefix = dice.maybe(15, () => this.#with());
    if (dice.chance(4)) return { sql: prefix + this.#change(), ordered: false };
    const types = dice.several(1, 4, () => dice.pick(TYPES));
    const ordered = dice.chance(40);
    return { sql: prefix + this.#query(types, []) + (ordered ? this.#orderBy(types, dice.chance(50)) : ''), ordered };
  }

  readonly #subquery: SubqueryMaker = (types, visible, oneRow) => {
    const { dice } = this;
    const outer = dice.chance(65) ? visible : [];
    if (!oneRow) return this.#limited(types, outer);
    if (dice.chance(50)) return `${this.#query(types, outer)} ORDER BY 1 LIMIT 1`;
    const from = this.#from(outer);
    // An aggregate of outer columns alone would belong to the outer query.
    return `SELECT ${new Expressions(dice, from.columns).aggregate(types[0]!)} FROM ${from.text}${this.#where(from, outer)}`;
  };

  #expressions(columns: readonly Column[]): Expressions {
    return new Expressions(this.dice, columns, this.#budget > 0 ? this.#subquery : undefined);
  }

  #columnsFor(alias: string, types: readonly Type[]): { list: string; columns: Column[] } {
    const columns = types.map((type, index) => ({ name: `${alias}.k${index}`, type }));
    return { list: `${alias}(${types.map((_, index) => `k${index}`).join(', ')})`, columns };
  }

  #with(): string {
    const { dice } = this;
    const types: Type[] = ['int', ...dice.several(0, 2, () => dice.pick(TYPES))];
    const columns = types.map((type, index) => ({ name: `k${index}`, type }));
    const first = this.#query(types, []);
    const rest = columns
      .slice(1)
      .map(({ name }) => `, ${name}`)
      .join('');
    const body = dice.chance(30) ? `(${first}) UNION SELECT k0 + 3${rest} FROM w WHERE k0 BETWEEN 0 AND 6` : first;
    const table = { name: 'w', columns, rows: 0 };
    this.#tables = [...this.stored, table, table];
    return `WITH RECURSIVE ${this.#columnsFor('w', types).list} AS ${dice.pick(['', 'MATERIALIZED '])}(${body}) `;
  }

  #source(visible: readonly Column[], before: readonly Column[]): Source {
    const { dice } = this;
    const alias = `s${this.#aliases++}`;
    if (this.#budget-- <= 1 || dice.chance(70)) {
      const { name, columns } = dice.pick(this.#tables);
      return {
        text: `${name} ${alias}`,
        columns: columns.map((column) => ({ ...column, name: `${alias}.${column.name}` })),
      };
    }
    const types: Type[] = ['int', ...dice.several(0, 2, () => dice.pick(TYPES))];
    const { list, columns } = this.#columnsFor(alias, types);
    if (dice.chance(15)) {
      const rows = dice.several(1, 4, () => `(${types.map((type) => cell(dice, type)).join(', ')})`);
      return { text: `(VALUES ${rows.join(', ')}) ${list}`, columns };
    }
    const lateral = before.length > 0 && dice.chance(40);
    return {
      text: `${lateral ? 'LATERAL ' : ''}(${this.#limited(types, lateral ? [...visible, ...before] : visible)}) ${list}`,
      columns,
    };
  }

  #equality(left: readonly Column[], right: readonly Column[]): string {
    const pairs = left.flatMap((a) => right.filter((b) => a.type === b.type).map((b) => `${a.name} = ${b.name}`));
    return this.dice.pick(pairs);
  }

  #from(visible: readonly Column[]): Source {
    const { dice } = this;
    let { text, columns } = this.#source(visible, []);
    while (this.#budget > 0 && dice.chance(50)) {
      const kind = dice.pick(['JOIN', 'JOIN', 'LEFT JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN']);
      const nested = this.#budget > 1 && dice.chance(15);
      const right = nested ? this.#from(visible) : this.#source(visible, /RIGHT|FULL/.test(kind) ? [] : columns);
      const both = [...columns, ...right.columns];
      // PostgreSQL has a full join only on an equality that it cannot reduce to a constant.
      const condition = (): string => this.#expressions([...both, ...visible]).condition(1);
      const on =
        kind !== 'FULL JOIN' && dice.chance(15)
          ? condition()
          : this.#equality(columns, right.columns) + dice.maybe(30, () => ` AND ${condition()}`);
      text = `(${text} ${kind} ${right.text} ON ${on})`;
      columns = both;
    }
    return { text, columns };
  }

  #where({ columns }: Source, visible: readonly Column[]): string {
    const { dice } = this;
    const conditions = dice.several(0, 2, () =>
      this.#expressions([...columns, ...visible]).condition(dice.between(0, 2)),
    );
    if (visible.length > 0 && dice.chance(60)) conditions.push(this.#equality(columns, visible) ?? 'true');
    return conditions.length > 0 ? ` WHERE ${conditions.join(' AND ')}` : '';
  }

  #orderBy(types: readonly Type[], limit: boolean): string {
    const { dice } = this;
    const keys = types.map(
      (_, index) => `${index + 1}${dice.pick(['', '', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST'])}`,
    );
    return ` ORDER BY ${keys.join(', ')}${limit ? ` LIMIT ${dice.below(8)}${dice.maybe(30, () => ` OFFSET ${dice.below(4)}`)}` : ''}`;
  }

  #limited(types: readonly Type[], visible: readonly Column[]): string {
    return this.#query(types, visible) + this.dice.maybe(12, () => this.#orderBy(types, true));
  }

  #query(types: readonly Type[], visible: readonly Column[]): string {
    const { dice } = this;
    if (this.#budget < 2 || dice.chance(88)) return this.#select(types, visible);
    const operation = `${dice.pick(['UNION', 'UNION', 'INTERSECT', 'EXCEPT'])}${dice.pick(['', ' ALL'])}`;
    return `(${this.#limited(types, visible)}) ${operation} (${this.#limited(types, visible)})`;
  }

  #select(types: readonly Type[], visible: readonly Column[]): string {
    const { dice } = this;
    const from = this.#from(visible);
    const rest = `FROM ${from.text}${this.#where(from, visible)}`;
    const own = new Expressions(dice, from.columns);
    const list = (make: (type: Type) => string): string =>
      `SELECT ${dice.maybe(15, () => 'DISTINCT ')}${types.map(make).join(', ')} ${rest}`;
    if (dice.chance(65))
      return list((type) =>
        dice.chance(10)
          ? this.#window(own, from.columns, type)
          : this.#expressions([...from.columns, ...visible]).of(type),
      );

    const keys = dice.several(0, 3, () => dice.pick(from.columns));
    const names = keys.map(({ name }) => name).join(', ');
    const grouped = new Expressions(dice, [...keys, ...visible]);
    const groupBy =
      keys.length > 0 ? ` GROUP BY ${dice.chance(85) ? names : `${dice.pick(['ROLLUP', 'CUBE'])} (${names})`}` : '';
    const having = dice.maybe(
      30,
      () => ` HAVING ${dice.chance(50) ? grouped.condition(1) : `${own.aggregate('bigint')} > ${dice.below(3)}`}`,
    );
    return list((type) => (dice.chance(50) ? own.aggregate(type) : grouped.of(type, 1))) + groupBy + having;
  }

  /** Frames go by RANGE or GROUPS, which do not depend on the order of ties. */
  #window(own: Expressions, columns: readonly Column[], type: Type): string {
    const { dice } = this;
    const key =
      dice.pick(columns.filter((column) => column.type === 'int')).name + dice.pick(['', ' DESC', ' NULLS FIRST']);
    const start = dice.pick(['UNBOUNDED PRECEDING', '2 PRECEDING', 'CURRENT ROW']);
    const end = dice.pick(['UNBOUNDED FOLLOWING', '1 FOLLOWING', 'CURRENT ROW']);
    const exclusion = dice.pick(['', '', ' EXCLUDE CURRENT ROW', ' EXCLUDE GROUP', ' EXCLUDE TIES']);
    const frame = dice.maybe(50, () => ` ${dice.pick(['RANGE', 'GROUPS'])} BETWEEN ${start} AND ${end}${exclusion}`);
    const over = ` OVER (${dice.maybe(50, () => `PARTITION BY ${dice.pick(columns).name} `)}ORDER BY ${key}${frame})`;
    return type === 'bigint' && dice.chance(50)
      ? `${dice.pick(['rank', 'dense_rank'])}()${over}`
      : own.aggregate(type, over);
  }

  /** New values are literals, so that the ranges stay small. */
  #change(): string {
    const { dice } = this;
    const { name, columns } = dice.pick(this.stored);
    const visible = columns.map((column) => ({ ...column, name: `${name}.${column.name}` }));
    const where = `WHERE ${this.#expressions(visible).condition(1)}`;
    const column = dice.pick(columns.slice(1));
    if (dice.chance(10)) return `DELETE FROM ${name} ${where} AND id % 5 = ${dice.below(5)} RETURNING *`;
    return `UPDATE ${name} SET ${column.name} = ${cell(dice, column.type)} ${where} AND id % 3 = ${dice.below(3)} RETURNING *`;
  }
}
