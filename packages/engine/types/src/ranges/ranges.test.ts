import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { intersectMultiranges, multirangeContains, subtractMultiranges } from './multirange-algebra.ts';
import { RangeAlgebra } from './range-algebra.ts';
import { lowerBound, type MultirangeValue, upperBound } from './range-value.ts';

const byValue = (a: unknown, b: unknown): number => Number(a) - Number(b);

describe.each([
  { name: 'discrete', algebra: new RangeAlgebra(byValue, (value: number) => value + 1), step: 1 },
  { name: 'continuous', algebra: new RangeAlgebra(byValue), step: 0.5 },
])('$name multiranges', ({ algebra, step }) => {
  const probes = Array.from({ length: 30 / step }, (_, index) => index * step - 2);
  const members = (ranges: MultirangeValue): number[] =>
    probes.filter((probe) => ranges.some((range) => algebra.containsElement(range, probe)));
  const range = fc
    .tuple(fc.option(fc.nat(20), { freq: 20 }), fc.option(fc.nat(4), { freq: 20 }), fc.boolean(), fc.boolean())
    .map(([start, length, ...inclusive]) =>
      algebra.make(
        lowerBound(start, inclusive[0]),
        upperBound(length === null ? null : (start ?? 0) + length, inclusive[1]),
      ),
    );
  const multirange = fc.array(range, { maxLength: 6 }).map((ranges) => algebra.union(ranges));

  it('combine as the sets of their members do, and stay in their normal form', () => {
    const agrees = fc.property(multirange, multirange, (a, b) => {
      const [inA, inB] = [members(a), members(b)];
      const [shared, rest] = [intersectMultiranges(algebra, a, b), subtractMultiranges(algebra, a, b)];
      expect(members(shared)).toEqual(inA.filter((each) => inB.includes(each)));
      expect(members(rest)).toEqual(inA.filter((each) => !inB.includes(each)));
      expect([algebra.union(shared), algebra.union(rest), algebra.union([...shared, ...rest])]).toEqual([
        shared,
        rest,
        a,
      ]);
      expect(multirangeContains(algebra, a, b)).toBe(inB.every((each) => inA.includes(each)));
    });
    fc.assert(agrees, { seed: 1, numRuns: 300 });
  });
});
