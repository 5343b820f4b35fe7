/** Random tables, indexes and rows. Values come from small ranges, so that joins match and groups have members. */
import type { Dice } from '@quintet/runtime';

export const TYPES = ['int', 'int', 'bigint', 'numeric', 'float8', 'text', 'bool'] as const;
export type Type = (typeof TYPES)[number];

export interface Column {
  readonly name: string;
  readonly type: Type;
}

export interface Table {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly rows: number;
}

const WORDS = ['', 'a', 'ab', 'abc', 'b', 'B', 'ba', 'é', 'z z', 'a%'];

/** All numerics have one scale and all floats are exact, or else equal values would print differently by chance. */
export function literal(dice: Dice, type: Type): string {
  switch (type) {
    case 'int':
      return `(${dice.between(-2, 9)})`;
    case 'bigint':
      return `(${dice.between(-2, 9)})::bigint`;
    case 'numeric':
      return `(${(dice.between(-4, 18) / 2).toFixed(2)})`;
    case 'float8':
      return `(${dice.between(-4, 18) / 2})::float8`;
    case 'text':
      return `'${dice.pick(WORDS)}'::text`;
    case 'bool':
      return String(dice.chance(50));
  }
}

export function cell(dice: Dice, type: Type): string {
  return dice.chance(15) ? `NULL::${type}` : literal(dice, type);
}

function indexOn(dice: Dice, { name, columns }: Table): string {
  const keys = dice.several(1, 3, () => {
    const column = dice.pick(columns);
    const key = column.type === 'int' && dice.chance(10) ? `(${column.name} + 1)` : column.name;
    return key + dice.pick(['', '', '', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST']);
  });
  const include = dice.maybe(15, () => ` INCLUDE (${dice.pick(columns).name})`);
  return `CREATE INDEX ON ${name} (${keys.join(', ')})${include}${dice.maybe(10, () => ` WHERE ${dice.pick(columns).name} IS NOT NULL`)}`;
}

export function randomSchema(dice: Dice): { tables: Table[]; statements: string[] } {
  const statements: string[] = [];
  const tables = dice.several(3, 5, (number): Table => {
    const others = dice.several(2, 5, (index): Column => ({ name: `c${index}`, type: dice.pick(TYPES) }));
    const table: Table = {
      name: `t${number}`,
      columns: [{ name: 'id', type: 'int' }, ...others],
      rows: dice.pick([0, 1, 4, 8, 12, 20, 30]),
    };
    statements.push(
      `CREATE TABLE ${table.name} (id int${dice.maybe(60, () => ' PRIMARY KEY')}, ${others.map(({ name, type }) => `${name} ${type}`).join(', ')})`,
    );
    const rows = Array.from(
      { length: table.rows },
      (_, id) => `(${[id, ...others.map(({ type }) => cell(dice, type))].join(', ')})`,
    );
    if (rows.length > 0) statements.push(`INSERT INTO ${table.name} VALUES ${rows.join(', ')}`);
    statements.push(...dice.several(0, 3, () => indexOn(dice, table)));
    if (dice.chance(60)) statements.push(`${dice.pick(['ANALYZE', 'VACUUM ANALYZE'])} ${table.name}`);
    return table;
  });
  return { tables, statements };
}
