import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, test } from 'vitest';
import { PROJECT_ROOT, quintet, temporaryFolder } from '../server-process.ts';
import { Quintet } from './built-library.ts';

const folder = temporaryFolder();
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const SCRIPT = `-- A comment; and no statement.
CREATE TABLE t (id int PRIMARY KEY, note text DEFAULT 'é;'); INSERT INTO t VALUES (1, 'one;
two');
CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1;
  SELECT 20; END;
COPY t FROM STDIN;
2\t\\N
\\.
\\d t
SELECT *, f() /* ;
; */ FROM t; COPY t TO STDOUT;
DO $$ BEGIN RAISE NOTICE 'seen;'; END $$;
INSERT INTO t VALUES (1);
DROP TABLE t`;

const OUTPUT = `CREATE TABLE
INSERT 0 1
CREATE FUNCTION
COPY 1
 column |  type   | nullable |  default
--------+---------+----------+------------
 id     | integer | not null |
 note   | text    |          | 'é;'::text
(2 rows)

  name  |    definition
--------+------------------
 t_pkey | PRIMARY KEY (id)
(1 row)

 id | note | f
----+------+----
  1 | one;+| 20
    | two  |
  2 |      | 20
(2 rows)

1\tone;\\ntwo
2\t\\N
DO
`;

describe.concurrent('quintet sql and quintet run', () => {
  test('a script runs on a folder, up to its first error', async ({ expect }) => {
    const [file, data] = [join(folder, 'script.sql'), join(folder, 'data')];
    writeFileSync(file, SCRIPT);
    const shell = quintet(['sql', '--data', data, '-f', file]);
    expect([await shell.exited, shell.stdout]).toEqual([1, OUTPUT]);
    expect(shell.stderr).toMatch(/^NOTICE: seen;\nERROR: duplicate key .* \(23505\)\nDETAIL: Key \(id\)=\(1\)/);
    const db = await Quintet.open(data);
    expect((await db.query('TABLE t')).rowCount).toBe(2);
    await db.close();
  });

  test.for(['-c', '-f'])('each %s runs in turn, up to the first error', async (flag, { expect }) => {
    const flags = ['CREATE TABLE t ()', 'DROP TABLE t', 'TABLE t', 'CREATE TABLE u ()'].flatMap((sql, index) => {
      const file = join(folder, `${flag}${index}.sql`);
      writeFileSync(file, sql);
      return [flag, flag === '-c' ? sql : file];
    });
    const shell = quintet(['sql', '--memory', ...flags]);
    expect([await shell.exited, shell.stdout]).toEqual([1, 'CREATE TABLE\nDROP TABLE\n']);
  });

  test('run gives its command a server, and its own flags', async ({ expect }) => {
    const shell = [process.execPath, join(PROJECT_ROOT, 'dist/quintet.js'), 'sql', '-c', 'SHOW work_mem'];
    expect(await quintet(['run', '-c', 'work_mem=7MB', '--', ...shell]).output()).toContain('7MB');
  });

  test('run passes a signal on, and the exit code back', async ({ expect }) => {
    const script = `process.on('SIGTERM', () => process.exit(7)); console.log(process.env.PGHOST); setInterval(() => {}, 1000)`;
    const running = quintet(['run', process.execPath, '-e', script]);
    await running.printed(/127\.0\.0\.1/);
    expect(await running.stop('SIGTERM')).toBe(7);
    expect(await quintet(['run', '--', join(folder, 'missing')]).exited).toBe(127);
  });
});
