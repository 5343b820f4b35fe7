/** The gate and the fences once more, this time between real processes. */
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually, quintet, type ServerProcess, startServer, temporaryFolder } from '@quintet/interop';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';

const scratch = temporaryFolder();
const holdFile = join(scratch, 'hold');
let server: ServerProcess;

beforeAll(async () => {
  const env = {
    NODE_OPTIONS: `--import=${new URL('hold-fsync.mjs', import.meta.url).href}`,
    HOLD_FSYNC_FILE: holdFile,
  };
  server = await startServer({ env, settings: { shared_buffers: '128kB' } });
  await server.query('CREATE TABLE t (n int, filler char(500))');
});
afterAll(async () => {
  await server.dispose();
  rmSync(scratch, { recursive: true });
});

function dataFiles(): string[] {
  const folder = join(server.data, 'base/5');
  return readdirSync(folder).map((name) => {
    const { size, mtimeNs } = statSync(join(folder, name), { bigint: true });
    return `${name} ${size} ${mtimeNs}`;
  });
}

/** Starts a rival to one of the server's services. */
async function startRival(name: string): Promise<ReturnType<typeof quintet>> {
  const peers = (await server.status()).slice(0, 4).flatMap((peer) => ['--peer', `${peer.name}=${peer.address}`]);
  const settings = ['-c', 'shared_buffers=128kB', '-c', `cluster_secret_file=${server.data}/quintet/cluster-secret`];
  const rival = quintet(['service', name, '--data', scratch, '--port', '0', ...settings, ...peers]);
  onTestFinished(async () => void (await rival.stop('SIGKILL')));
  return rival;
}

test("no data file changes until wal's fsync is let go", async () => {
  await server.query('CHECKPOINT');
  const before = dataFiles();
  writeFileSync(holdFile, '');
  let committed = false;
  const insert = server
    .query("INSERT INTO t SELECT n, '' FROM generate_series(1, 3000) AS n")
    .then(() => (committed = true));
  await sleep(1000);
  expect({ committed, files: dataFiles() }).toEqual({ committed: false, files: before });

  rmSync(holdFile);
  await insert;
  await eventually(() => dataFiles().join() !== before.join(), 'the evictions');
});

// In both of these the supervisor restarts the loser, which then displaces the rival in its turn.
test('a buffer pool that has been replaced is refused', async () => {
  const rival = await startRival('buffer-pool');
  await eventually(
    () => server.query("INSERT INTO t SELECT n, '' FROM generate_series(1, 300) AS n").then(() => !rival.running),
    'the rival to lose',
  );
  expect(await rival.exited).toBe(1);
  for (const { stderr } of [server.program, rival]) expect(stderr).toContain('this buffer-pool has been replaced');
});

test('a frontend that has been deposed ends, and answers no more', async () => {
  const count = 'SELECT count(*) FROM t';
  const before = await server.query(count);
  const client = await server.connect();
  const rival = await startRival('frontend');
  expect(await rival.exited).toBe(1);
  for (const { stderr } of [server.program, rival]) expect(stderr).toMatch(/term \d+ has (begun|ended)/);
  await expect(client.query(count)).rejects.toThrow();
  expect(await server.query(count)).toEqual(before);
});
