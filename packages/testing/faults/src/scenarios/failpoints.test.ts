/** A crash at each failpoint, which here is a loss of power too, and another of all five once the work is done. */
import { SERVICE_NAMES } from '@quintet/rpc';
import { type Failpoint, type FailpointName, FAILPOINTS } from '@quintet/runtime';
import type { RunningFrontend } from '@quintet/frontend';
import { expect, test } from 'vitest';
import { Stage } from './stage.ts';

const SETTINGS = { shared_buffers: '16', frontend_buffers: '32', max_prepared_transactions: '1' };
const ROWS = 20;
/** The keys are so wide that one batch splits the index. */
const addBatch = (batch: number): string =>
  `INSERT INTO t SELECT ${batch}, ${batch} || '/' || n FROM generate_series(1, ${ROWS}) n`;

/** Between them they pass every failpoint. `adds` and `removes` name batches of rows. */
const STEPS: readonly { sql: string; adds?: number; removes?: number }[] = [
  { sql: addBatch(1), adds: 1 },
  { sql: `BEGIN; ${addBatch(2)}; PREPARE TRANSACTION 'two'` },
  { sql: 'CHECKPOINT' },
  { sql: `COMMIT PREPARED 'two'`, adds: 2 },
  { sql: addBatch(3), adds: 3 },
  { sql: 'DELETE FROM t WHERE batch = 3', removes: 3 },
  { sql: 'VACUUM t' },
  { sql: addBatch(4), adds: 4 },
  { sql: 'CHECKPOINT' },
];

test.each(Object.keys(FAILPOINTS) as FailpointName[])('a crash at %s loses nothing', async (point) => {
  const { service, endsLog }: Failpoint = FAILPOINTS[point];
  const stage = await Stage.open({ settings: SETTINGS });
  await stage.start('frontend');
  let restarted: Promise<void> | undefined;
  /** Undefined if the connection is lost. */
  const attempt = async (sql: string): Promise<unknown[] | undefined> => {
    await restarted;
    const connection = await stage.connect();
    const rows = await connection.query(sql).catch((error: Error) => {
      if (error.name === 'Refusal' && !sql.startsWith('COMMIT PREPARED')) throw error;
      return undefined;
    });
    connection.close();
    return rows?.flat();
  };
  await attempt(`
    CREATE EXTENSION amcheck;
    CREATE TABLE t (batch int, key char(420));
    CREATE UNIQUE INDEX by_key ON t (key);
    CREATE INDEX by_batch ON t (batch)`);

  const { host, service: running } = stage.instanceOf(service);
  const crash = (): void => void (restarted = stage.losePower(service));
  host.failpoints.set({ point, skip: 0, times: 1 }, () => {
    if (endsLog) void (running as RunningFrontend).endLog().then(crash);
    else crash();
  });

  // What each batch may hold. A step that got no answer may have happened or not, but not in part.
  const allowed = new Map([1, 2, 3, 4].map((batch) => [batch, [0]]));
  for (const { sql, adds, removes } of STEPS) {
    const answered = (await attempt(sql)) !== undefined;
    const [batch, rows] = adds ? [adds, ROWS] : [removes, 0];
    if (batch) allowed.set(batch, answered ? [rows] : [rows, ...allowed.get(batch)!]);
    if (answered && sql.includes('PREPARE TRANSACTION'))
      expect(await attempt('SELECT gid FROM pg_prepared_xacts')).toEqual(['two']);
  }
  expect(restarted, 'the failpoint was reached').toBeDefined();
  await restarted;
  await stage.losePower(...SERVICE_NAMES);

  for (const [batch, counts] of allowed) {
    expect(counts).toContain(Number(await attempt(`SELECT count(*) FROM t WHERE batch + 0 = ${batch}`)));
  }
  expect(
    await attempt(`SELECT bt_index_parent_check(i, true) FROM unnest('{by_key,by_batch}'::regclass[]) i`),
  ).toHaveLength(2);
  expect(await attempt(`SELECT * FROM verify_heapam('t')`)).toEqual([]);
  expect([...stage.errors, ...stage.world.violations]).toEqual([]);
});
