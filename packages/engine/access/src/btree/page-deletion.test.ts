import { BTreeFlag, BTreeOperation, Fork, ResourceManagerId, type Tid, hasBTreeFlag } from '@quintet/format';
import { type Row, int4Type, textType } from '@quintet/types';
import { expect, test } from 'vitest';
import { verifyAllIndexed, verifyTree } from '../inspection/verify-tree.ts';
import { TestStorage, drain, testNode } from '../testing/index.ts';

const columns = [{ type: int4Type }, { type: textType }];
const table = { name: 't', node: testNode(1), temporary: false, columns, indexedColumns: [0, 1] };
const index = { name: 'i', node: testNode(2), temporary: false, columns, keyCount: 2, unique: false };
const source = { columns: [0, 1], keysOf: (row: Row) => row, memoryBytes: 2 ** 20 };
/** Wide keys that differ only at the end make a deep tree of few rows. */
const rowOf = (key: number): Row => [0, `${key}`.padStart(480, '0')];
const keyOf = (row: Row): number => Number(row[1]);
const range = (from: number, to: number): number[] => Array.from({ length: to - from }, (_, at) => from + at);

function harness(test: TestStorage) {
  const [heap, tree] = [test.storage.heap(table), test.storage.btree(index)];
  return {
    heap,
    tree,
    create: () =>
      test.transact(function* (transaction) {
        yield* heap.create(transaction);
        yield* tree.create(transaction);
      }),
    insert: (keys: readonly number[]) =>
      test.transact(function* (transaction) {
        for (const row of keys.map(rowOf)) {
          yield* tree.insert(
            transaction,
            heap,
            row,
            yield* heap.insert(transaction, row),
            'wait',
            keyOf(row) % 2 === 0,
          );
        }
      }),
    remove: (doomed: (key: number) => boolean) =>
      test.transact(function* (transaction) {
        const snapshot = transaction.takeSnapshot();
        const tids: Tid[] = [];
        yield* heap.forEach(snapshot, (row, tid) => doomed(keyOf(row)) && tids.push(tid));
        for (const tid of tids) yield* heap.delete(snapshot, tid);
      }),
    vacuum: () => test.vacuum(heap, [tree]),
    /** Checks the tree, and that a scan of it finds what one of the table does under the same snapshot. */
    check: (backward = false) =>
      test.transact(function* (transaction) {
        const snapshot = transaction.takeSnapshot();
        const scan = tree.scan(heap, snapshot, undefined, backward);
        scan.restart([]);
        const found = (yield* drain(scan, heap.layout)).map(({ row }) => keyOf(row));
        const stored = (yield* drain(heap.scan(snapshot), heap.layout)).map(({ row }) => keyOf(row));
        expect(backward ? found.reverse() : found).toEqual(stored.sort((a, b) => a - b));
        yield* verifyTree(tree, snapshot, false);
        yield* verifyAllIndexed(tree, heap, source, snapshot);
      }),
    pagesWith: (flag: number) =>
      test.cluster.replayedFork(index.node, Fork.main).filter((page) => hasBTreeFlag(page, flag)).length,
  };
}

function positionsOf(test: TestStorage, ...operations: number[]): number[] {
  return test.cluster.log.flatMap(({ record }, position) =>
    record.resourceManager === ResourceManagerId.btree && operations.includes(record.info) ? [position + 1] : [],
  );
}

test.each([1, 2, 3])('scans, writers and VACUUM overlap in a tree that grows and shrinks (seed %i)', async (seed) => {
  const test = await TestStorage.open({ seed });
  const pick = (limit: number) => Math.floor(test.random() * limit);
  const { heap, tree, create, insert, remove, vacuum, check } = harness(test);
  await create();
  const someKeys = (count: number) => range(0, count).map(() => (pick(3) === 0 ? pick(8) * 100 : pick(800)));
  await insert(someKeys(500));
  for (let round = 0; round < 6; round++) {
    const from = pick(400) - 100;
    await remove((key) => (key >= from && key < from + 500) || pick(4) === 0);
    await Promise.all([vacuum(), insert(someKeys(100)), insert(someKeys(100)), check(round % 2 === 0)]);
  }
  await check();
  await test.checkReplay(heap, tree);
  const { deduplicate, insertIntoPostingList, unlink, reusePage } = BTreeOperation;
  for (const operation of [deduplicate, insertIntoPostingList, unlink, reusePage]) {
    expect(positionsOf(test, operation), `records of kind ${operation}`).not.toEqual([]);
  }
});

test('the log may end anywhere in the deletion of a subtree, and the next VACUUM finishes it', async () => {
  const test = await TestStorage.open();
  const before = harness(test);
  await before.create();
  await before.insert(range(0, 340));
  await before.remove((key) => key < 330);
  await before.vacuum();
  const { markHalfDead, unlink, unlinkWithMetapage } = BTreeOperation;
  const steps = positionsOf(test, markHalfDead, unlink, unlinkWithMetapage);
  const aboveLeaves = steps.filter((end) => test.cluster.log[end - 1]!.record.blocks.some(({ id }) => id === 3));
  expect(aboveLeaves).not.toEqual([]);
  for (const end of [steps[0]!, ...aboveLeaves.flatMap((end) => [end - 1, end])]) {
    const { insert, vacuum, check, pagesWith } = harness(await test.restart(end));
    expect(pagesWith(BTreeFlag.halfDead)).toBe(1);
    await insert(range(0, 60).map((step) => step * 5));
    await check(true);
    await vacuum();
    expect(pagesWith(BTreeFlag.halfDead)).toBe(0);
    await check();
  }
});

test.each([false, true])(
  'pages that are deleted under a scan are not reused until it ends (backward: %s)',
  async (backward) => {
    const test = await TestStorage.open();
    const { heap, tree, create, insert, remove, vacuum } = harness(test);
    await create();
    await insert(range(0, 300));
    await remove((key) => key % 150 > 0);
    const reader = test.connect();
    const transaction = reader.begin();
    const scan = tree.scan(heap, transaction.takeSnapshot(), undefined, backward);
    scan.restart([]);
    expect(scan.next() || (await reader.run(scan.resume()))).toBe(true);
    await vacuum();
    await vacuum();
    await insert(range(1000, 1200));
    expect(positionsOf(test, BTreeOperation.reusePage)).toEqual([]);
    expect((await reader.run(drain(scan, heap.layout))).map(({ row }) => keyOf(row))).toEqual([backward ? 0 : 150]);

    transaction.abort();
    await vacuum();
    const blocks = tree.knownBlocks;
    await insert(range(2000, 2100));
    expect(tree.knownBlocks).toBe(blocks);
  },
);
