/**
 * Transactional DDL. Each change takes a table to a new version by one of several roads, most of which replace its
 * files, and notes the version in another table. The two must agree.
 */
import { Versions } from './versions.ts';
import type { Actor, Query, Report, Workload } from './workload.ts';

const TABLES = 2;
const ROWS = 40;

function fill(table: string, version: number): string {
  return `INSERT INTO ${table} SELECT n, ${version}, '' FROM generate_series(1, ${ROWS}) n`;
}

function create(table: string, version: number): string {
  return `CREATE TABLE ${table} (id int PRIMARY KEY, version int, filler char(400)); ${fill(table, version)}`;
}

const ROADS: readonly ((table: string, version: number) => string)[] = [
  (table, version) => `DROP TABLE ${table}; ${create(table, version)}`,
  (table, version) => `TRUNCATE ${table}; ${fill(table, version)}`,
  (table, version) => `ALTER TABLE ${table} ALTER version TYPE bigint USING ${version}`,
  (table, version) => `
    DROP INDEX IF EXISTS ${table}_version;
    UPDATE ${table} SET version = ${version};
    CREATE INDEX ${table}_version ON ${table} (version)`,
  (table, version) => `
    SAVEPOINT slip; TRUNCATE ${table}; ROLLBACK TO slip;
    UPDATE ${table} SET version = ${version}`,
];

export class SchemaChanges implements Workload {
  readonly schema = `
    CREATE TABLE drafts (id int PRIMARY KEY, version int);
    INSERT INTO drafts SELECT id, 0 FROM generate_series(0, ${TABLES - 1}) id;
    ${Array.from({ length: TABLES }, (_, id) => create(`draft_${id}`, 0)).join(';')}`;

  readonly #versions = new Versions(TABLES);

  constructor(private readonly report: Report) {}

  step(actor: Actor): Promise<void> {
    const id = actor.dice.below(TABLES);
    return this.#versions.change(id, (version) =>
      actor.transact('read committed', async (query) => {
        await query(`UPDATE drafts SET version = ${version} WHERE id = ${id}`);
        await query(actor.dice.pick(ROADS)(`draft_${id}`, version));
      }),
    );
  }

  async check(query: Query): Promise<void> {
    for (let id = 0; id < TABLES; id++) {
      const version = (await query(`SELECT version FROM drafts WHERE id = ${id}`))[0]?.[0];
      const problem = this.#versions.contradiction(id, Number(version));
      if (problem) this.report(`draft_${id} ${problem}`);
      const found = (await query(`SELECT version, count(*) FROM draft_${id} GROUP BY version`)).join(' ');
      if (found !== `${version},${ROWS}`) this.report(`draft_${id} is half done: at ${version}, it holds ${found}`);
    }
  }
}
