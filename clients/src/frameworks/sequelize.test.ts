import { DataTypes, Op, Sequelize, Transaction } from 'sequelize';
import { expect, onTestFinished } from 'vitest';
import { agree, sqlStateOf } from '../harness/both-servers.ts';

function define(url: string, statuses: string[]) {
  const db = new Sequelize(url, { logging: false, define: { timestamps: false } });
  onTestFinished(() => db.close());
  const Customer = db.define(
    'customer',
    {
      email: { type: DataTypes.CITEXT, allowNull: false, comment: 'To log in with' },
      tags: { type: DataTypes.ARRAY(DataTypes.TEXT), defaultValue: ['new'] },
      profile: { type: DataTypes.JSONB, defaultValue: { visits: 0 } },
    },
    {
      indexes: [
        { unique: true, fields: ['email'] },
        { fields: ['profile'], using: 'gin', operator: 'jsonb_path_ops' },
      ],
    },
  );
  const Order = db.define(
    'order',
    {
      status: { type: DataTypes.ENUM(...statuses), defaultValue: 'new' },
      total: DataTypes.DECIMAL(10, 2),
      delivery: DataTypes.RANGE(DataTypes.DATEONLY),
    },
    { indexes: [{ fields: ['customerId', { name: 'total', order: 'DESC' }], where: { total: { [Op.gt]: 100 } } }] },
  );
  Customer.hasMany(Order, { onDelete: 'CASCADE' });
  return { db, Customer, Order };
}

async function introspect(db: Sequelize): Promise<unknown[]> {
  const schema = db.getQueryInterface();
  const tables = (await schema.showAllTables()).sort();
  return Promise.all(
    tables.flatMap((table) => [
      schema.describeTable(table),
      schema.showIndex(table),
      schema.getForeignKeyReferencesForTable(table),
    ]),
  );
}

agree('Sequelize', async (url, note) => {
  const first = define(url, ['new', 'paid']);
  await first.db.query('CREATE EXTENSION citext');
  await first.db.sync({ force: true });
  await first.db
    .getQueryInterface()
    .addConstraint('orders', { type: 'check', fields: ['total'], where: { total: { [Op.gte]: 0 } } });

  const { db, Customer, Order } = define(url, ['new', 'paid', 'sent']);
  await db.sync({ alter: true });
  const schema = await introspect(db);
  note('schema', schema);
  await db.sync({ alter: true });
  expect(await introspect(db)).toEqual(schema);

  await db.transaction({ isolationLevel: Transaction.ISOLATION_LEVELS.SERIALIZABLE }, async (transaction) => {
    const orders = [{ total: 10.5, delivery: ['2024-02-28', '2024-03-01'] }];
    await Customer.create({ email: 'Ann@example.com', orders }, { include: Order, transaction });
    // This goes through a temporary function in PL/pgSQL, which catches the violation of a key.
    for (const email of ['ANN@example.com', 'bob@example.com'])
      note('created', (await Customer.findOrCreate({ where: { email }, transaction }))[1]);
    const refused = db.transaction({ transaction }, (inner) => Order.create({ total: -1 }, { transaction: inner }));
    expect(await sqlStateOf(refused)).toBe('23514');
    await Order.upsert({ id: 1, status: 'paid' }, { transaction });
  });
  note(
    'duplicate',
    await Customer.create({ email: 'BOB@example.com' }).catch(({ name, fields }) => ({ name, fields })),
  );
  const where = { 'profile.visits': 0, tags: { [Op.contains]: ['new'] } };
  const { count, rows } = await Customer.findAndCountAll({ where, include: Order, order: ['id'], limit: 5 });
  note('found', [count, rows.map((row) => row.toJSON())]);
  await db.drop({});
});
