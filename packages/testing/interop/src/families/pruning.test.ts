/** Whatever the bounds and the conditions, a partitioned table gives the rows that a plain one does. */
import { seededRandom } from '@quintet/runtime';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { TestConnection } from '../transactions/connections.ts';

const VALUES = 8;
const QUERIES_PER_SEED = 40;

let server: ServerProcess;

beforeAll(async () => void (server = await startServer({ embedded: true })));
afterAll(() => server.dispose());

class Generator {
  readonly #random: () => number;

  constructor(seed: number) {
    this.#random = seededRandom(seed);
  }

  below(count: number): number {
    return Math.floor(this.#random() * count);
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]!;
  }

  /** The clause after PARTITION BY, and bounds with gaps between them. */
  scheme(): { key: string; bounds: string[] } {
    const column = this.pick(['a', 'b']);
    const some = <T>(all: T[]): T[] => all.filter(() => this.below(4) > 0);
    const stretches = (points: string[]): string[] => [
      ...some(points.slice(1).map((to, index) => `FOR VALUES FROM (${points[index]}) TO (${to})`)),
      'DEFAULT',
    ];
    switch (this.below(4)) {
      case 0:
        return { key: `RANGE (${column})`, bounds: stretches(some(['MINVALUE', '1', '3', '4', '6', 'MAXVALUE'])) };
      case 1: {
        const points = [
          'MINVALUE, MINVALUE',
          '1, 3',
          '2, MINVALUE',
          '2, 2',
          '2, 5',
          '4, MAXVALUE',
          '6, 1',
          'MAXVALUE, MAXVALUE',
        ];
        return { key: 'RANGE (a, b)', bounds: stretches(some(points)) };
      }
      case 2: {
        const lists = some(['0, 5', '1', '2, NULL', '3, 4, 7']).map((values) => `FOR VALUES IN (${values})`);
        return { key: `LIST (${column})`, bounds: [...lists, 'DEFAULT'] };
      }
      default: {
        const bounds = ['2, REMAINDER 0', '4, REMAINDER 1', '4, REMAINDER 3'].map(
          (each) => `FOR VALUES WITH (MODULUS ${each})`,
        );
        return { key: `HASH (${this.pick([column, 'a, b'])})`, bounds };
      }
    }
  }

  /** `head` is CREATE TABLE up to where PARTITION BY would stand. */
  table(name: string, head: string, depth: number): string[] {
    if (depth === 0) return [head];
    const { key, bounds } = this.scheme();
    return [
      `${head} PARTITION BY ${key}`,
      ...bounds.flatMap((bound, index) =>
        this.table(
          `${name}_${index}`,
          `CREATE TABLE ${name}_${index} PARTITION OF ${name} ${bound}`,
          this.below(depth),
        ),
      ),
    ];
  }

  /** A subquery's value is known only once the statement runs. */
  value(): string {
    const value = this.below(12) === 0 ? 'NULL::int' : `${this.below(VALUES)}${this.pick(['', '', '::int8'])}`;
    return this.below(4) === 0 ? `(SELECT ${value})` : value;
  }

  condition(depth: number): string {
    const [column, operator] = [this.pick(['a', 'b']), this.pick(['=', '=', '<', '<=', '>', '>=', '<>'])];
    const forms = [
      () => `${column} ${operator} ${this.value()}`,
      () => `${this.value()} ${operator} ${column}`,
      () => `${column} IS ${this.pick(['', 'NOT '])}NULL`,
      () => `${column} ${operator} ${this.pick(['ANY', 'ALL'])} (ARRAY[${this.value()}, ${this.value()}])`,
    ];
    if (depth === 0) return this.pick(forms)();
    const parts = [0, 1].map(() => this.condition(this.below(depth)));
    return `${this.pick(['', '', '', 'NOT '])}(${parts.join(this.pick([' AND ', ' AND ', ' OR ']))})`;
  }
}

test.each([1, 2, 3, 4, 5, 6])('seed %i', async (seed) => {
  const generator = new Generator(seed);
  const connection = await TestConnection.open(server);
  const values = `(SELECT generate_series(0, ${VALUES - 1}) UNION ALL SELECT NULL)`;
  const setUp = [
    'BEGIN',
    ...generator.table('parted', 'CREATE TABLE parted (a int, b int)', 2),
    `CREATE TABLE plain AS SELECT * FROM ${values} x (a), ${values} y (b)`,
    'INSERT INTO parted SELECT b, a FROM plain',
    'UPDATE parted SET a = b, b = a',
  ].join(';\n');
  await connection.run(setUp);
  for (let count = 0; count < QUERIES_PER_SEED; count++) {
    const condition = generator.condition(generator.below(4));
    const rowsOf = (table: string): Promise<unknown> =>
      connection.run(`SELECT * FROM ${table} WHERE ${condition} ORDER BY a, b`);
    expect(await rowsOf('parted'), `${setUp};\n${condition}`).toEqual(await rowsOf('plain'));
  }
  await connection.run('ROLLBACK');
});
