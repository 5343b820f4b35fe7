import { agree, python, runIn } from '../harness/both-servers.ts';
import { openShop } from '../harness/shop.ts';

for (const version of [2, 3]) {
  agree(`psycopg ${version}`, async (url, note) => {
    await openShop(url);
    note('output', await python(import.meta.dirname, url, `psycopg${version}_tour.py`));
  });
}

agree('JDBC', async (url, note) => {
  await openShop(url);
  note(
    'output',
    await runIn(import.meta.dirname, url, 'java', '-cp', '/usr/share/java/postgresql.jar', 'JdbcTour.java'),
  );
});
