import { expect, onTestFinished, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';

async function start(settings: Record<string, string> = {}): Promise<ServerProcess> {
  const server = await startServer({ embedded: true, settings });
  onTestFinished(() => server.dispose());
  await server.query('CREATE EXTENSION amcheck; CREATE EXTENSION pageinspect; CREATE TABLE t (id int, n int)');
  await server.query('INSERT INTO t SELECT n, n FROM generate_series(1, 3000) n');
  return server;
}

test('a concurrent build waits for writers without holding up others, and misses none of their rows', async () => {
  const server = await start();
  const [early, late, builder] = [await server.connect(), await server.connect(), await server.connect()];
  const state = async () =>
    (await server.query("SELECT indisready, indisvalid FROM pg_index WHERE indrelid = 't'::regclass"))[0];
  const waiting = async () => (await server.query('SELECT 1 FROM pg_locks WHERE NOT granted')).length;

  await early.query('BEGIN; UPDATE t SET n = -n WHERE id = 1');
  const build = builder.query('CREATE UNIQUE INDEX CONCURRENTLY t_n ON t (n)');
  await expect.poll(waiting).toBe(1);
  expect(await state()).toEqual({ indisready: false, indisvalid: false });
  // These come too late for the first scan, and too early to be put in the index by their writer.
  await late.query(
    'BEGIN; INSERT INTO t VALUES (0, 0); UPDATE t SET n = -n WHERE id = 2; UPDATE t SET id = 33 WHERE id = 3',
  );
  await early.query('COMMIT');
  await expect.poll(state).toEqual({ indisready: true, indisvalid: false });
  await expect(server.query('INSERT INTO t VALUES (9, 9)')).rejects.toMatchObject({ code: '23505' });
  await late.query('COMMIT');
  await build;
  expect(await state()).toEqual({ indisready: true, indisvalid: true });
  await server.query("SELECT bt_index_parent_check('t_n', true)");

  let rebuilding = true;
  const writes = (async () => {
    for (let id = 10; rebuilding; id++) await early.query(`UPDATE t SET n = n + 10000 WHERE id = ${id}`);
  })();
  await builder.query('REINDEX INDEX CONCURRENTLY t_n').finally(() => (rebuilding = false));
  await writes;
  await server.query("SELECT bt_index_parent_check('t_n', true)");
  await Promise.all([early, late, builder].map((client) => client.end()));
});

test.each([
  ['on', true],
  ['off', false],
])('with wal_log_hints %s, a hint that is set after a checkpoint outlasts eviction: %s', async (setting, outlasts) => {
  const server = await start({ wal_log_hints: setting, frontend_buffers: '256kB' });
  const hinted = "SELECT t_infomask & 256 > 0 AS hinted FROM heap_page_items(get_raw_page('t', 0)) WHERE lp = 1";
  await server.query('CHECKPOINT');
  await server.query('SELECT count(*) FROM t');
  expect(await server.query(hinted)).toEqual([{ hinted: true }]);
  await server.query('CREATE TABLE filler AS SELECT generate_series(1, 60000)');
  expect(await server.query(hinted)).toEqual([{ hinted: outlasts }]);
});
