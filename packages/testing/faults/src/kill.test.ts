/** kill -9 of real processes under load. `npm run soak` uses the full size. */
import { type ServerProcess, startServer } from '@quintet/interop';
import { BACKING_SERVICES, SERVICE_NAMES } from '@quintet/rpc';
import { expect, onTestFinished, test } from 'vitest';
import { Bank } from './bank.ts';

const [ACCOUNTS, TRANSFERS, ROUNDS] = process.env['QUINTET_SOAK'] ? [1_000_000, 400, 3] : [10_000, 30, 1];
const SOUND = { lostCommits: 0, total: 0, unreceipted: 0 };

test('no acknowledged commit is lost, and none is left half done', { timeout: ROUNDS * 180_000 }, async () => {
  // Small enough that pages are evicted, and checkpoints run, all the time.
  const settings = { shared_buffers: '512kB', frontend_buffers: '512kB', max_wal_size: '4MB' };
  const server: ServerProcess = await startServer({ settings });
  onTestFinished(() => server.dispose());
  const bank = new Bank(server, ACCOUNTS);
  await bank.open(8);

  for (let round = 0; round < ROUNDS; round++) {
    const lostBefore = bank.lostConnections;
    for (const name of BACKING_SERVICES) {
      await bank.progress(TRANSFERS);
      await server.crash(name);
    }
    await bank.progress(TRANSFERS);
    expect(bank.lostConnections).toBe(lostBefore);

    for (const names of [['frontend'], SERVICE_NAMES]) {
      await server.crash(...names);
      await bank.progress(TRANSFERS);
    }
    expect(bank.lostConnections).toBeGreaterThan(lostBefore);
  }
  await bank.close();
  expect(await bank.audit()).toEqual(SOUND);
  expect(server.program.stderr).not.toMatch(/"level":"(error|fatal)"/);
});
