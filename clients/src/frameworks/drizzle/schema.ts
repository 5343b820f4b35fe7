import { relations, sql } from 'drizzle-orm';
import * as pg from 'drizzle-orm/pg-core';

export const status = pg.pgEnum('status', ['new', 'paid']);
export const billing = pg.pgSchema('billing');
export const invoiceNumbers = billing.sequence('invoice_numbers', { startWith: 1000, increment: 10 });

export const customers = pg.pgTable(
  'customers',
  {
    id: pg.serial().primaryKey(),
    token: pg.uuid().defaultRandom(),
    email: pg.varchar({ length: 80 }).notNull().unique(),
    tags: pg.text().array().notNull().default(['new']),
    profile: pg.jsonb().default({ visits: 0 }),
  },
  (table) => [pg.index('by_profile').using('gin', table.profile)],
);

export const orders = pg.pgTable(
  'orders',
  {
    id: pg.integer().primaryKey().generatedAlwaysAsIdentity(),
    customer: pg
      .integer()
      .notNull()
      .references(() => customers.id, { onDelete: 'cascade' }),
    status: status().notNull().default('new'),
    total: pg.numeric({ precision: 10, scale: 2 }).notNull(),
    placed: pg.timestamp({ withTimezone: true }).defaultNow(),
  },
  (table) => [
    pg.index('by_customer').on(table.customer, table.placed.desc()),
    pg.check('not_negative', sql`${table.total} >= 0`),
  ],
);

export const lines = pg.pgTable(
  'lines',
  {
    order: pg
      .integer()
      .notNull()
      .references(() => orders.id),
    product: pg.text().notNull(),
  },
  (table) => [pg.primaryKey({ columns: [table.order, table.product] })],
);

export const paidOrders = pg
  .pgView('paid_orders', { id: pg.integer() })
  .as(sql`SELECT id FROM orders WHERE status = 'paid'`);

export const ofCustomers = relations(customers, ({ many }) => ({ orders: many(orders) }));
export const ofOrders = relations(orders, ({ one }) => ({
  buyer: one(customers, { fields: [orders.customer], references: [customers.id] }),
}));
