import { expect, test } from 'vitest';
import { seededRandom } from '@quintet/runtime';
import { BlockMap } from './block-map.ts';

test('it behaves as a Map does, for blocks near and far', () => {
  const random = seededRandom(1);
  const below = (limit) => Math.floor(random() * limit);
  const [map, model] = [new BlockMap(), new Map()];
  for (let step = 0; step < 20_000; step++) {
    const block = [0, 120, 5_000_000, 2 ** 32 - 20][below(4)] + below(12);
    expect(map.get(block)).toBe(model.get(block));
    const value = { block };
    for (const each of [map, model]) {
      // Long spells of mostly deleting empty whole chunks.
      if (step % (step % 1000 < 500 ? 3 : 50) === 0) each.set(block, value);
      else each.delete(block);
    }
  }
  const found = [];
  map.forEach((value) => found.push(value));
  expect(found).toEqual([...model.values()].sort((a, b) => a.block - b.block));
});
