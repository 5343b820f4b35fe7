import { Kysely, type Migration, Migrator, PostgresDialect, sql } from 'kysely';
import { jsonArrayFrom } from 'kysely/helpers/postgres';
import pg from 'pg';
import Cursor from 'pg-cursor';
import { expect, onTestFinished } from 'vitest';
import { agree, sqlStateOf } from '../harness/both-servers.ts';

const MIGRATIONS: Record<string, Migration> = {
  '1-create': {
    async up({ schema }) {
      await schema.createType('status').asEnum(['new', 'paid']).execute();
      await schema
        .createTable('customers')
        .addColumn('id', 'serial', (column) => column.primaryKey())
        .addColumn('email', 'varchar(80)', (column) => column.notNull().unique())
        .addColumn('tags', sql`text[]`, (column) => column.defaultTo('{new}'))
        .addColumn('profile', 'jsonb')
        .execute();
      await schema
        .createTable('orders')
        .addColumn('id', 'bigint', (column) => column.generatedAlwaysAsIdentity().primaryKey())
        .addColumn('customer', 'integer', (column) => column.references('customers.id').onDelete('cascade'))
        .addColumn('status', sql`status`, (column) => column.defaultTo('new'))
        .addColumn('total', 'integer', (column) => column.check(sql`total >= 0`))
        .execute();
    },
  },
  '2-alter': {
    async up({ schema }) {
      await schema
        .alterTable('orders')
        .alterColumn('total', (column) => column.setDataType('numeric(10, 2)'))
        .execute();
      await schema.createIndex('unpaid').on('orders').column('customer').where(sql.ref('status'), '=', 'new').execute();
    },
    down: ({ schema }) => schema.dropIndex('unpaid').execute(),
  },
};

agree('Kysely', async (url, note) => {
  const pool = new pg.Pool({ connectionString: url });
  const db = new Kysely<Record<string, Record<string, unknown>>>({
    dialect: new PostgresDialect({ pool, cursor: Cursor }),
  });
  onTestFinished(() => db.destroy());
  const migrator = new Migrator({ db, provider: { getMigrations: async () => MIGRATIONS } });
  for (const step of ['migrateToLatest', 'migrateDown', 'migrateUp'] as const)
    expect(await migrator[step]()).not.toHaveProperty('error');
  expect(await migrator.migrateToLatest()).toEqual({ results: [] });
  note('tables', await db.introspection.getTables({ withInternalKyselyTables: true }));
  note('schemas', (await db.introspection.getSchemas()).map(({ name }) => name).sort());

  const ann = { email: 'ann@example.com', profile: { age: 30 } };
  await db
    .transaction()
    .setIsolationLevel('repeatable read')
    .execute(async (tx) => {
      const { id } = await tx.insertInto('customers').values(ann).returning('id').executeTakeFirstOrThrow();
      await tx
        .insertInto('orders')
        .values([10.5, 20].map((total) => ({ customer: id, total })))
        .execute();
      await tx
        .mergeInto('orders')
        .using('customers', 'customers.id', 'orders.customer')
        .whenMatchedAnd('total', '>', 15)
        .thenUpdateSet({ status: 'paid' })
        .execute();
    });
  const undone = db.transaction().execute(async (tx) => {
    await tx.deleteFrom('orders').execute();
    await tx.insertInto('customers').values(ann).execute();
  });
  expect(await sqlStateOf(undone)).toBe('23505');
  const nested = db
    .selectFrom('customers')
    .selectAll()
    .select((eb) =>
      jsonArrayFrom(eb.selectFrom('orders').selectAll().whereRef('customer', '=', 'customers.id').orderBy('id')).as(
        'orders',
      ),
    )
    .where('profile', '@>', { age: 30 });
  for await (const row of nested.stream()) note('nested', row);
});
