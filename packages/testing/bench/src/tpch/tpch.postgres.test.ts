import { answerOf, startPostgres, startServer } from '@quintet/interop';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { generate } from './generator.ts';
import { load } from './load.ts';
import { QUERIES } from './queries.ts';

test("the 22 queries return PostgreSQL's rows, also when they spill", async () => {
  const referee = await startPostgres();
  onTestFinished(() => referee.dispose());
  const server = await startServer({ embedded: true });
  onTestFinished(() => server.dispose());
  const [quintet, postgres] = [await server.connect(), new pg.Client(referee.url)];
  await postgres.connect();
  const tables = generate(0.01);
  for (const client of [quintet, postgres]) await load(client, tables);

  expect(Object.keys(QUERIES)).toHaveLength(22);
  for (const [name, sql] of Object.entries(QUERIES)) {
    const expected = await answerOf(postgres, sql);
    expect(expected[0] ?? '', name).not.toMatch(/^ERROR/);
    for (const memory of ['4MB', '64kB']) {
      await quintet.query(`SET work_mem = '${memory}'`);
      expect(await answerOf(quintet, sql), name).toEqual(expected);
    }
  }
  await Promise.all([quintet.end(), postgres.end()]);
});
