import { expect, test } from 'vitest';
import { TestStorage, testNode } from './testing/index.ts';

const files = { node: testNode(1), temporary: false };
const options = { name: 's', increment: 1n, min: 1n, max: 100n, cycle: false };

function draw(test: TestStorage, count: number, changes = {}) {
  const sequence = test.storage.sequence(files);
  return test.transact(function* (transaction) {
    yield* sequence.load();
    return Array.from({ length: count }, () => sequence.next(transaction, { ...options, ...changes }));
  });
}

async function startingAt(value: bigint) {
  const test = await TestStorage.open();
  await test.transact((transaction) => test.storage.sequence(files).create(transaction, value));
  return test;
}

test('a sequence skips ahead after a crash, and not after a clean stop', async () => {
  const test = await startingAt(1n);
  expect(await draw(test, 3)).toEqual([1, 2, 3]);
  expect(test.cluster.durableLsn).toBe(test.cluster.insertLsn);
  expect(await draw(await test.restart(), 1)).toEqual([34]);
  await test.storage.close();
  expect(await draw(await test.restart(), 1)).toEqual([4]);
});

test('a sequence ends at its limit, unless it cycles', async () => {
  const test = await startingAt(99n);
  await expect(draw(test, 3)).rejects.toMatchObject({ code: '2200H' });
  expect(await draw(test, 2, { cycle: true })).toEqual([1, 2]);
});
