import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileLike } from './like.ts';
import { regularExpression } from './regular-expression.ts';

const RUNS = { seed: 1, numRuns: 1000 };
const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });

const { expression } = fc.letrec<{ expression: string }>((tie) => ({
  expression: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom('a', 'b', '.', '[ab]', '[^a]', '^', '$', '\\d'),
    fc.tuple(tie('expression'), fc.constantFrom('', '|'), tie('expression')).map((parts) => parts.join('')),
    fc.tuple(tie('expression'), fc.constantFrom('*', '+', '?', '{2}', '{1,2}', '{1,}')).map(([a, b]) => `(${a})${b}`),
  ),
}));

describe('LIKE', () => {
  it('agrees with the regular expression that it stands for', () => {
    fc.assert(
      fc.property(textOf('a', 'b', '%', '_'), textOf('a', 'b', '😀'), (pattern, text) => {
        const reference = new RegExp(`^${pattern.replaceAll('%', '.*').replaceAll('_', '.')}$`, 'u');
        expect(compileLike(pattern)(text)).toBe(reference.test(text));
      }),
      RUNS,
    );
  });
});

describe('a regular expression', () => {
  it("matches what JavaScript's does", () => {
    fc.assert(
      fc.property(expression, textOf('a', 'b', '1'), (pattern, text) => {
        expect(regularExpression(pattern).test(text)).toBe(new RegExp(pattern).test(text));
      }),
      RUNS,
    );
  });

  it('does not try one place twice', () => {
    expect(regularExpression('^(a*)*$').test(`${'a'.repeat(5000)}b`)).toBe(false);
  });

  it('finds the longest of the leftmost matches', () => {
    fc.assert(
      fc.property(expression, textOf('a', 'b', '1'), (pattern, text) => {
        const [match] = regularExpression(pattern).matches(text);
        const start = text.search(new RegExp(pattern));
        const endsAt = (end: number) => new RegExp(`^.{${start}}(?:${pattern})(?=.{${text.length - end}}$)`).test(text);
        const end = start < 0 ? undefined : [...Array(text.length + 1).keys()].findLast(endsAt);
        expect(match?.slice(0, 2)).toEqual(start < 0 ? undefined : [start, end]);
      }),
      RUNS,
    );
  });

  it('gives up on a back reference that would take for ever', () => {
    expect(() => regularExpression('^(a*)*\\1b$').test('a'.repeat(60))).toThrow('too complex');
  });

  it.each(['(a', 'a)', '[a', '*a', 'a{3,2}', '[z-a]', '((a{200}){200}){200}'])('refuses %s', (pattern) => {
    expect(() => regularExpression(pattern)).toThrow('invalid regular expression');
  });
});
