/** Values that are too large for a page, and too random to compress. Each follows from its version, and so checks itself. */
import { Versions } from './versions.ts';
import { type Actor, ISOLATION_LEVELS, type Query, type Report, type Workload } from './workload.ts';

const DOCUMENTS = 5;

/** From 2 to 24 kB. PostgreSQL's compression looks back 4 kB at most, so the longer ones stay large. */
function bodyAt(version: string | number): string {
  const paragraph = `(SELECT string_agg(md5((${version} * 1000 + n)::text), '') FROM generate_series(1, 64 + ${version} % 2 * 66) n)`;
  return `repeat(${paragraph}, 1 + ${version} % 6)`;
}

export class Documents implements Workload {
  readonly schema = `
    CREATE TABLE documents (id int PRIMARY KEY, version int, body text);
    INSERT INTO documents SELECT id, 0, ${bodyAt(0)} FROM generate_series(0, ${DOCUMENTS - 1}) id`;

  readonly #versions = new Versions(DOCUMENTS);

  constructor(private readonly report: Report) {}

  async step(actor: Actor): Promise<void> {
    const { dice } = actor;
    const [id, isolation] = [dice.below(DOCUMENTS), dice.pick(ISOLATION_LEVELS)];
    if (dice.chance(25)) return void (await actor.transact(isolation, (query) => this.#read(query, id)));
    await this.#versions.change(id, (version) =>
      actor.transact(isolation, (query) =>
        query(`UPDATE documents SET version = ${version}, body = ${bodyAt(version)} WHERE id = ${id}`),
      ),
    );
  }

  async check(query: Query): Promise<void> {
    for (let id = 0; id < DOCUMENTS; id++) {
      const problem = this.#versions.contradiction(id, await this.#read(query, id));
      if (problem) this.report(`document ${id} ${problem}`);
    }
  }

  async #read(query: Query, id: number): Promise<number> {
    const rows = await query(`SELECT version, body = ${bodyAt('version')} FROM documents WHERE id = ${id}`);
    if (rows.length !== 1 || rows[0]![1] !== 't') this.report(`document ${id} is not whole: ${JSON.stringify(rows)}`);
    return Number(rows[0]?.[0]);
  }
}
