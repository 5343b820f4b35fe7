import { type Oid, seededRandom } from '@quintet/runtime';
import { expect, test } from 'vitest';
import { MemoryCluster, TestBackend, VirtualClock } from '../testing/index.ts';
import { TransactionManager } from '../transactions/transaction-manager.ts';
import { LOCK_MODES, LockMode, conflictsOf } from './lock-modes.ts';

const [A, B] = [1 as Oid, 2 as Oid];

async function threeSessions() {
  const clock = new VirtualClock();
  const manager = await TransactionManager.open(new MemoryCluster(clock, seededRandom(1)), clock);
  const session = () => {
    const backend = new TestBackend(manager);
    const transaction = backend.begin();
    return {
      backend,
      transaction,
      lock: (relation: Oid, mode: LockMode) => backend.run(transaction.lock(relation, mode)),
    };
  };
  return { locks: manager.locks, first: session(), second: session(), third: session() };
}

test('conflicts are mutual', () => {
  for (const a of LOCK_MODES)
    for (const b of LOCK_MODES) expect((conflictsOf(a) >> b) & 1).toBe((conflictsOf(b) >> a) & 1);
});

test('a reader queues behind a waiting writer, and nothing is left in the end', async () => {
  const { locks, first, second, third } = await threeSessions();
  await first.lock(A, LockMode.accessShare);
  const writing = second.lock(A, LockMode.accessExclusive);
  const reading = third.lock(A, LockMode.accessShare);
  expect(locks.blockersOf(third.backend.pid)).toEqual([second.backend.pid]);
  first.transaction.abort();
  await writing;
  second.transaction.abort();
  await reading;
  third.transaction.abort();
  expect(locks.list()).toEqual([]);
});

test('a deadlock costs one of the two its statement', async () => {
  const { first, second } = await threeSessions();
  await first.lock(A, LockMode.exclusive);
  await second.lock(B, LockMode.exclusive);
  const victim = first.lock(B, LockMode.exclusive);
  const survivor = second.lock(A, LockMode.exclusive);
  await expect(victim).rejects.toMatchObject({ code: '40P01' });
  first.transaction.abort();
  await survivor;
});

test('a cycle through a queue is undone by reordering it', async () => {
  const { first, second, third } = await threeSessions();
  await first.lock(A, LockMode.accessShare);
  await third.lock(B, LockMode.exclusive);
  const waits = [second.lock(A, LockMode.accessExclusive), first.lock(B, LockMode.exclusive)];
  await third.lock(A, LockMode.accessShare);
  third.transaction.abort();
  await waits[1];
  first.transaction.abort();
  await expect(waits[0]).resolves.toBeUndefined();
});

test('a wait ends at lock_timeout or at a cancel, and leaves the queue', async () => {
  const { locks, first, second, third } = await threeSessions();
  await first.lock(A, LockMode.exclusive);
  second.backend.lockTimeoutMs = 50;
  await expect(second.lock(A, LockMode.share)).rejects.toMatchObject({ code: '55P03' });
  const waiting = third.lock(A, LockMode.share);
  third.backend.slice.interrupt(new Error('cancelled'));
  await expect(waiting).rejects.toThrow('cancelled');
  expect(locks.list()).toHaveLength(1);
});
