import { ArrayContains, DataSource, EntitySchema, ILike, type EntitySchemaOptions } from 'typeorm';
import { expect, onTestFinished } from 'vitest';
import { agree, sqlStateOf } from '../harness/both-servers.ts';

function entities(version: 1 | 2): EntitySchema[] {
  const options: EntitySchemaOptions<Record<string, unknown>>[] = [
    {
      name: 'customer',
      columns: {
        id: { type: 'uuid', primary: true, generated: 'uuid' },
        email: { type: 'citext', unique: true, comment: 'To log in with' },
        name: { type: 'varchar', length: 40, default: 'nobody', nullable: version === 2 },
        tags: { type: 'text', array: true, default: '{new}' },
        profile: { type: 'jsonb', default: { visits: 0 } },
        joined: { type: 'timestamptz', createDate: true, select: false },
      },
      relations: { orders: { type: 'one-to-many', target: 'order', inverseSide: 'customer', cascade: true } },
    },
    {
      name: 'order',
      columns: {
        id: { type: 'int', primary: true, generated: 'increment' },
        status: { type: 'enum', enum: version === 1 ? ['new', 'paid'] : ['new', 'paid', 'sent'], default: 'new' },
        total: { type: 'numeric', precision: 5 * version, scale: 2 },
        tax: { type: 'int', generatedType: 'STORED', asExpression: 'id * 2' },
        slot: { type: 'tsrange', nullable: true },
        version: { type: 'int', version: true },
      },
      relations: {
        customer: { type: 'many-to-one', target: 'customer', onDelete: 'CASCADE' },
        products: { type: 'many-to-many', target: 'product', joinTable: true, cascade: true },
      },
      indices: [{ columns: ['customer', 'total'], where: 'total > 100' }],
      checks: [{ expression: 'total >= 0' }],
      exclusions: [{ expression: 'USING gist (slot WITH &&)' }],
    },
    { name: 'product', columns: { id: { type: 'bigint', primary: true, generated: true }, name: { type: 'text' } } },
    { name: 'names', type: 'view', expression: 'SELECT name FROM product', columns: { name: { type: 'text' } } },
  ];
  return options.map((each) => new EntitySchema(each));
}

async function open(url: string, version: 1 | 2): Promise<DataSource> {
  const source = await new DataSource({ type: 'postgres', url, entities: entities(version) }).initialize();
  onTestFinished(() => source.destroy());
  return source;
}

async function pendingChanges(source: DataSource): Promise<string[]> {
  return (await source.driver.createSchemaBuilder().log()).upQueries.map(({ query }) => query);
}

/** The catalogs promise no order, and TypeORM asks for none. */
function byName<T extends { name?: string }>(items: T[]): Record<string, T> {
  return Object.fromEntries(items.map((item) => [item.name, item]));
}

agree('TypeORM', async (url, note) => {
  const first = await open(url, 1);
  await first.synchronize();
  expect(await pendingChanges(first)).toEqual([]);
  const orders = [{ total: 10.5, products: [{ name: 'tea' }, { name: 'jam' }] }, { total: 20 }];
  await first.manager.save('customer', { email: 'Ann@example.com', orders });

  const source = await open(url, 2);
  note('migration', await pendingChanges(source));
  await source.synchronize();
  expect(await pendingChanges(source)).toEqual([]);
  const runner = source.createQueryRunner();
  for (const name of ['customer', 'order', 'order_products_product']) {
    const { columns, indices, foreignKeys, uniques, checks, exclusions } = (await runner.getTable(name))!;
    for (const { columnNames } of indices) columnNames.sort();
    note(
      name,
      [columns, indices, foreignKeys, uniques, checks, exclusions].map((items) => byName<{ name?: string }>(items)),
    );
  }
  await runner.release();

  await source.transaction('SERIALIZABLE', async (manager) => {
    await manager.findOneOrFail('order', { where: { id: 1 }, lock: { mode: 'pessimistic_write' } });
    await manager.update('order', 1, { status: 'sent' });
    expect(
      await sqlStateOf(manager.transaction((inner) => inner.insert('customer', { email: 'ann@EXAMPLE.com' }))),
    ).toBe('23505');
  });
  const [[ann], count] = await source.manager.findAndCount<Record<string, unknown>>('customer', {
    where: { email: ILike('ann%'), tags: ArrayContains(['new']) },
    relations: { orders: { products: true } },
    order: { orders: { id: 'ASC', products: { id: 'ASC' } } },
  });
  note('found', { ...ann, id: typeof ann!['id'], count });
  await source.dropDatabase();
  expect(await source.query(`SELECT FROM pg_tables WHERE schemaname = 'public'`)).toEqual([]);
});
