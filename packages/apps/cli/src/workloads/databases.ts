/** Databases come and go. One that exists must be whole enough to take a table. */
import type { Rows } from './connection.ts';
import { type Actor, contradiction, type Outcome, type Query, type Report, type Workload } from './workload.ts';

/** Somebody is connected to the template, or to the database that is to go. */
const IN_USE = ['55006'];
const MOST_AT_ONCE = 2;

export class Databases implements Workload {
  readonly schema = '';
  readonly #fates = new Map<string, { created: Outcome; dropped?: Outcome }>();
  readonly #droppable: string[] = [];

  constructor(private readonly report: Report) {}

  async step(actor: Actor): Promise<void> {
    if (this.#droppable.length >= MOST_AT_ONCE) {
      const name = this.#droppable.shift()!;
      this.#fates.get(name)!.dropped = await actor.execute(`DROP DATABASE ${name}`, IN_USE);
      return;
    }
    const name = `trial_${this.#fates.size}`;
    this.#fates.set(name, { created: 'unknown' });
    const created = await actor.execute(`CREATE DATABASE ${name}`, IN_USE);
    this.#fates.set(name, { created });
    if (created === 'acknowledged') this.#droppable.push(name);
  }

  async check(query: Query, queryIn: (database: string, sql: string) => Promise<Rows>): Promise<void> {
    const present = new Set((await query('SELECT datname FROM pg_database')).flat());
    for (const [name, { created, dropped }] of this.#fates) {
      const exists = present.has(name);
      const problem = dropped ? contradiction(dropped, !exists) : contradiction(created, exists);
      if (problem) this.report(`${dropped ? 'DROP' : 'CREATE'} DATABASE ${name} ${problem}`);
      if (exists) await queryIn(name, 'CREATE TABLE IF NOT EXISTS probe (id int)');
    }
  }
}
