import { type Oid, type Xid, seededRandom } from '@quintet/runtime';
import { expect, test } from 'vitest';
import { LockMode } from '../locks/lock-modes.ts';
import { retrying } from '../stall.ts';
import { MemoryCluster, TestBackend, VirtualClock } from '../testing/index.ts';
import { TransactionManager } from './transaction-manager.ts';

async function open(firstXid = 3) {
  const clock = new VirtualClock();
  const cluster = new MemoryCluster(clock, seededRandom(1));
  cluster.nextXid = firstXid;
  const manager = await TransactionManager.open(cluster, clock);
  const connect = () => new TestBackend(manager);
  const didCommit = (xid: Xid) => connect().run(retrying(() => manager.didCommit(xid)));
  return { cluster, manager, connect, didCommit };
}

test('a commit shows only once it is durable, and never to an older snapshot', async () => {
  const { cluster, connect } = await open();
  const backend = connect();
  const writer = backend.begin();
  const xid = await backend.run(writer.assignXid());
  const repeatable = connect().begin('repeatable read');
  repeatable.takeSnapshot();

  const committing = backend.run(writer.commit());
  expect(connect().begin().takeSnapshot().hadEnded(xid)).toBe(false);
  await committing;
  expect(cluster.durableLsn).toBe(cluster.insertLsn);
  expect(connect().begin().takeSnapshot().hadEnded(xid)).toBe(true);
  expect(repeatable.takeSnapshot().hadEnded(xid)).toBe(false);
});

test('a reader takes no id and writes no WAL, but holds back the horizon', async () => {
  const { cluster, manager, connect } = await open();
  const backend = connect();
  const reader = backend.begin();
  const { xmin } = reader.takeSnapshot();
  await connect().transact((transaction) => transaction.assignXid());
  expect(manager.horizon).toBe(xmin);
  await backend.run(reader.commit());
  expect(manager.horizon).toBe(xmin + 1);
  expect(cluster.log.map(({ record }) => record.xid)).toEqual([0, xmin]);
});

test('rolling back to a savepoint aborts its id, runs its hooks and frees its locks', async () => {
  const { manager, connect, didCommit } = await open();
  const events: string[] = [];
  const xids = await connect().transact(function* (transaction) {
    const savepoint = transaction.savepoint();
    const undone = transaction.xidForChange();
    yield* transaction.lock(1 as Oid, LockMode.exclusive);
    transaction.onCommit(() => events.push('forgotten'));
    transaction.onAbort(() => events.push('undone'));
    transaction.rollbackTo(savepoint);
    expect(manager.locks.list()).toEqual([]);
    transaction.onCommit(() => events.push('done'));
    return [undone, transaction.xidForChange(), transaction.xid];
  });
  expect(await Promise.all(xids.map(didCommit))).toEqual([false, true, true]);
  expect(events).toEqual(['undone', 'done']);
});

test('ids run on across ranges and around 2^32, skipping the special ones', async () => {
  const { connect, didCommit } = await open(2 ** 32 - 100);
  const xids: Xid[] = [];
  while (xids.length < 200) xids.push(await connect().transact((transaction) => transaction.assignXid()));
  expect(xids.slice(99, 101)).toEqual([2 ** 32 - 1, 3]);
  const snapshot = connect().begin().takeSnapshot();
  for (const xid of xids) expect([snapshot.hadEnded(xid), await didCommit(xid)]).toEqual([true, true]);
});
