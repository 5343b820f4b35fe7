import knex, { type Knex } from 'knex';
import { expect, onTestFinished } from 'vitest';
import { agree, sqlStateOf } from '../harness/both-servers.ts';

const MIGRATIONS: Record<string, Knex.Migration> = {
  '1-create': {
    up: (db) =>
      db.schema
        .raw('CREATE EXTENSION IF NOT EXISTS "uuid-ossp"')
        .createTable('customers', (table) => {
          table.increments();
          table.uuid('token').defaultTo(db.raw('uuid_generate_v4()'));
          table.string('email', 80).notNullable().unique().comment('To log in with');
          table.specificType('tags', 'text[]').defaultTo('{new}');
          table.jsonb('profile').defaultTo({ visits: 0 }).index('by_profile', 'gin');
          table.enu('kind', ['person', 'firm']).defaultTo('person');
          table.timestamps(true, true);
        })
        .createTable('orders', (table) => {
          table.bigIncrements();
          table.integer('customer').references('customers.id').onDelete('CASCADE').deferrable('deferred');
          table.enu('status', ['new', 'paid'], { useNative: true, enumName: 'status' }).defaultTo('new');
          table.integer('total').checkPositive();
        }),
    down: (db) => db.schema.dropTable('orders').dropTable('customers').raw('DROP TYPE status'),
  },
  '2-alter': {
    up: (db) =>
      db.schema
        .alterTable('orders', (table) => {
          table.decimal('total', 10, 2).notNullable().defaultTo(1).alter();
          table.index(['customer'], 'unpaid', { predicate: db.whereRaw("status = 'new'") });
        })
        .alterTable('customers', (table) => table.renameColumn('created_at', 'joined'))
        .createMaterializedView('takings', (view) => view.as(db('orders').sum('total'))),
    down: (db) => db.schema.dropMaterializedView('takings'),
  },
};

agree('Knex', async (url, note) => {
  const migrationSource: Knex.MigrationSource<string> = {
    getMigrations: async () => Object.keys(MIGRATIONS),
    getMigrationName: (name) => name,
    getMigration: async (name) => MIGRATIONS[name]!,
  };
  const db = knex({ client: 'pg', connection: url, migrations: { migrationSource } });
  onTestFinished(() => db.destroy());
  await db.migrate.latest();
  await db.migrate.rollback();
  expect(await db.schema.hasTable('orders')).toBe(false);
  await db.migrate.latest();
  expect((await db.migrate.latest())[1]).toEqual([]);
  expect(await db.schema.hasColumn('customers', 'joined')).toBe(true);
  note('columns', [await db('customers').columnInfo(), await db('orders').columnInfo()]);

  await db.transaction(async (tx) => {
    // The foreign key is deferred.
    await tx('orders').insert([{ customer: 1, total: 10.5 }, { customer: 1 }]);
    await tx('customers').insert({ email: 'ann@example.com' }).onConflict('email').merge();
    expect(await sqlStateOf(tx.transaction((inner) => inner('customers').update({ kind: 'cat' })))).toBe('23514');
    const [next] = await tx('orders').orderBy('id').limit(1).forUpdate().skipLocked();
    await tx('orders').where({ id: next.id }).update({ status: 'paid' }).increment('total', 2);
  });
  await db.schema.refreshMaterializedView('takings');
  note('takings', await db('takings'));
  const joined = db('orders').join('customers', 'customers.id', 'customer').select('orders.*', 'email', 'tags');
  note('joined', await joined.whereJsonPath('profile', '$.visits', '=', 0).orderBy('orders.id'));
});
