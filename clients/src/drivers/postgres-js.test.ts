import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import postgres from 'postgres';
import { expect, onTestFinished } from 'vitest';
import { agree, sqlStateOf } from '../harness/both-servers.ts';
import { openShop } from '../harness/shop.ts';

agree('postgres.js', async (url, note) => {
  await openShop(url);
  const sql = postgres(url, { max: 4 });
  onTestFinished(() => sql.end());

  const people = ['cy', 'di'].map((name) => ({ email: `${name}@example.com`, name, tags: [name], profile: { name } }));
  note('insert', [...(await sql`INSERT INTO customers ${sql(people)} RETURNING *`)]);
  note('arrays of its own types', [...(await sql`SELECT array_agg(status), ${['A']}::citext[] AS b FROM orders`)]);
  note('types', (await sql`SELECT total FROM orders WHERE id = ${1} AND placed < ${new Date()}`.describe()).types);

  const pipelined = await sql.begin('ISOLATION LEVEL SERIALIZABLE', (sql) =>
    [1, 2, 3].map((id) => sql`UPDATE orders SET status = ${'paid'} WHERE id = ${id} RETURNING id, status`),
  );
  note('pipelined', pipelined.flat());
  await sql.begin(async (sql) => {
    expect(await sqlStateOf(sql.savepoint((sql) => sql`UPDATE orders SET total = -1`))).toBe('23514');
    await sql`DELETE FROM customers WHERE email = ${'BOB@example.com'}`;
  });
  for await (const rows of sql`SELECT * FROM orders ORDER BY id`.cursor(1)) note('cursor', [...rows]);

  // The driver prepares a statement again when the server says that its result has changed.
  const everything = async () => [...(await sql`SELECT * FROM orders ORDER BY id`)];
  await everything();
  await sql`ALTER TABLE orders ADD note text DEFAULT 'none'`;
  note('after a change of schema', await everything());

  await pipeline(Readable.from(['ed@example.com\n']), await sql`COPY customers (email) FROM STDIN`.writable());
  note('copy', await text(await sql`COPY (TABLE customers ORDER BY id) TO STDOUT`.readable()));

  const heard: string[] = [];
  await sql.listen('news', (payload) => heard.push(payload));
  await sql.notify('news', 'hello');
  await expect.poll(() => heard, { timeout: 30_000 }).toEqual(['hello']);

  const sleeping = sql`SELECT pg_sleep(100)`.execute();
  const sleepers = () =>
    sql`SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()`;
  await expect.poll(sleepers, { timeout: 30_000 }).toHaveLength(1);
  void sleeping.cancel();
  expect(await sqlStateOf(sleeping)).toBe('57014');
});
