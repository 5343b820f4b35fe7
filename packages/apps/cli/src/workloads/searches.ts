/**
 * A table with an index of every method but the B-tree, which must find the very rows that a sequential scan finds, and one
 * with an exclusion constraint, which must never hold two bookings that overlap. A row's columns all follow from one number.
 */
import type { Dice } from '@quintet/runtime';
import { type Actor, ISOLATION_LEVELS, type Query, type Report, type Workload } from './workload.ts';

const NUMBERS = 2000;
/** Enough that a few more make a page of each index split. */
const FIRST_ROWS = 780;
const EXCLUSION_VIOLATION = ['23P01'];

const COLUMNS = `n, n % 900, ARRAY[n % 7, 10 + n % 300], point(n % 43, n / 43), 'item ' || n * 7 % ${NUMBERS}`;

/** By method, a condition that its index serves. */
const CONDITIONS: Readonly<Record<string, (n: number) => string>> = {
  hash: (n) => `code IN (${n % 900}, ${(n * 3) % 900})`,
  gin: (n) => `tags @> ARRAY[${n % 7}] AND tags && ARRAY[${10 + (n % 300)}, ${10 + (n % 290)}]`,
  gist: (n) => `spot <@ box(point(${n % 43}, ${n % 40}), point(${(n % 43) + 9}, ${(n % 40) + 9}))`,
  spgist: (n) => `label ^@ 'item ${n % 100}'`,
  brin: (n) => `n BETWEEN ${n} AND ${n + 50}`,
};

export class Searches implements Workload {
  readonly schema = `
    CREATE TABLE searches (n int, code int, tags int[], spot point, label text);
    INSERT INTO searches SELECT ${COLUMNS} FROM generate_series(1, ${FIRST_ROWS}) n;
    CREATE INDEX searches_hash ON searches USING hash (code) WITH (fillfactor = 100);
    CREATE INDEX searches_gin ON searches USING gin (tags);
    CREATE INDEX searches_gist ON searches USING gist (spot) WITH (fillfactor = 100);
    CREATE INDEX searches_spgist ON searches USING spgist (label) WITH (fillfactor = 100);
    CREATE INDEX searches_brin ON searches USING brin (n) WITH (pages_per_range = 1);
    CREATE TABLE bookings (during int4range, EXCLUDE USING gist (during WITH &&))`;

  constructor(private readonly report: Report) {}

  async step(actor: Actor): Promise<void> {
    const { dice } = actor;
    const start = dice.below(60);
    if (dice.chance(15)) {
      const booking = `int4range(${start}, ${start + dice.between(1, 20)})`;
      const release = dice.maybe(30, () => `DELETE FROM bookings WHERE during && ${booking};`);
      await actor.execute(`${release} INSERT INTO bookings VALUES (${booking})`, EXCLUSION_VIOLATION);
    } else if (dice.chance(30)) {
      const [method, n] = [dice.pick(Object.keys(CONDITIONS)), dice.below(NUMBERS)];
      await actor.transact('repeatable read', (query) => this.#compare(query, method, [n]));
    } else await actor.transact(dice.pick(ISOLATION_LEVELS), (query) => query(change(dice)));
  }

  async audit(query: Query): Promise<void> {
    for (const method of Object.keys(CONDITIONS)) await this.#compare(query, method, [11, 770, 1503]);
  }

  async check(query: Query): Promise<void> {
    await query('BEGIN ISOLATION LEVEL REPEATABLE READ');
    await this.audit(query);
    await query('COMMIT');
    const clashes = await query(
      'SELECT a.during, b.during FROM bookings a, bookings b WHERE a.ctid < b.ctid AND NOT isempty(a.during * b.during)',
    );
    for (const [a, b] of clashes) this.report(`bookings ${a} and ${b} overlap`);
  }

  async #compare(query: Query, method: string, numbers: readonly number[]): Promise<void> {
    const condition = numbers.map(CONDITIONS[method]!).join(' OR ');
    const rowsWhere = (test: string): string =>
      `SELECT string_agg(ctid::text, '' ORDER BY ctid) FROM searches WHERE ${test}`;
    await query('SET LOCAL enable_seqscan = off');
    const [found, wanted] = (
      await query(`SELECT (${rowsWhere(condition)}), (${rowsWhere(`CASE WHEN ${condition} THEN 1 END = 1`)})`)
    )[0]!;
    if (found !== wanted) this.report(`for ${condition}, the ${method} index finds ${found} and not ${wanted}`);
  }
}

function change(dice: Dice): string {
  const first = dice.below(NUMBERS);
  const last = first + dice.between(1, 30);
  return dice.oneOf(
    () => `INSERT INTO searches SELECT ${COLUMNS} FROM generate_series(${first}, ${last}) n`,
    () =>
      `UPDATE searches SET (n, code, tags, spot, label) = (SELECT ${COLUMNS} FROM (VALUES (searches.n + 1)) moved (n)) WHERE n BETWEEN ${first} AND ${last}`,
    () => `DELETE FROM searches WHERE n BETWEEN ${first} AND ${last}`,
  );
}
