/** Stock pgbench, and then PostgreSQL's own tools on the folder that it leaves. `npm run soak` uses the full size. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parsePgbenchReport, pgbench } from './pgbench.ts';
import { postgresTool } from './postgres-tools.ts';
import { type ServerOptions, type ServerProcess, startServer } from './server-process.ts';

const [SCALE, TRANSACTIONS] = process.env['QUINTET_SOAK'] ? [10, 400] : [1, 25];
const CLIENTS = 8;

const SERVERS: Record<string, ServerOptions> = {
  'five processes': {},
  'tiny caches': {
    settings: { shared_buffers: '1MB', frontend_buffers: '1MB', wal_consistency_checking: 'all', max_wal_size: '64MB' },
  },
  embedded: { embedded: true },
};

describe.each(Object.entries(SERVERS))('%s', (_name, options) => {
  let server: ServerProcess;
  beforeAll(async () => {
    server = await startServer(options);
    await pgbench(server.url, '--initialize', `--scale=${SCALE}`).output();
  });
  afterAll(() => server.dispose());

  const sum = async (column: string, table: string): Promise<unknown> =>
    (await server.query(`SELECT sum(${column}) FROM pgbench_${table}`))[0]!['sum'];

  async function runInEveryMode(script: string): Promise<void> {
    for (const protocol of ['simple', 'extended', 'prepared']) {
      const flags = [`--builtin=${script}`, `--protocol=${protocol}`, `--client=${CLIENTS}`, '--no-vacuum'];
      const output = await pgbench(server.url, ...flags, `--transactions=${TRANSACTIONS}`).output();
      expect(parsePgbenchReport(output)).toMatchObject({ transactions: CLIENTS * TRANSACTIONS, failed: 0 });
    }
  }

  test('tpcb-like leaves all four balances equal, also at SERIALIZABLE with retries', async () => {
    await runInEveryMode('tpcb-like');
    const serializable = new URL(server.url);
    serializable.search = 'options=-c%20default_transaction_isolation%3Dserializable';
    const flags = [`--client=${CLIENTS}`, `--transactions=${TRANSACTIONS}`, '--max-tries=10000', '--no-vacuum'];
    const output = await pgbench(serializable.href, ...flags).output();
    expect(parsePgbenchReport(output)).toMatchObject({ transactions: CLIENTS * TRANSACTIONS, failed: 0 });
    expect(output).toMatch(/transactions retried: [1-9]/);

    const total = await sum('delta', 'history');
    expect([
      await sum('abalance', 'accounts'),
      await sum('tbalance', 'tellers'),
      await sum('bbalance', 'branches'),
    ]).toEqual([total, total, total]);
  });

  test('simple-update and select-only leave the accounts equal to the history', async () => {
    await runInEveryMode('simple-update');
    await runInEveryMode('select-only');
    expect(await sum('abalance', 'accounts')).toBe(await sum('delta', 'history'));
  });

  test("PostgreSQL's tools read the stopped folder", async () => {
    const { data, program } = server;
    expect(await program.stop()).toBe(0);
    expect(program.stderr).toBe('');

    const control = await postgresTool('pg_controldata', data).output();
    expect(control).toMatch(/cluster state: +shut down\n/);
    expect(control).not.toContain('WARNING');
    expect(await postgresTool('pg_checksums', '--check', data).output()).toMatch(
      /Blocks scanned: +\d{4,}\nBad checksums: +0\n/,
    );

    const wal = join(data, 'pg_wal');
    const [, checkpoint] = /Latest checkpoint location: +(\S+)/.exec(control)!;
    const [, lastSegment] = /REDO WAL file: +(\S+)/.exec(control)!;
    const dump = postgresTool('pg_waldump', '--rmgr=XLOG', '--path', wal, readdirSync(wal).sort()[0]!, lastSegment!);
    await dump.exited;
    const [high, low] = checkpoint!.split('/');
    expect(dump.stdout.trim().split('\n').at(-1)).toMatch(new RegExp(`lsn: ${high}/0*${low},.*CHECKPOINT_SHUTDOWN`));
    // It ends as it does for PostgreSQL's own log: at the zeros after the last record.
    expect(dump.stderr).toContain('wanted 24, got 0');
  });
});
