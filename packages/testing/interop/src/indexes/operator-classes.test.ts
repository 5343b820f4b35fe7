import { Dice } from '@quintet/runtime';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { TestConnection } from '../transactions/connections.ts';
import { SUBJECTS, sample } from './samples.ts';

const SOAK = process.env.QUINTET_SOAK !== undefined;
const [ROWS, ROUNDS] = SOAK ? [2500, 6] : [100, 1];
const SEED = SOAK ? Date.now() % 1e6 : 1;

let server: ServerProcess;

beforeAll(async () => {
  server = await startServer({
    embedded: true,
    settings: { autovacuum: 'off', enable_seqscan: 'off', enable_sort: 'off' },
  });
  await server.query('CREATE EXTENSION btree_gist; CREATE EXTENSION btree_gin; CREATE EXTENSION pg_trgm');
});
afterAll(() => server.dispose());

// The other scalars go the same ways as these.
const QUICK = SUBJECTS.filter(({ type }) => !['timestamptz', 'interval', 'uuid', 'int4', 'numrange'].includes(type));

test.each(SOAK ? SUBJECTS : QUICK)(
  `every index of $type finds what a scan finds (seed ${SEED})`,
  { timeout: 600_000 },
  async (subject) => {
    const { type, indexes, searches, distance } = subject;
    const dice = new Dice(SEED);
    const connection = await TestConnection.open(server);
    const values = Array.from({ length: ROWS }, (_, id) => `(${id}, ${dice.chance(3) ? 'NULL' : sample(dice, type)})`);
    // Each index has a table of its own, so that the planner has no choice. `plain` has none.
    await connection.run(`BEGIN; CREATE TABLE plain (id int, v ${type}); INSERT INTO plain VALUES ${values.join()}`);
    for (const [table, index] of indexes.entries()) {
      const [method, ...keyClass] = index.split(' ');
      const options = { brin: 'pages_per_range = 1, autosummarize', gin: 'fastupdate' }[method!] ?? 'fillfactor = 10';
      await connection.run(`
      CREATE TABLE t${table} WITH (fillfactor = 10) AS SELECT * FROM plain WHERE id % 2 = 0 ORDER BY v::text;
      CREATE INDEX ON t${table} USING ${method} (v ${keyClass.join(' ')}) WITH (${options});
      INSERT INTO t${table} SELECT * FROM plain WHERE id % 2 = 1`);
    }

    const operations = Object.entries(searches).flatMap(([operand, names]) =>
      names.split(' ').map((name) => [name, operand] as const),
    );
    const tails = operations.flatMap(([name, operand]) =>
      dice.several(ROUNDS, ROUNDS, () => `WHERE v ${name} ${sample(dice, operand)}`),
    );
    const queries = [...tails, 'WHERE v IS NULL'].map(
      (tail) => (table: string) => `SELECT array_agg(id ORDER BY id) FROM ${table} ${tail}`,
    );
    for (let round = 0; distance && round < 3 * ROUNDS; round++) {
      const measure = `v ${distance[0]} ${sample(dice, distance[1])}`;
      const limit = dice.pick([1, 30, ROWS]);
      queries.push(
        (table) => `SELECT ARRAY(SELECT ${measure} FROM ${table} WHERE id % 7 > 0 ORDER BY 1 LIMIT ${limit})`,
      );
    }
    const tables = indexes.map((_, table) => `t${table}`);
    for (const query of queries) {
      const [wanted, ...found] = (
        await connection.run(`SELECT ${['plain', ...tables].map((table) => `(${query(table)})::text`).join()}`)
      )[0]!;
      found.forEach((rows, table) => expect(rows, `${indexes[table]}: ${query('t')}`).toBe(wanted));
    }
    for (const table of tables) {
      const plan = await connection.run(`EXPLAIN ${queries[0]!(table)}`);
      expect(plan.join()).toContain(`${table}_v_idx`);
    }
    await connection.run('ROLLBACK');
  },
);
