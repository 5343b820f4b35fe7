/** `npm run bench:tpch -- [SCALE]` runs each query on both servers in alternation, and compares their rows and their times. */
import { isDeepStrictEqual } from 'node:util';
import { answerOf } from '@quintet/interop';
import pg from 'pg';
import { median, printRow, withBothServers } from '../side-by-side.ts';
import { generate } from './generator.ts';
import { load } from './load.ts';
import { QUERIES } from './queries.ts';

const ROUNDS = 5;
const scale = Number(process.argv[2] ?? 0.1);

async function timed(client: pg.Client, sql: string): Promise<number> {
  const start = performance.now();
  await client.query(sql);
  return performance.now() - start;
}

await withBothServers({}, async (server, postgresUrl) => {
  const [quintet, postgres] = [await server.connect(), new pg.Client(postgresUrl)];
  await postgres.connect();
  const tables = generate(scale);
  for (const client of [quintet, postgres]) await load(client, tables);
  tables.clear();

  printRow(`scale ${scale}`, 'rows', 'Quintet ms', 'PostgreSQL ms', 'times slower');
  for (const [index, [name, sql]] of Object.entries(QUERIES).entries()) {
    const expected = await answerOf(postgres, sql);
    const agrees = isDeepStrictEqual(await answerOf(quintet, sql), expected);
    if (!agrees) process.exitCode = 1;
    const rounds: number[][] = [];
    while (agrees && rounds.length < ROUNDS) rounds.push([await timed(quintet, sql), await timed(postgres, sql)]);
    const [ours = NaN, theirs = NaN] = [0, 1].map((side) => median(rounds.map((round) => round[side]!)));
    printRow(
      `${index + 1} ${name}`,
      agrees ? String(expected.length) : 'DIFFER',
      ours.toFixed(1),
      theirs.toFixed(1),
      (ours / theirs).toFixed(2),
    );
  }
  await Promise.all([quintet.end(), postgres.end()]);
});
