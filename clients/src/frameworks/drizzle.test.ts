import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { eq, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { expect, onTestFinished } from 'vitest';
import { agree, edit, packageCommand, runIn, scratchFolder, sqlStateOf } from '../harness/both-servers.ts';
import * as schema from './drizzle/schema.ts';

agree('Drizzle', async (url, note) => {
  const folder = scratchFolder(join(import.meta.dirname, 'drizzle'));
  const kit = async (...args: string[]) =>
    (await runIn(folder, url, packageCommand('drizzle-kit'), ...args)).join('\n');
  await kit('generate');
  await kit('migrate');

  edit(join(folder, 'schema.ts'), { "'paid']": "'paid', 'sent']", 'length: 80': 'length: 200' });
  expect(await kit('push')).toContain('Changes applied');
  expect(await kit('push', '--verbose')).toContain('No changes detected');
  await runIn(folder, url, 'env', 'OUT=pulled', packageCommand('drizzle-kit'), 'pull');
  const { id, ...pulled } = JSON.parse(readFileSync(join(folder, 'pulled/meta/0000_snapshot.json'), 'utf8'));
  note('pulled', pulled);

  const db = drizzle(url, { schema });
  onTestFinished(() => db.$client.end());
  const { customers, orders } = schema;
  await db.transaction(
    async (tx) => {
      const [ann] = await tx.insert(customers).values({ email: 'ann@example.com' }).returning();
      await tx.insert(orders).values(['10.5', '20'].map((total) => ({ customer: ann!.id, total })));
      expect(await sqlStateOf(tx.transaction((inner) => inner.update(orders).set({ total: '-1' })))).toBe('23514');
      await tx.select().from(orders).for('update');
      await tx.update(orders).set({ status: 'paid' }).where(eq(orders.id, 2));
    },
    { isolationLevel: 'serializable' },
  );
  await db
    .insert(customers)
    .values({ email: 'ann@example.com', tags: ['again'] })
    .onConflictDoUpdate({ target: customers.email, set: { tags: sql`${customers.tags} || excluded.tags` } });
  note('view', await db.select().from(schema.paidOrders));
  const nested = { orders: { columns: { placed: false }, orderBy: orders.id } } as const;
  note('nested', await db.query.customers.findMany({ columns: { token: false }, with: nested }));
});
