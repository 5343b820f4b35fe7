import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';
import { connections } from '../transactions/connections.ts';

let server: ServerProcess;

beforeAll(async () => {
  server = await startServer({
    embedded: true,
    settings: { autovacuum: 'off', enable_seqscan: 'off', deadlock_timeout: '50' },
  });
});
afterAll(() => server.dispose());

/** For each method: a column's value for the number `n`, and a condition that finds it. */
const METHODS: Readonly<Record<string, (n: number | string) => [value: string, condition: string]>> = {
  hash: (n) => [`${n}`, `v = ${n}`],
  gin: (n) => [`ARRAY[${n}]`, `v @> ARRAY[${n}]`],
  gist: (n) => [`point(${n}, ${n})`, `v ~= point(${n}, ${n})`],
  spgist: (n) => [`(${n})::text`, `v = (${n})::text`],
  brin: (n) => [`${n}`, `v = ${n}`],
};

test.each(Object.entries(METHODS))(
  '%s: serializable readers conflict with rows that they would have found',
  async (method, at) => {
    const [a, b] = await connections(server);
    const table = `skew_${method}`;
    await a.run(
      `CREATE TABLE ${table} AS SELECT ${at('(n * 10)')[0]} AS v FROM generate_series(1, 1000) n; CREATE INDEX ON ${table} USING ${method} (v)`,
    );
    const skew = async (reads: number[], writes: number[]): Promise<unknown[]> => {
      const outcomes = [];
      for (const [side, each] of [a, b].entries())
        await each.run(`BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT FROM ${table} WHERE ${at(reads[side]!)[1]}`);
      for (const [side, each] of [a, b].entries())
        outcomes.push(await each.attempt(`INSERT INTO ${table} VALUES (${at(writes[side]!)[0]})`));
      for (const each of [a, b]) outcomes.push(await each.attempt('COMMIT'));
      return outcomes.filter((outcome) => typeof outcome === 'string');
    };
    expect(await skew([105, 9005], [9005, 105])).toEqual(['40001']);
    // These lie outside all that the index has held so far.
    expect(await skew([-5, 20_000], [20_000, -5])).toEqual(['40001']);
    if (method !== 'spgist' && method !== 'brin') expect(await skew([100, 9000], [100, 9000])).toEqual([]);
  },
);

test.each(Object.entries(METHODS))('%s: a concurrent build misses no row', async (method, at) => {
  const [early, late, builder] = await connections(server);
  const table = `built_${method}`;
  const insert = (n: number): string => `INSERT INTO ${table} VALUES (${at(n)[0]})`;
  await early.run(`CREATE TABLE ${table} AS SELECT ${at('n')[0]} AS v FROM generate_series(1, 500) n`);
  await early.run(`BEGIN; ${insert(1001)}`);
  const { answer } = await builder.block(`CREATE INDEX CONCURRENTLY ON ${table} USING ${method} (v)`);
  await late.run(`BEGIN; ${insert(1002)}`);
  await early.run('COMMIT');
  await expect.poll(() => builder.blockers()).toEqual([late.pid]);
  await late.run(`${insert(1003)}; COMMIT`);
  expect(await answer).toEqual([]);
  const search = `SELECT count(*)::int FROM ${table} WHERE ${[7, 1001, 1002, 1003].map((n) => at(n)[1]).join(' OR ')}`;
  expect((await early.run(`EXPLAIN ${search}`)).join()).toContain(`${table}_v_idx`);
  expect(await early.run(search)).toEqual([[4]]);
});

test('an exclusion constraint waits for a rival that may yet go away', async () => {
  const [a, b] = await connections(server);
  const book = (range: string): string => `INSERT INTO rooms VALUES ('${range}')`;
  await a.run('CREATE TABLE rooms (during int4range, EXCLUDE USING gist (during WITH &&))');
  for (const [end, range, outcome] of [
    ['ROLLBACK', '[1,5)', []],
    ['COMMIT', '[11,15)', '23P01'],
  ] as const) {
    await a.run(`BEGIN; ${book(range)}`);
    const { answer } = await b.block(book(range));
    await a.run(end);
    expect(await answer).toEqual(outcome);
  }

  await a.run(`BEGIN; ${book('[20,25)')}`);
  await b.run(book('[25,30)'));
  const skipping = await b.block(`${book('[22,23)')} ON CONFLICT DO NOTHING RETURNING 1`);
  await a.run('COMMIT');
  expect(await skipping.answer).toEqual([]);

  await a.run('BEGIN; DELETE FROM rooms WHERE during @> 20');
  const replacing = await b.block(`${book('[22,23)')} RETURNING 1`);
  await a.run('COMMIT');
  expect(await replacing.answer).toEqual([[1]]);
});

test('of two transactions that put off one conflict, one fails', async () => {
  const [a, b] = await connections(server);
  await a.run('CREATE TABLE seats (n int, EXCLUDE USING hash (n WITH =) INITIALLY DEFERRED)');
  for (const each of [a, b]) await each.run('BEGIN; INSERT INTO seats VALUES (1)');
  const { answer } = await b.block('COMMIT');
  await a.run('COMMIT');
  expect(await answer).toBe('23P01');
});
