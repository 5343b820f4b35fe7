import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pglzCompress, pglzDecompress } from './pglz.ts';

test('what pglz compresses comes back', () => {
  const piece = fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 30 }), fc.integer({ min: 10, max: 300 }));
  const property = fc.property(fc.array(piece, { minLength: 3, maxLength: 12 }), (pieces) => {
    const input = Buffer.concat(pieces.map(([bytes, times]) => Buffer.alloc(bytes.length * (times + 10), bytes)));
    expect(pglzDecompress(pglzCompress(input)!, input.length)?.equals(input)).toBe(true);
  });
  fc.assert(property, { seed: 1 });
});

test('pglz leaves noise alone', () => {
  const [noise] = fc.sample(fc.array(fc.noBias(fc.nat(255)), { minLength: 2000, maxLength: 2000 }), {
    seed: 1,
    numRuns: 1,
  });
  expect(pglzCompress(Buffer.from(noise!))).toBeUndefined();
});

test('damaged pglz data is refused', () => {
  const input = Buffer.from('abc'.repeat(100));
  const compressed = pglzCompress(input)!;
  expect(pglzDecompress(compressed.subarray(0, -1), input.length)).toBeUndefined();
  expect(pglzDecompress(Buffer.from([1, 0, 9]), 3)).toBeUndefined();
});
