import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import Cursor from 'pg-cursor';
import { expect, onTestFinished } from 'vitest';
import { agree, sqlStateOf } from '../harness/both-servers.ts';
import { openShop } from '../harness/shop.ts';

async function connect(url: string): Promise<pg.Client> {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

agree('a pool works beside an open transaction', async (url, note) => {
  await openShop(url);
  const pool = new pg.Pool({ connectionString: url, max: 5 });
  onTestFinished(() => pool.end());
  const holder = await pool.connect();
  await holder.query('BEGIN; UPDATE orders SET total = 0 WHERE id = 1');
  const add = { name: 'add', text: 'UPDATE orders SET total = total + $1 WHERE id = $2' };
  await Promise.all(Array.from({ length: 100 }, () => pool.query(add, [1, 2])));
  expect(await sqlStateOf(pool.query('SELECT FROM orders FOR UPDATE NOWAIT'))).toBe('55P03');
  const waiter = pool.query(add, [1, 1]);
  await holder.query('COMMIT');
  holder.release();
  await waiter;
  note('orders', (await pool.query('SELECT * FROM orders ORDER BY id')).rows);
});

agree('values, errors and notifications', async (url, note) => {
  await openShop(url);
  const client = await connect(url);
  const values = [new Date(0), Buffer.from([0, 255]), { a: [1] }, [[1, null]], '1 day 02:00', 'é😀'];
  const echo = 'SELECT $1::timestamptz, $2::bytea, $3::jsonb, $4::int[], $5::interval, $6::text';
  const { rows, fields } = await client.query(echo, values);
  note('values', { rows, fields });
  const insert = 'INSERT INTO customers (email) VALUES ($1)';
  const { code, message, detail, table, constraint } = await client.query(insert, ['ANN@example.com']).catch((e) => e);
  note('error', { code, message, detail, table, constraint });

  await client.query('LISTEN news');
  const heard = once(client, 'notification');
  await (await connect(url)).query(`SELECT pg_notify('news', $1)`, ['hello']);
  expect(await heard).toMatchObject([{ channel: 'news', payload: 'hello' }]);
});

agree('cursors and COPY streams', async (url, note) => {
  const client = await connect(url);
  await client.query('CREATE TABLE numbers (n int PRIMARY KEY, word text)');
  const lines = Array.from({ length: 20_000 }, (_, n) => `${n},"a, ""b"" ${n}"\n`);
  const load = (rows: string[]) => pipeline(Readable.from(rows), client.query(copyFrom('COPY numbers FROM STDIN CSV')));
  await load(lines);
  expect(await sqlStateOf(load(['-1,fine\n', 'x,bad\n']))).toBe('22P02');
  expect(await text(client.query(copyTo('COPY (TABLE numbers ORDER BY n) TO STDOUT CSV')))).toBe(lines.join(''));

  const cursor = client.query(new Cursor('SELECT * FROM numbers WHERE n >= $1 ORDER BY n', [19_995]));
  for (let batch = 0; batch < 3; batch++) note('batch', await cursor.read(3));
  const abandoned = client.query(new Cursor('TABLE numbers ORDER BY n'));
  note('first', await abandoned.read(1));
  await abandoned.close();
  note('count', (await client.query('SELECT count(*) FROM numbers')).rows);
});
