import { expect, test } from 'vitest';
import { kept, Quintet, rowsOf } from '../embedded/built-library.ts';

test("a reload reaches a session at its next statement, beneath the session's own values", async () => {
  const db = await kept(Quintet.open({ settings: { lock_timeout: '9s' } }));
  await db.query(`CREATE USER ann; ALTER ROLE ann SET work_mem = '6MB'; CREATE TABLE t (n int PRIMARY KEY)`);
  const [own, ann] = [await db.connect(), await db.connect({ user: 'ann' })];
  const plan = async () => String(await rowsOf(own, 'EXPLAIN SELECT * FROM t'));
  const before = await plan();
  await own.query(`SET statement_timeout = '8s'`);
  for (const change of [
    'work_mem = 5000',
    'lock_timeout = 1',
    'statement_timeout = 7000',
    'seq_page_cost = 50',
    'max_connections = 9',
  ])
    await db.query(`ALTER SYSTEM SET ${change}`);
  expect(await rowsOf(own, `SELECT pg_reload_conf(), current_setting('work_mem')`)).toEqual([[true, '4MB']]);

  const shown = `SELECT name, setting, source, reset_val, sourceline, pending_restart FROM pg_settings
    WHERE name IN ('work_mem', 'lock_timeout', 'statement_timeout', 'max_connections') ORDER BY 1`;
  expect(await rowsOf(own, shown)).toEqual([
    ['lock_timeout', '9000', 'command line', '9000', null, false],
    ['max_connections', '100', 'default', '100', null, true],
    ['statement_timeout', '8000', 'session', '7000', null, false],
    ['work_mem', '5000', 'configuration file', '5000', 2, false],
  ]);
  expect((await rowsOf(ann, shown)).slice(2)).toEqual([
    ['statement_timeout', '7000', 'configuration file', '7000', null, false],
    ['work_mem', '6144', 'user', '6144', null, false],
  ]);
  expect(await plan()).not.toBe(before);
  expect(await rowsOf(own, 'SELECT name, applied, error IS NULL FROM pg_file_settings WHERE NOT applied')).toEqual([
    ['lock_timeout', false, true],
    ['max_connections', false, false],
  ]);

  // A copy starts with what its original has read, and goes its own way.
  const copy = await kept(db.fork());
  await db.query('ALTER SYSTEM RESET ALL');
  await db.query('SELECT pg_reload_conf()');
  const sizes = `SELECT current_setting('work_mem'), current_setting('max_connections')`;
  expect([await rowsOf(own, sizes), await rowsOf(copy, sizes)]).toEqual([[['4MB', '100']], [['5000kB', '9']]]);
});

test("ALTER SYSTEM refuses with PostgreSQL's codes, and goes by the privilege on each setting", async () => {
  const db = await kept(Quintet.open());
  await db.query('CREATE USER ann; GRANT ALTER SYSTEM ON PARAMETER work_mem TO ann');
  const ann = await db.connect({ user: 'ann' });
  const cases = [
    [db, 'SET wrok_mem = 1', '42704'],
    [db, 'SET never.named = 1', '42704'],
    [db, 'SET work_mem = 1', '22023'],
    [db, `SET TimeZone = 'Europe/Berln'`, '22023'],
    [db, `SET application_name = E'a\\nport = 1'`, '22023'],
    [db, 'SET block_size = 8192', '55P02'],
    [db, `SET transaction_isolation = 'serializable'`, '55P02'],
    [db, `SET cluster_secret_file = 'x'`, '55P02'],
    [db, 'RESET work_mem; SELECT', '25001'],
    [db, `SET search_path = 'a b', c`, 'done'],
    [ann, 'SET work_mem = 100', 'done'],
    [ann, 'SET work_mem TO DEFAULT', 'done'],
    [ann, 'SET lock_timeout = 100', '42501'],
    [ann, 'RESET search_path', '42501'],
    [ann, 'RESET ALL', '42501'],
  ] as const;
  for (const [who, command, expected] of cases) {
    const outcome = await who.query(`ALTER SYSTEM ${command}`).then(
      () => 'done',
      ({ code }: { code: string }) => code,
    );
    expect([command, outcome]).toEqual([command, expected]);
  }
  expect(await rowsOf(db, 'SELECT name, setting FROM pg_show_all_file_settings()')).toEqual([
    ['search_path', '"a b", c'],
  ]);
});
