import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ABSENT, KeyIndex, pairKey } from './key-index.ts';

const edges = fc.constantFrom(null, true, 0, -0, NaN, 0.5, -1, 2 ** 20, 2 ** 31, 2 ** 32, 2n ** 60n, '', '0', 'null');
const part = fc.oneof(edges, fc.integer({ min: -40, max: 40 }), fc.string({ maxLength: 1 }));
const nameOf = (key: unknown[]) => key.map((each) => `${typeof each}:${String(each)}`).join('\0');

test.each([1, 2, 3])('keys of %d parts are numbered as a Map would tell them apart', (width) => {
  const keys = fc.array(fc.array(part, { minLength: width, maxLength: width }), { maxLength: 300, size: 'max' });
  const property = fc.property(keys, (all) => {
    const [index, model] = [new KeyIndex(), new Map<string, number>()];
    for (const key of all) {
      const found = index.find(key);
      expect(found).toBe(model.get(nameOf(key)) ?? ABSENT);
      if (width === 1) expect(index.findOne(key[0]!)).toBe(found);
      if (found === ABSENT) model.set(nameOf(key), index.add(key));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test('pairs of integers share a key only if they are equal', () => {
  const numbers = [0, 1, -1, 2 ** 20 - 1, 2 ** 20, -(2 ** 20), 2 ** 31 - 1, -(2 ** 31), 2 ** 31, 2 ** 32 - 1, 2 ** 32];
  const keys = numbers.flatMap((a) => numbers.map((b) => String(pairKey(a, b))));
  expect(new Set(keys).size).toBe(keys.length);
});
