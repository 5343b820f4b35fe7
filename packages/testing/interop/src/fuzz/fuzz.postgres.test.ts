import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../postgres-server.ts';
import { startServer } from '../server-process.ts';
import { compareSeed, emptyTally } from './compare.ts';

test('random queries over random schemas agree with PostgreSQL', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.dispose());
  const quintet = await startServer({ embedded: true, settings: { fsync: 'off' } });
  onTestFinished(() => quintet.dispose());
  const [referee, subject] = [new pg.Client(postgres.url), await quintet.connect()];
  await referee.connect();

  const tally = emptyTally();
  for (let seed = 1; seed <= 10; seed++) await compareSeed(referee, subject, seed, 100, tally);
  await Promise.all([referee.end(), subject.end()]);

  expect(tally.disagreements).toEqual([]);
  expect(tally.compared).toBeGreaterThan(900);
  expect(tally.withRows).toBeGreaterThan(400);
});
