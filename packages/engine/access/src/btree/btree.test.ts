import { Fork, ResourceManagerId } from '@quintet/format';
import { type Row, type Value, int4Type, textType } from '@quintet/types';
import { describe, expect, test } from 'vitest';
import { TestStorage, checkTree, drain, testNode } from '../testing/index.ts';
import type { BTreeDescriptor } from './btree.ts';
import type { Bound } from './leaf-cursor.ts';
import { NO_CONFLICT } from './unique-check.ts';

const columns = [{ type: int4Type }, { type: textType }, { type: int4Type }];
const table = { name: 't', node: testNode(1), temporary: false, columns, indexedColumns: [0, 1, 2] };
const index: BTreeDescriptor = { name: 'i', node: testNode(2), temporary: false, columns, keyCount: 2, unique: false };
const wholeRows = { columns: [0, 1, 2], keysOf: (row: Row) => row, memoryBytes: 64 * 1024 };

async function load(test: TestStorage, descriptor: BTreeDescriptor, rows: Row[], built: number) {
  const heap = test.storage.heap(table);
  const tree = test.storage.btree(descriptor);
  await test.transact(function* (transaction) {
    yield* heap.create(transaction);
    yield* heap.insertMany(transaction, rows.slice(0, built));
    yield* tree.build(transaction, heap, wholeRows);
  });
  const writers = [0, 1, 2].map((writer) =>
    test.transact(function* (transaction) {
      for (let at = built + writer; at < rows.length; at += 3) {
        yield* tree.insert(transaction, heap, rows[at]!, yield* heap.insert(transaction, rows[at]!));
      }
    }),
  );
  await Promise.all(writers);
  return { heap, tree };
}

describe('a B-tree', () => {
  test.each([1, 2, 3, 4, 5, 6])('finds what a filter over all rows finds (seed %i)', async (seed) => {
    const test = await TestStorage.open({ seed });
    const pick = (limit: number) => Math.floor(test.random() * limit);
    const draw = [
      (): Value => (pick(12) === 0 ? null : pick(seed % 2 ? 8 : 300)),
      (): Value => (pick(12) === 0 ? null : `${pick(40)}`.padEnd(pick(4) === 0 ? 480 : 150, '.')),
    ];
    const rows = Array.from({ length: 2500 }, (_, id) => [draw[0]!(), draw[1]!(), id]);
    const orders = columns.map(({ type }) => ({ type, descending: pick(2) === 0, nullsFirst: pick(2) === 0 }));
    const { heap, tree } = await load(test, { ...index, columns: orders }, rows, seed % 3 ? pick(2000) : 0);
    expect(checkTree(tree, test.cluster.replayedFork(index.node, Fork.main)).levels).toBeGreaterThan(2);
    await test.checkReplay(heap, tree);
    if (seed > 3) await test.vacuum(heap, [tree]);

    const everything = await test.transact((transaction) => drain(heap.scan(transaction.takeSnapshot()), heap.layout));
    const { order } = tree;
    everything.sort(
      (a, b) =>
        order.compareValues(0, a.row[0]!, b.row[0]!) || order.compareValues(1, a.row[1]!, b.row[1]!) || a.tid - b.tid,
    );
    for (let query = 0; query < 24; query++) {
      const equal = rows[pick(rows.length)]!.slice(0, query % 3);
      const bound = (): Bound | undefined => {
        const value = equal.length < 2 && pick(2) === 0 ? draw[equal.length]!() : null;
        return value === null ? undefined : { value, inclusive: pick(2) === 0 };
      };
      const [lower, upper, notNull, backward, only] = [
        bound(),
        bound(),
        equal.length < 2 && !pick(3),
        !pick(2),
        !pick(2),
      ];
      const expected = everything.filter(({ row }) => {
        const next = row[equal.length]!;
        if (!equal.every((value, column) => value === row[column])) return false;
        if (next === null) return !lower && !upper && !notNull;
        const passes = (edge: Bound | undefined, beyond: boolean) =>
          !edge || (next === edge.value ? edge.inclusive : beyond);
        return passes(lower, !!lower && next > lower.value) && passes(upper, !!upper && next < upper.value);
      });
      const found = await test.transact((transaction) => {
        const snapshot = transaction.takeSnapshot();
        const scan = only
          ? tree.scanIndexOnly(heap, snapshot, backward)
          : tree.scan(heap, snapshot, undefined, backward);
        scan.restart(equal, lower, upper, notNull);
        return drain(scan, only ? tree.layout : heap.layout);
      });
      expect(JSON.stringify(found)).toBe(JSON.stringify(backward ? expected.reverse() : expected));
    }
  });

  test('is sound when the log ends in the middle of a split, and the next writer finishes it', async () => {
    const test = await TestStorage.open();
    const rows = Array.from({ length: 400 }, (_, id) => [id % 7, `${id}`.padEnd(500, '.'), id]);
    await load(test, index, rows, 0);
    const splits = test.cluster.log.flatMap(({ record }, position) =>
      record.resourceManager === ResourceManagerId.btree && [0x30, 0x40].includes(record.info) ? [position + 1] : [],
    );
    expect(splits.length).toBeGreaterThan(20);
    for (const records of splits.filter((_, number) => number % 4 === 0)) {
      const survivor = await test.restart(records);
      const heap = survivor.storage.heap(table);
      const tree = survivor.storage.btree(index);
      const shape = () => checkTree(tree, survivor.cluster.replayedFork(index.node, Fork.main));
      expect(shape().incompleteSplits).toBeGreaterThan(0);
      await survivor.transact(function* (transaction) {
        for (const row of rows) yield* tree.insert(transaction, heap, row, yield* heap.insert(transaction, row));
      });
      await survivor.vacuum(heap, [tree]);
      expect(shape().incompleteSplits).toBe(0);
    }
  });

  test('loses and repeats no entry for a scan that is overtaken by splits', async () => {
    const test = await TestStorage.open();
    const rows = Array.from({ length: 600 }, (_, id) => [id, 'x'.repeat(200), id]);
    const { heap, tree } = await load(test, index, rows, rows.length);
    for (const backward of [false, true]) {
      const seen = await test.transact(function* (transaction) {
        const snapshot = transaction.takeSnapshot();
        const scan = tree.scan(heap, snapshot, undefined, backward);
        scan.restart([]);
        const ids = [];
        while (scan.next() || (!scan.done && (yield* scan.resume()))) {
          for (let at = 0; at < scan.count; at++) {
            const [, , id] = heap.layout.reader()(scan.bytes, scan.view, scan.offsets[at]!);
            if (id === null) continue;
            ids.push(id);
            const ahead = [(id as number) + (backward ? -40 : 40), 'x'.repeat(200), null];
            yield* tree.insert(snapshot, heap, ahead, yield* heap.insert(snapshot, ahead));
          }
        }
        return ids;
      });
      expect(backward ? seen.reverse() : seen).toEqual(rows.map(([id]) => id));
    }
  });

  test('compresses a long key, and refuses one that stays too long', async () => {
    const test = await TestStorage.open();
    const { heap, tree } = await load(test, index, [[1, 'ab'.repeat(4000), 1]], 0);
    expect(
      await test.transact((transaction) => {
        const scan = tree.scanIndexOnly(heap, transaction.takeSnapshot());
        scan.restart([1, 'ab'.repeat(4000)]);
        return drain(scan, tree.layout);
      }),
    ).toHaveLength(1);
    const noise = Array.from({ length: 300 }, () => test.random().toString(36)).join('');
    const insertion = test.transact((transaction) => tree.insert(transaction, heap, [2, noise, 2], 9));
    await expect(insertion).rejects.toMatchObject({ code: '54000' });
  });
});

describe('a unique index', () => {
  const unique = { ...index, unique: true };
  const row = [1, 'a', 0];

  test.each(['commit', 'abort'] as const)('waits for a rival, and goes by its %s', async (outcome) => {
    const test = await TestStorage.open();
    const { heap, tree } = await load(test, unique, [], 0);
    const rival = test.connect();
    const rivals = rival.begin();
    const tid = await rival.run(heap.insert(rivals, row));
    expect(await rival.run(tree.insert(rivals, heap, row, tid))).toBe(NO_CONFLICT);

    const waiter = test.connect();
    const conflict = waiter.transact(function* (transaction) {
      return yield* tree.insert(transaction, heap, row, yield* heap.insert(transaction, row));
    });
    await expect.poll(() => waiter.slice.waitEvent).toBe('Lock:transactionid');
    if (outcome === 'commit') await rival.run(rivals.commit());
    else rivals.abort();
    expect(await conflict).toBe(outcome === 'commit' ? tid : NO_CONFLICT);
  });

  test('waits for a speculative insertion only until it is taken back', async () => {
    const test = await TestStorage.open();
    const { heap, tree } = await load(test, unique, [], 0);
    const rival = test.connect();
    const rivals = rival.begin();
    const tid = await rival.run(heap.insertSpeculatively(rivals, row));
    await rival.run(tree.insert(rivals, heap, row, tid, 'report'));

    const waiter = test.connect();
    const conflict = waiter.transact((transaction) => tree.findConflict(transaction, heap, row));
    await expect.poll(() => waiter.slice.waitEvent).toBe('Lock:spectoken');
    await rival.run(heap.settleSpeculation(rivals, tid, false));
    expect(await conflict).toBe(NO_CONFLICT);
  });

  test('is not built over duplicates, unless they are null or deleted', async () => {
    const test = await TestStorage.open();
    const heap = test.storage.heap(table);
    const duplicates = await test.transact(function* (transaction) {
      yield* heap.create(transaction);
      const tids = yield* heap.insertMany(transaction, [[null, 'a', 0], [null, 'a', 0], row, row]);
      const before = yield* test.storage.btree(unique).build(transaction, heap, wholeRows);
      yield* heap.delete(transaction.takeSnapshot(), tids[2]!);
      const after = yield* test.storage.btree({ ...unique, node: testNode(3) }).build(transaction, heap, wholeRows);
      return [before.duplicate, after.duplicate];
    });
    expect(duplicates).toEqual([row, undefined]);
  });
});
