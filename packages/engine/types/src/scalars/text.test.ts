import fc from 'fast-check';
import { expect, test } from 'vitest';
import { viewOf } from '../index.ts';
import { bpcharType, textType } from './text.ts';

const text = fc.string({ unit: fc.constantFrom('a', 'b', ' ', '\t', 'é', '\ue000', '😀'), maxLength: 30, size: 'max' });
const ascii = fc.string({ unit: fc.constantFrom('a', 'b', ' '), maxLength: 30, size: 'max' });
const anyText = fc.oneof(text, ascii);

test('a string of any length is stored as its UTF-8', () => {
  const property = fc.property(anyText, (value) => {
    const { disk } = textType;
    const bytes = Buffer.alloc(3 + disk.size(value));
    disk.write(value, bytes, viewOf(bytes), 3);
    expect(bytes.subarray(3)).toEqual(Buffer.from(value));
    expect(disk.read(bytes, viewOf(bytes), 3, bytes.length - 3)).toBe(value);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('padded strings are ordered by their bytes, without the padding', () => {
  const bytesOf = (value: string) => Buffer.from(value.replace(/ +$/, ''));
  const property = fc.property(ascii, anyText, anyText, (prefix, a, b) => {
    const order = Math.sign(bpcharType.compare!(prefix + a, prefix + b));
    expect(order).toBe(Buffer.compare(bytesOf(prefix + a), bytesOf(prefix + b)));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
