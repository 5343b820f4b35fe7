/** `npm run fuzz -- [QUERIES] [FIRST SEED]` compares that many random queries with PostgreSQL. */
import pg from 'pg';
import { startPostgres } from '../postgres-server.ts';
import { startServer } from '../server-process.ts';
import { compareSeed, emptyTally } from './compare.ts';

const QUERIES_PER_SEED = 200;
const MAX_DISAGREEMENTS = 10;
const SHOWN_ROWS = 8;

const [wanted = 100_000, firstSeed = 1] = process.argv.slice(2).map(Number);
const quintet = await startServer({ embedded: true, settings: { fsync: 'off' } });
const postgres = await startPostgres();
const tally = emptyTally();
try {
  const [referee, subject] = [new pg.Client(postgres.url), await quintet.connect()];
  await referee.connect();
  for (let seed = firstSeed; tally.compared < wanted && tally.disagreements.length < MAX_DISAGREEMENTS; seed++) {
    await compareSeed(referee, subject, seed, QUERIES_PER_SEED, tally);
  }
  await Promise.all([referee.end(), subject.end()]);
} finally {
  postgres.dispose();
  await quintet.dispose();
}

for (const { seed, script, expected, actual } of tally.disagreements) {
  console.log(`-- seed ${seed}\n${script.join(';\n')};`);
  for (const [name, rows] of Object.entries({ expected, actual }))
    console.log(`-- ${name}, ${rows.length} rows: ${rows.slice(0, SHOWN_ROWS).join('; ')}`);
}
const { compared, withRows, refused, disagreements } = tally;
console.log(
  `${compared} queries compared, ${withRows} of them with rows; ${disagreements.length} disagree. PostgreSQL refused ${refused} more.`,
);
process.exitCode = Number(disagreements.length > 0);
