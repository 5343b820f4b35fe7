import { SERVICE_NAMES } from '@quintet/rpc';
import { ClusterLinks } from '@quintet/frontend';
import { Lifetime } from '@quintet/runtime';
import { expect, test } from 'vitest';
import { Stage } from './stage.ts';

test("a table's file that is deleted after an immediate stop is rebuilt, if all its pages are in the log", async () => {
  const cluster = await Stage.open();
  await cluster.start('frontend');
  const before = await cluster.connect();
  await before.query(`
    CREATE TABLE items (id int PRIMARY KEY, label char(100));
    INSERT INTO items SELECT n, 'old' FROM generate_series(1, 1000) n`);
  await before.query('CHECKPOINT');
  // It touches every page, and so logs every row, though it changes few.
  await before.query(`UPDATE items SET label = 'new' WHERE id % 10 = 0`);
  const path = (await before.query(`SELECT pg_relation_filepath('items')`))[0]![0]!;
  const checkpointedBytes = cluster.fileOn('storage', path).durable.size;
  expect(checkpointedBytes).toBeGreaterThan(100_000);

  cluster.kill(...SERVICE_NAMES);
  await cluster.spawn('storage').host.files.remove(path);
  await cluster.start(...SERVICE_NAMES);
  const after = await cluster.connect();
  expect(await after.query('SELECT label::text, count(*) FROM items GROUP BY 1 ORDER BY 1')).toEqual([
    ['new', '100'],
    ['old', '900'],
  ]);
  await after.query(`CREATE EXTENSION amcheck; SELECT bt_index_check('items_pkey', true); CHECKPOINT`);
  expect(cluster.fileOn('storage', path).durable.size).toBeGreaterThanOrEqual(checkpointedBytes);
  expect(cluster.errors).toEqual([]);
});

// Emptying them fills the small cache, so their fresh pages go to the buffer pool before anybody can connect.
test.each([10, 25, 45])(
  'unlogged tables work after the buffer pool is lost %d files into emptying them',
  async (cuts) => {
    const cluster = await Stage.open({ settings: { frontend_buffers: '16' } });
    await cluster.start('frontend');
    const tables = Array.from({ length: 20 }, (_, index) => `t${index}`);
    const before = await cluster.connect();
    for (const table of tables) await before.query(`CREATE UNLOGGED TABLE ${table} (id serial PRIMARY KEY)`);
    await before.query('CHECKPOINT');
    cluster.kill('frontend');
    const changes = cluster.watchStorage();
    const starting = cluster.start('frontend');
    while (changes.filter((path) => path.startsWith('base/')).length < cuts) await cluster.world.sleep(0.1);
    await cluster.losePower('buffer-pool');
    await starting;
    const after = await cluster.connect();
    // By its end the frontend has heard of the loss, and so has no cause to end the connection.
    await after.query('CHECKPOINT');
    for (const table of tables) await after.query(`INSERT INTO ${table} DEFAULT VALUES`);
    expect(cluster.errors).toEqual([]);
  },
);

test('a statement under way when its unlogged table is lost ends with its connection', async () => {
  const cluster = await Stage.open({ settings: { frontend_buffers: '16' } });
  await cluster.start('frontend');
  const connection = await cluster.connect();
  await connection.query(`CREATE UNLOGGED TABLE items AS SELECT n, ''::char(900) FROM generate_series(1, 400) n`);
  await cluster.losePower('buffer-pool');
  await expect(connection.query('SELECT sum(n) FROM items')).rejects.toMatchObject({
    severity: 'FATAL',
    code: '57P02',
  });
});

test('an unlogged page that a loss of power has torn counts as lost, and not as corrupt', async () => {
  const cluster = await Stage.open({ settings: { frontend_buffers: '16', shared_buffers: '16' } });
  await cluster.start('frontend');
  const connection = await cluster.connect();
  await connection.query(`CREATE UNLOGGED TABLE items AS SELECT n, ''::char(900) FROM generate_series(1, 800) n`);
  const path = (await connection.query(`SELECT pg_relation_filepath('items'), sum(n) FROM items`))[0]![0]!;
  cluster.kill('storage');
  await (await cluster.spawn('storage').host.files.create(path)).write(Buffer.alloc(4096, 7), 0);
  await cluster.start('storage');
  await expect(connection.query('SELECT sum(n) FROM items')).rejects.toMatchObject({ code: '57P02' });
});

test('whoever waits for an unlogged table when its pages are lost does not get to see what is left', async () => {
  const cluster = await Stage.open({ settings: { frontend_buffers: '16' } });
  await cluster.start('frontend');
  const [waiter, holder] = [await cluster.connect(), await cluster.connect()];
  await holder.query('CREATE UNLOGGED TABLE items AS SELECT generate_series(1, 20000) AS n');
  await holder.query('BEGIN; LOCK items');
  const count = waiter.query('SELECT count(*) FROM items').catch((error: unknown) => error);
  expect(await cluster.isPending(count)).toBe(true);
  await cluster.losePower('buffer-pool');
  await (await cluster.connect()).query('CHECKPOINT');
  expect(await count).toMatchObject({ severity: 'FATAL', code: '57P02' });
});

test('storage stops when it is told to, even while pg_control waits for room on its disk', async () => {
  const cluster = await Stage.open();
  await cluster.start('frontend');
  const connection = await cluster.connect();
  await connection.query('CHECKPOINT');
  cluster.disks.storage.full = true;
  const checkpoint = connection.query('CHECKPOINT').catch(() => undefined);
  expect(await cluster.isPending(checkpoint)).toBe(true);
  expect(await cluster.isPending(cluster.stop('storage'))).toBe(false);
});

test('a stop is not clean if an unlogged table was still to be emptied when the last pages were flushed', async () => {
  const cluster = await Stage.open();
  const { host } = cluster.spawn('frontend');
  const links = new ClusterLinks(host, new Lifetime(host.clock));
  links.beginWriting(links.linkToWal((await links.beginTerm()).grant));
  const engine = {
    nextXid: 3,
    logRunningTransactions() {},
    hasLostUnloggedPages: false,
    flushUnloggedPages: async () => {},
  };
  await links.startCheckpoints(engine, undefined, false);
  engine.hasLostUnloggedPages = true;
  engine.flushUnloggedPages = async () => void (engine.hasLostUnloggedPages = false);
  await links.finishLog();
  const next = new ClusterLinks(cluster.spawn('frontend').host, new Lifetime(host.clock));
  await links.close();
  expect(links.hasCrashed((await next.beginTerm()).control)).toBe(true);
});
