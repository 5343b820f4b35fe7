import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, quintet, startServer } from './server-process.ts';

let server: ServerProcess;

beforeAll(async () => {
  server = await startServer({ embedded: true });
});
afterAll(() => server.dispose());

function importFile(name: string, contents: string, ...flags: string[]) {
  const path = join(server.data, name);
  writeFileSync(path, contents);
  return quintet(['import', path, '--url', server.url, ...flags]);
}

test('import makes a table of a file, whatever its names and cells hold', async () => {
  const program = importFile(
    'My Orders.csv',
    'Orders\n\nDay;Price;"a"");--"\n31.01.2024 9:30;1.234,50;"\\.\n\\N\tx"\n',
  );
  expect(await program.output()).toContain('1 row into the new table my_orders (day timestamp, price numeric, a text)');
  expect(await server.query('SELECT day::text, price, a FROM my_orders')).toEqual([
    { day: '2024-01-31 09:30:00', price: '1234.50', a: '\\.\n\\N\tx' },
  ]);
});

test("a row that the table refuses is named by the file's line, and nothing is loaded", async () => {
  await server.query('CREATE TABLE stock (id int PRIMARY KEY, item text, count int DEFAULT 1)');
  const program = importFile('more.csv', 'Item,ID\ntea,1\n\n"two\nlines",2\nrice,1\n', '--table', 'stock');
  expect(await program.exited).toBe(1);
  expect(program.stderr).toContain('line 6: duplicate key value violates unique constraint "stock_pkey"');
  expect(await server.query('SELECT * FROM stock')).toEqual([]);
});
