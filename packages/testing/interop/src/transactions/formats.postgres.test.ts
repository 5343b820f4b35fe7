import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { postgresTool } from '../postgres-tools.ts';
import { startServer } from '../server-process.ts';

test('pg_waldump and pg_controldata read multixacts and prepared transactions', async () => {
  const server = await startServer({ embedded: true, settings: { max_prepared_transactions: '2' } });
  onTestFinished(() => server.dispose());
  const [made] = await server.query("CREATE TABLE t AS SELECT 1 AS n; SELECT pg_relation_filepath('t') AS path");
  const xids: unknown[] = [];
  for (const [gid, sql] of Object.entries({ guard: 'SELECT FROM t FOR KEY SHARE', writer: 'UPDATE t SET n = 2' })) {
    await server.query(`BEGIN; ${sql}; PREPARE TRANSACTION '${gid}'`);
    xids.push(
      (await server.query('SELECT transaction FROM pg_prepared_xacts WHERE gid = $1', [gid]))[0]!['transaction'],
    );
  }
  for (const sql of ["COMMIT PREPARED 'writer'", "ROLLBACK PREPARED 'guard'"]) await server.query(sql);
  await server.query("BEGIN; DROP TABLE t; PREPARE TRANSACTION 'dropper'");
  await server.program.stop();

  const folder = join(server.data, 'pg_wal');
  const dump = postgresTool('pg_waldump', join(folder, readdirSync(folder).sort()[0]!));
  // It ends with a complaint about the zeros after the last record.
  await dump.exited;
  expect(dump.stdout).toContain(`CREATE_ID 1 offset 1 nmembers 2: ${xids[0]} (keysh) ${xids[1]} (nokeyupd)`);
  expect(dump.stdout).toMatch(new RegExp(`HOT_UPDATE off 1 xmax 1 .*IS_MULTI.* new off 2 xmax ${xids[0]}`));
  expect(dump.stdout).toContain(`COMMIT_PREPARED ${xids[1]}:`);
  expect(dump.stdout).toContain(`ABORT_PREPARED ${xids[0]}:`);
  expect(dump.stdout).toMatch(new RegExp(`PREPARE gid dropper: .*rels\\(commit\\): .*${made!['path']}`));
  expect(await postgresTool('pg_controldata', server.data).output()).toMatch(
    /NextMultiXactId: +2\n.*NextMultiOffset: +3\n/,
  );
});
