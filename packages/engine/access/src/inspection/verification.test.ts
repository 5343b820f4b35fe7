/** Damages pages in the cache, one way at a time, and expects the checks to say how. */
import {
  BTreeFlag,
  HeapTuple,
  LineState,
  type Page,
  deleteItems,
  itemBytes,
  itemPosition,
  lineCount,
  makeTid,
  setBTreeFlag,
  setLeftSibling,
  setLine,
  setLineState,
  writeTid,
} from '@quintet/format';
import type { BlockNumber } from '@quintet/runtime';
import { type Row, int4Type, textType } from '@quintet/types';
import { expect, test } from 'vitest';
import { TestStorage, testNode } from '../testing/index.ts';
import { verifyHeapPage } from './verify-heap.ts';
import { verifyAllIndexed, verifyTree } from './verify-tree.ts';

const columns = [{ type: int4Type }, { type: textType }];
const source = { columns: [0], keysOf: (row: Row) => row.slice(0, 1), memoryBytes: 2 ** 20 };
const [LEAF, SECOND_LEAF, ROOT] = [1, 2, 3];

async function load() {
  const test = await TestStorage.open({ cachePages: 200 });
  const heap = test.storage.heap({ name: 't', node: testNode(1), temporary: false, columns });
  const keys = { columns: columns.slice(0, 1), keyCount: 1, unique: false };
  const tree = test.storage.btree({ name: 'i', node: testNode(2), temporary: false, ...keys });
  await test.transact(function* (transaction) {
    yield* heap.create(transaction);
    yield* heap.insertMany(
      transaction,
      Array.from({ length: 1200 }, (_, id) => [Math.max(id, 2) * 10, 'text']),
    );
    yield* tree.build(transaction, heap, source);
  });
  return { test, heap, tree };
}

const setKey = (page: Page, line: number, key: number) => itemBytes(page, line).writeInt32LE(key, 8);

test.each<[string, number, (page: Page) => unknown]>([
  ['meta page is corrupt', 0, (page) => page.view.setUint32(24, 7)],
  ['item order invariant', LEAF, (page) => setKey(page, 9, 1)],
  ['high key invariant', LEAF, (page) => setKey(page, lineCount(page), 99999)],
  ['misplaced heap TID', LEAF, (page) => writeTid(itemBytes(page, 2), 16, makeTid(9, 9))],
  ['does not equal lp_len', LEAF, (page) => setLine(page, 5, LineState.normal, itemPosition(page, 5), 24)],
  ['left link/right link', SECOND_LEAF, (page) => setLeftSibling(page, 4 as BlockNumber)],
  ['lower bound invariant', SECOND_LEAF, (page) => setKey(page, 2, 0)],
  ['downlink to deleted page', SECOND_LEAF, (page) => setBTreeFlag(page, BTreeFlag.deleted, true)],
  ['parent key and child high key', ROOT, (page) => deleteItems(page, [2])],
  ['is not on level 0', ROOT, (page) => writeTid(itemBytes(page, 1), 0, makeTid(ROOT, 0))],
  ['lacks matching index tuple', LEAF, (page) => deleteItems(page, [7])],
  ['lacks matching index tuple', LEAF, (page) => setKey(page, 9, 91)],
  ['lacks matching index tuple', LEAF, (page) => setLineState(page, 7, LineState.dead)],
])('a damaged B-tree: %s', async (message, block, damage) => {
  const { test, heap, tree } = await load();
  const verify = () =>
    test.transact(function* (transaction) {
      const snapshot = transaction.takeSnapshot();
      yield* verifyTree(tree, snapshot, true);
      yield* verifyAllIndexed(tree, heap, source, snapshot);
    });
  await verify();
  damage(tree.file.main.cached(block)!);
  await expect(verify()).rejects.toThrow(message);
});

test.each<[string, (page: Page, tuple: Buffer) => unknown]>([
  ['exceeds maximum offset', (page) => setLine(page, 3, LineState.redirect, 999)],
  ['not maximally aligned', (page) => setLine(page, 3, LineState.normal, 4001, 40)],
  ['beyond maximum page offset', (page) => setLine(page, 3, LineState.normal, 8160, 400)],
  ['should begin at byte 24', (_, tuple) => tuple.writeUInt8(32, HeapTuple.headerSize)],
  ['exceeds next valid transaction ID', (_, tuple) => tuple.writeUInt32LE(10 ** 6, HeapTuple.xmin)],
  ['number of attributes 9', (_, tuple) => tuple.writeUInt16LE(9, HeapTuple.infomask2)],
  ['beyond total tuple length', (_, tuple) => tuple.writeUInt8(0x7f, 28)],
])('a damaged heap page: %s', async (message, damage) => {
  const { test, heap } = await load();
  const verify = () => test.connect().run(verifyHeapPage(heap, 0, { skip: 0, toast: false }));
  expect(await verify()).toEqual([]);
  const page = heap.file.main.cached(0)!;
  damage(page, itemBytes(page, 3));
  expect(await verify()).toMatchObject([{ line: 3, message: expect.stringContaining(message) }]);
});
