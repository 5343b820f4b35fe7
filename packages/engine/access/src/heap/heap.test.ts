import { Fork, Infomask, Visibility, itemPosition, lineCount, makeTid, tupleInfomask } from '@quintet/format';
import type { Oid } from '@quintet/runtime';
import { type Row, int4Type, textType } from '@quintet/types';
import { describe, expect, test } from 'vitest';
import { Usage } from '../cache/usage.ts';
import { rewriteHeap } from '../maintenance/rewrite.ts';
import { sampleRows } from '../maintenance/sample.ts';
import { TestStorage, drain, testNode } from '../testing/index.ts';
import type { RowLockMode } from './row-locks.ts';

const columns = [{ type: int4Type }, { type: textType }];
const toast = { oid: 3 as Oid, node: testNode(3), indexNode: testNode(4) };
const table = { name: 't', node: testNode(1), temporary: false, columns, indexedColumns: [0], keyColumns: [0], toast };
const FIRST = makeTid(0, 1);

async function tableOf(rows: Row[], cachePages?: number) {
  const test = await TestStorage.open({ cachePages });
  const heap = test.storage.heap(table);
  const index = test.storage.btree({ ...table, node: testNode(2), columns: [columns[0]!], keyCount: 1, unique: true });
  await test.transact(function* (transaction) {
    yield* heap.create(transaction);
    yield* heap.insertMany(transaction, rows);
    yield* index.build(transaction, heap, { columns: [0], keysOf: (row) => [row[0]!], memoryBytes: 2 ** 20 });
  });
  return { test, heap, index };
}

function numbered(count: number): Row[] {
  return Array.from({ length: count }, (_, id) => [id, 'x'.repeat(400)]);
}

describe('a heap', () => {
  test("hides a command's changes from itself, also once their pages have been evicted", async () => {
    const { test, heap } = await tableOf([]);
    await test.transact(function* (transaction) {
      yield* heap.insertMany(transaction.takeSnapshot(), numbered(1000));
      const second = transaction.takeSnapshot();
      const original = yield* drain(heap.scan(second), heap.layout);
      for (const { tid } of original) yield* heap.update(second, tid, [undefined, 'new'.repeat(100)]);
      expect(yield* drain(heap.scan(second), heap.layout)).toEqual(original);
      expect(yield* heap.delete(second, FIRST)).toEqual({ status: 'self-modified', commandId: second.commandId });

      const updated = yield* drain(heap.scan(transaction.takeSnapshot()), heap.layout);
      expect(updated.filter(({ row }) => row[1] === 'new'.repeat(100))).toHaveLength(1000);
    });
  });

  test('stays on one page under HOT updates, even while a scan has the page pinned', async () => {
    const { test, heap, index } = await tableOf(numbered(3));
    for (let round = 0; round < 300; round++) {
      await test.transact(function* (transaction) {
        const snapshot = transaction.takeSnapshot();
        const bystander = heap.file.main.page(0).pin();
        const before = Buffer.from(bystander.bytes.subarray(-400));
        const scan = index.scan(heap, snapshot);
        scan.restart([1]);
        const [found] = yield* drain(scan, heap.layout);
        const outcome = yield* heap.update(snapshot, found!.tid, [1, `${round}`.padEnd(400)]);
        expect(outcome).toMatchObject({ status: 'ok', needsIndexEntries: false });
        expect(bystander.bytes.subarray(-400).equals(before)).toBe(true);
        bystander.release();
      });
    }
    expect(heap.knownBlocks).toBe(1);
    await test.checkReplay(heap);
  });

  test('reads the missing value of a column that was added later', async () => {
    const { test } = await tableOf([[1, null]]);
    const wider = test.storage.heap({ ...table, columns: [...columns, { type: textType, missingValue: 'then' }] });
    await test.transact((transaction) => wider.insert(transaction, [2, 'b', null]));
    expect(await test.rowsOf(wider)).toEqual([
      [1, null, 'then'],
      [2, 'b', null],
    ]);
    await test.transact((transaction) => wider.update(transaction, FIRST, [3]));
    expect(await test.rowsOf(wider)).toContainEqual([3, null, 'then']);
  });

  test('keeps large values out of line, once, and removes them with their rows', async () => {
    const { test, heap } = await tableOf([]);
    const noise = Array.from({ length: 30_000 }, () => test.random().toString(36)).join('');
    const rows = [
      [1, noise],
      [2, 'ab'.repeat(500_000)],
      [3, 'ab'.repeat(5000)],
    ];
    await test.transact((transaction) => heap.insertMany(transaction, rows));
    const chunks = async () => (await test.rowsOf(heap.toast!.heap)).length;
    const stored = await chunks();
    expect(stored).toBeLessThan(noise.length / 1996 + 10);

    await test.transact((transaction) => heap.update(transaction, FIRST, [4]));
    expect(await test.rowsOf(heap)).toEqual([rows[1], rows[2], [4, noise]]);
    expect(await chunks()).toBe(stored);
    await test.transact((transaction) => heap.update(transaction, makeTid(0, 2), [2, 'short']));
    await test.transact((transaction) => heap.delete(transaction, makeTid(0, 4)));
    expect(await chunks()).toBe(0);
  });

  test('refuses a row that no page can hold', async () => {
    const { test } = await tableOf([]);
    const plain = test.storage.heap({ ...table, columns: [{ type: textType, storage: 'plain' }], toast: undefined });
    const insertion = test.transact((transaction) => plain.insert(transaction, ['x'.repeat(9000)]));
    await expect(insertion).rejects.toMatchObject({ code: '54000' });
  });

  test('logs a whole page at its first change after a checkpoint, and only then', async () => {
    const { test, heap } = await tableOf(numbered(1));
    await test.cluster.checkpoint();
    const usage = new Usage();
    for (const id of [1, 2])
      await test.transact((writer) => test.storage.measure(heap.insert(writer, [id, '']), usage));
    expect(usage).toMatchObject({ walRecords: 2, walImages: 1 });
  });

  test('makes no change while the log is congested', async () => {
    const { test, heap } = await tableOf(numbered(1));
    const transaction = test.connect().begin();
    test.cluster.congestion = new Promise(() => {});
    expect(heap.tryInsert(transaction, [1, ''])).toBeUndefined();
    test.cluster.congestion = undefined;
    expect(heap.tryInsert(transaction, [1, ''])).toBe(makeTid(0, 2));
  });

  test('is sampled whole if it is small, and evenly if not', async () => {
    const { test, heap } = await tableOf(numbered(2000));
    const whole = await test.transact((transaction) => sampleRows(heap, transaction, 3000, test.random));
    const idsIn = async (sample: typeof whole) =>
      (await test.transact(({ backend }) => sample.column(0, backend.slice))).values as number[];
    expect(await idsIn(whole)).toEqual(numbered(2000).map(([id]) => id));
    const part = await test.transact((transaction) => sampleRows(heap, transaction, 60, test.random));
    const ids = await idsIn(part);
    expect(ids).toHaveLength(60);
    expect(Math.abs(ids[30]! - 1000)).toBeLessThan(400);
    expect(Math.abs(part.liveRows - 2000)).toBeLessThan(100);
  });
});

describe('row locks', () => {
  const MODES: RowLockMode[] = ['key share', 'share', 'no key update', 'update'];

  test("conflict as PostgreSQL's do", async () => {
    const { test, heap } = await tableOf(numbered(1));
    const rows = [];
    for (const held of MODES) {
      const holder = test.connect();
      const holding = holder.begin();
      await holder.run(heap.lock(holding, FIRST, { mode: held, follow: false, wait: true }));
      let row = '';
      for (const mode of MODES) {
        const { status } = await test.transact((asker) =>
          heap.lock(asker, FIRST, { mode, follow: false, wait: false }),
        );
        row += status === 'ok' ? '.' : 'X';
      }
      rows.push(row);
      holding.abort();
    }
    expect(rows).toEqual(['...X', '..XX', '.XXX', 'XXXX']);
  });

  test('on a key outlast an update of other columns', async () => {
    const { test, heap } = await tableOf(numbered(1));
    const holder = test.connect();
    const holding = holder.begin();
    await holder.run(heap.lock(holding.takeSnapshot(), FIRST, { mode: 'key share', follow: false, wait: true }));
    await test.transact((transaction) => heap.update(transaction, FIRST, [0, 'other']));

    const deleter = test.connect();
    const deletion = deleter.transact((transaction) => heap.delete(transaction, makeTid(0, 2)));
    await expect.poll(() => deleter.slice.waitEvent).toBe('Lock:transactionid');
    holding.abort();
    expect(await deletion).toMatchObject({ status: 'ok' });
  });
});

describe('VACUUM', () => {
  function deleteWhere({ test, heap }: Awaited<ReturnType<typeof tableOf>>, doomed: (id: number) => boolean) {
    return test.transact(function* (transaction) {
      for (const { row, tid } of yield* drain(heap.scan(transaction.takeSnapshot()), heap.layout)) {
        if (doomed(row[0] as number)) yield* heap.delete(transaction, tid);
      }
    });
  }

  test('leaves what an old snapshot sees, and later makes its room free for new rows', async () => {
    const made = await tableOf(numbered(1000));
    const { test, heap, index } = made;
    const old = test.connect().begin();
    old.takeSnapshot();
    await deleteWhere(made, (id) => id % 2 === 0);
    expect(await test.vacuum(heap, [index])).toMatchObject({ removedTuples: 0, recentlyDeadTuples: 500 });
    old.abort();
    const report = await test.vacuum(heap, [index]);
    expect(report).toMatchObject({ removedTuples: 500, indexTuples: [500], allVisibleBlocks: report.blocks });
    expect((await test.vacuum(heap, [index])).scannedBlocks).toBe(1);

    await test.transact((transaction) => heap.insertMany(transaction, numbered(450)));
    expect(heap.knownBlocks).toBe(report.blocks);
    await test.checkReplay(heap, index);
  });

  test('cuts off empty pages, and the table can grow again', async () => {
    const made = await tableOf(numbered(1000));
    const { test, heap, index } = made;
    await deleteWhere(made, (id) => id >= 20);
    expect((await test.vacuum(heap, [index])).blocks).toBe(2);
    expect(test.cluster.replayedFork(table.node, Fork.main)).toHaveLength(2);
    await test.transact((transaction) => heap.insertMany(transaction, numbered(700)));
    expect(await test.rowsOf(heap)).toHaveLength(720);
    await test.checkReplay(heap, index);
  });

  test('FULL packs the rows, and keeps those that an old snapshot sees', async () => {
    const made = await tableOf([...numbered(300), [300, 'ab'.repeat(500_000)]]);
    const { test, heap } = made;
    await deleteWhere(made, (id) => id < 200);
    const reader = test.connect();
    const old = reader.begin().takeSnapshot();
    const seen = await test.rowsOf(heap);
    await deleteWhere(made, (id) => id >= 250);

    const copy = test.storage.heap({
      ...table,
      node: testNode(5),
      toast: { ...toast, node: testNode(6), indexNode: testNode(7) },
    });
    await test.transact(function* (transaction) {
      yield* copy.create(transaction);
      expect(yield* rewriteHeap(heap, copy, transaction, [])).toMatchObject({ liveTuples: 50 });
    });
    expect(copy.knownBlocks).toBe(6);
    expect((await reader.run(drain(copy.scan(old), copy.layout))).map(({ row }) => row)).toEqual(seen);
    expect(await test.rowsOf(copy)).toEqual(seen.slice(0, 50));
    expect(await test.rowsOf(copy.toast!.heap)).toEqual([]);
  });

  test('freezes, and spares index-only scans the heap', async () => {
    const { test, heap, index } = await tableOf(numbered(100));
    await test.vacuum(heap, [index], { freezeMinAge: 0, skip: Visibility.allFrozen });
    for (const page of test.cluster.replayedFork(table.node, Fork.main)) {
      expect(tupleInfomask(page, itemPosition(page, lineCount(page))) & Infomask.xminFrozen).toBe(Infomask.xminFrozen);
    }
    await test.transact((transaction) => heap.delete(transaction, FIRST));
    await test.transact(function* (transaction) {
      const scan = index.scanIndexOnly(heap, transaction.takeSnapshot());
      scan.restart([]);
      expect(yield* drain(scan, index.layout)).toHaveLength(99);
      expect(scan.heapFetches).toBe(lineCount(heap.file.main.page(0)));
    });
  });
});
