/**
 * A set of commits. Each inserts a batch of rows, or deletes an earlier one. In the end an acknowledged change must be
 * there, a refused one must not, and an unknown one must be whole or absent. The keys are wide, so that index pages
 * split and empty quickly, and the ids come from a sequence, which must never repeat itself.
 */
import { type Actor, contradiction, type Outcome, type Query, type Report, type Workload } from './workload.ts';

interface Batch {
  readonly rows: number;
  inserted: Outcome;
  deleted?: Outcome;
}

export class Batches implements Workload {
  readonly schema: string;
  readonly #table: string;
  readonly #batches: Batch[] = [];
  /** The numbers of those that are known to be there. */
  readonly #deletable: number[] = [];

  /** A crash may empty an unlogged table, but may not leave part of a batch. */
  constructor(
    private readonly report: Report,
    private readonly unlogged: boolean,
  ) {
    const table = (this.#table = unlogged ? 'unlogged_batches' : 'batches');
    this.schema = `
      CREATE ${unlogged ? 'UNLOGGED' : ''} TABLE ${table} (id serial PRIMARY KEY, batch int, label char(300));
      CREATE INDEX ON ${table} (batch, label)`;
  }

  async step(actor: Actor): Promise<void> {
    const { dice } = actor;
    if (this.#deletable.length > 0 && dice.chance(45)) {
      const number = this.#deletable.splice(dice.chance(50) ? 0 : -1, 1)[0]!;
      this.#batches[number]!.deleted = await actor.transact('read committed', (query) =>
        query(`DELETE FROM ${this.#table} WHERE batch = ${number}`),
      );
      return;
    }
    const batch: Batch = { rows: dice.pick([1, 5, 20, 60]), inserted: 'unknown' };
    const number = this.#batches.push(batch) - 1;
    batch.inserted = await actor.transact('read committed', (query) =>
      query(`INSERT INTO ${this.#table} (batch, label) SELECT ${number}, n FROM generate_series(1, ${batch.rows}) n`),
    );
    if (batch.inserted === 'acknowledged') this.#deletable.push(number);
  }

  async check(query: Query): Promise<void> {
    const groups = await query(`SELECT batch, count(*) FROM ${this.#table} GROUP BY batch`);
    const counts = new Map(groups.map(([number, count]) => [Number(number), Number(count)]));
    this.#batches.forEach(({ rows, inserted, deleted }, number) => {
      const count = counts.get(number) ?? 0;
      const name = `batch ${number} of ${this.#table}`;
      if (count !== 0 && count !== rows) this.report(`${name} is half done: it has ${count} of ${rows} rows`);
      if (this.unlogged && count === 0) return;
      const problem = deleted ? contradiction(deleted, count === 0) : contradiction(inserted, count > 0);
      if (problem) this.report(`the ${deleted ? 'deletion' : 'insertion'} of ${name} ${problem}`);
    });
  }
}
