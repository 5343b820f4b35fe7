import { afterAll, beforeAll, expect, test } from 'vitest';
import { type ServerProcess, startServer } from '../server-process.ts';

const WIDE = "SELECT n, repeat('x', 1000) FROM generate_series";
const BUFFERS_OF_HOT = "SELECT count(*)::int FROM pg_buffercache WHERE relfilenode = pg_relation_filenode('hot')";

let server: ServerProcess;
beforeAll(async () => {
  server = await startServer({
    embedded: true,
    settings: { shared_buffers: 512, frontend_buffers: 512, fsync: 'off' },
  });
  await server.query('CREATE EXTENSION pg_buffercache; CREATE EXTENSION pg_prewarm');
  await server.query(`CREATE TABLE hot AS ${WIDE}(1, 70) n; CHECKPOINT`);
});
afterAll(() => server.dispose());

test('pg_buffercache has a row for each frame, and pg_prewarm fills them', async () => {
  expect(await server.query('SELECT count(*)::int FROM pg_buffercache')).toEqual([{ count: 512 }]);
  await server.program.stop();
  server = await startServer({
    data: server.data,
    embedded: true,
    settings: { shared_buffers: 512, frontend_buffers: 512 },
  });
  expect(await server.query(BUFFERS_OF_HOT)).toEqual([{ count: 0 }]);
  expect(await server.query("SELECT pg_prewarm('hot')::int AS count")).toEqual([{ count: 10 }]);
  expect(await server.query(`${BUFFERS_OF_HOT} AND NOT isdirty`)).toEqual([{ count: 10 }]);
  await expect(server.query("SELECT pg_prewarm('hot', first_block => 10)")).rejects.toMatchObject({ code: '22023' });
});

test('a slice of a long value reads only the pages that hold it', async () => {
  await server.query('CREATE TABLE film (frames bytea); ALTER TABLE film ALTER frames SET STORAGE EXTERNAL');
  await server.query("INSERT INTO film VALUES (repeat('frame', 200000)::bytea)");
  const pagesFor = async (expression: string) => {
    const [row] = await server.query(`EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT ${expression} FROM film`);
    return (row!['QUERY PLAN'] as [{ Plan: Record<string, number> }])[0].Plan['Shared Hit Blocks'];
  };
  expect(await pagesFor('md5(frames)')).toBeGreaterThan(100);
  expect(await pagesFor('substr(frames, 700000, 3000)')).toBeLessThan(12);
  expect(await pagesFor('length(frames)')).toBe(1);
});

test('loading and scanning a table of ten times the caches leaves another in both', async () => {
  await server.query('SELECT count(*) FROM hot;'.repeat(4));
  await server.query(`CREATE TABLE bulk AS ${WIDE}(1, 36000) n; SELECT count(*) FROM bulk`);
  expect(await server.query(BUFFERS_OF_HOT)).toEqual([{ count: 10 }]);
  const [row] = await server.query('EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) SELECT * FROM hot');
  expect(row!['QUERY PLAN']).toMatchObject([{ Plan: { 'Shared Hit Blocks': 10, 'Shared Read Blocks': 0 } }]);
});
