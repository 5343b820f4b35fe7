/** Long queries over cached rows. A wrong answer ends the benchmark. */
import { isDeepStrictEqual } from 'node:util';
import { answerOf } from '@quintet/interop';
import { generate } from '../tpch/generator.ts';
import { load } from '../tpch/load.ts';
import { QUERIES } from '../tpch/queries.ts';
import { median } from '../side-by-side.ts';
import { type Engine, execute, withClient } from './engines.ts';
import { millisecondsOf, type Sizes, type Suite } from './suite.ts';

const REPEATS = 3;

/** Times the queries on one engine after another, and holds each to the answers of the first. */
function timerOf(queries: Readonly<Record<string, string>>): (engine: Engine) => Promise<Record<string, number>> {
  const answers = new Map<string, unknown>();
  return (engine) =>
    withClient(engine, async (client) => {
      const figures: Record<string, number> = {};
      for (const [name, sql] of Object.entries(queries)) {
        const answer = await answerOf(client, sql);
        if (!answers.has(name)) answers.set(name, answer);
        if (!isDeepStrictEqual(answer, answers.get(name))) throw new Error(`the engines differ on "${name}"`);
        const times: number[] = [];
        while (times.length < REPEATS) times.push(await millisecondsOf(() => client.query(sql)));
        figures[name] = median(times);
      }
      return figures;
    });
}

export function groupBy({ times }: Sizes): Suite {
  const sql = `SELECT region, count(*), sum(quantity), avg(price) FROM sales
    WHERE quantity > 10 AND sold < '2024-10-01' GROUP BY region ORDER BY region`;
  return {
    name: 'group-by',
    settings: { shared_buffers: `${256 * times}MB` },
    prepare: (engine) =>
      execute(
        engine,
        'CREATE TABLE sales (id int, region int, quantity int, price float8, sold date, note text)',
        `INSERT INTO sales SELECT n, n % 97, n % 50, n % 1000 / 4.0, date '2024-01-01' + n % 366, 'sale ' || n
           FROM generate_series(1, ${1_000_000 * times}) n`,
        'VACUUM ANALYZE',
        'CHECKPOINT',
      ),
    measures: [{ name: 'filtered GROUP BY', unit: 'ms', goal: { ratio: 3 }, warmsUp: true, run: timerOf({ sql }) }],
  };
}

export function tpch({ times }: Sizes): Suite {
  const queries = Object.fromEntries(Object.values(QUERIES).map((sql, index) => [`query ${index + 1}`, sql]));
  return {
    name: 'tpch',
    settings: { shared_buffers: `${256 * times}MB` },
    prepare: (engine) => withClient(engine, (client) => load(client, generate(0.1 * times))),
    measures: [{ name: 'TPC-H', unit: 'ms', goal: { ratio: 1 }, warmsUp: true, run: timerOf(queries) }],
  };
}
