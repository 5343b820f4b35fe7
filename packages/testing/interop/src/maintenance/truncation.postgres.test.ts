import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { startServer } from '../server-process.ts';

test("PostgreSQL's tools read the truncations and the oldest ids", async () => {
  const server = await startServer({ embedded: true, settings: { fsync: 'off' } });
  onTestFinished(() => server.dispose());
  await server.query('CREATE EXTENSION xid_wraparound');
  const [ids] = await server.query('SELECT consume_xids(5000000) AS xid, consume_multixids(70000) AS multi');
  await server.query('VACUUM FREEZE');
  await server.program.stop();

  const control = await postgresTool('pg_controldata', server.data).output();
  expect(control).toMatch(new RegExp(`oldestXID: +${String(ids!.xid)}\n.*oldestXID's DB: +5\n`));
  expect(control).toMatch(new RegExp(`oldestMultiXid: +${String(ids!.multi)}\n`));
  const dump = postgresTool('pg_waldump', join(server.data, 'pg_wal/000000010000000000000001'));
  await dump.exited;
  expect(dump.stdout).toContain(`TRUNCATE page 152; oldestXact ${String(ids!.xid)}`);
  expect(dump.stdout).toContain('TRUNCATE_ID offsets [1, 70001), members [1, 1)');
  expect(dump.stdout).toMatch(/INPLACE off \d+, blkref #0: rel 1663\/5\/9020/);
});
