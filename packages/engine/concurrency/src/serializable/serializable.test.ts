import { type Oid, type Xid, seededRandom } from '@quintet/runtime';
import { makeTid } from '@quintet/format';
import { expect, test } from 'vitest';
import { MemoryCluster, TestBackend, VirtualClock } from '../testing/index.ts';
import { TransactionManager } from '../transactions/transaction-manager.ts';
import type { Transaction } from '../transactions/transaction.ts';
import { PredicateLocks, pageTarget, relationKey } from './predicate-locks.ts';

const TABLE = relationKey(5 as Oid, 16384 as Oid);

async function open(capacity: number): Promise<TransactionManager> {
  const clock = new VirtualClock();
  const manager = await TransactionManager.open(new MemoryCluster(clock, seededRandom(1)), clock);
  manager.serializable.capacity = capacity;
  return manager;
}

/** A serializable transaction over rows that are only numbers. */
class Member {
  readonly transaction: Transaction;
  readonly #backend: TestBackend;

  constructor(manager: TransactionManager) {
    this.#backend = new TestBackend(manager);
    this.transaction = this.#backend.begin('serializable');
    this.transaction.takeSnapshot();
  }

  read(row: number, writers: readonly Xid[] = []): void {
    for (const xid of writers) this.transaction.serializable!.checkOverlooked(xid);
    this.transaction.serializable!.lock(TABLE, makeTid(row, 1));
  }

  write(row: number): Promise<Xid> {
    this.transaction.serializable!.checkWrite(TABLE, makeTid(row, 1));
    return this.#backend.run(this.transaction.assignXid());
  }

  commit(): Promise<void> {
    return this.#backend.run(this.transaction.commit());
  }
}

test('tuple locks are promoted to a page, and page locks to the relation', () => {
  const locks = new PredicateLocks<string>();
  locks.limits = { perPage: 2, perRelation: 3 };
  const held = (): unknown[] => [...locks.all()].map(({ page, tuple }) => [page, tuple]);
  for (const line of [1, 2]) locks.acquire('reader', TABLE, makeTid(7, line));
  expect([...locks.holdersOf(TABLE, makeTid(7, 3))]).toEqual([]);
  for (const line of [3, 4]) locks.acquire('reader', TABLE, makeTid(7, line));
  expect(held()).toEqual([[7, undefined]]);
  for (const block of [1, 2, 3]) locks.acquire('reader', TABLE, pageTarget(block));
  expect(held()).toEqual([[undefined, undefined]]);
  expect([...locks.holdersOf(TABLE, makeTid(99, 1))]).toEqual(['reader']);
});

test('a transaction that stays open keeps a bounded number of others in memory', async () => {
  const manager = await open(10);
  const old = new Member(manager);
  for (let row = 0; row < 100; row++) {
    const member = new Member(manager);
    member.read(row);
    await member.commit();
  }
  expect([...manager.serializable.locks.all()]).toHaveLength(10);
  await old.commit();
  expect([...manager.serializable.locks.all()]).toEqual([]);
  expect(manager.serializable.summary).toBeUndefined();
});

test.each([0, 1, 1000])('no cycle commits when %i transactions are remembered in full', async (capacity) => {
  const random = seededRandom(capacity + 1);
  const below = (limit: number): number => Math.floor(random() * limit);
  const manager = await open(capacity);
  interface Run {
    readonly member: Member;
    readonly began: number;
    readonly reads: Set<number>;
    readonly writes: Set<number>;
    ended: number;
  }
  const running = new Set<Run>();
  let committed: Run[] = [];
  const rivals = (run: Run, row: number): Run[] =>
    [...running, ...committed].filter((other) => other !== run && other.ended > run.began && other.writes.has(row));
  const precedes = (first: Run, second: Run): boolean =>
    [...first.reads].some((row) => rivals(first, row).includes(second)) ||
    (first.ended < second.began && [...first.writes].some((row) => second.reads.has(row) || second.writes.has(row)));

  let commits = 0;
  for (let now = 0; now < 20_000; now++) {
    if (running.size < 4 && now % 40 < 12) {
      running.add({ member: new Member(manager), began: now, reads: new Set(), writes: new Set(), ended: Infinity });
      continue;
    }
    const [run, row, action] = [[...running][below(running.size)], below(5), below(3)];
    if (!run) {
      // A history without a cycle can be taken apart from the front.
      while (committed.length > 0) {
        const next = committed.find((each) => !committed.some((other) => precedes(other, each)));
        expect(next, `a cycle before step ${now}`).toBeDefined();
        committed = committed.filter((each) => each !== next);
        commits++;
      }
      continue;
    }
    try {
      if (action === 0) {
        run.member.read(
          row,
          rivals(run, row).map(({ member }) => member.transaction.xid),
        );
        run.reads.add(row);
      } else if (action === 1 && rivals(run, row).length === 0) {
        await run.member.write(row);
        run.writes.add(row);
      } else if (action === 2 && below(2) === 0) {
        await run.member.commit();
        run.ended = now;
        committed.push(run);
        running.delete(run);
      }
    } catch (error) {
      expect(error).toMatchObject({ message: expect.stringContaining('read/write dependencies') });
      run.member.transaction.abort();
      running.delete(run);
    }
  }
  expect(commits).toBeGreaterThan(1000);
});
