import { findLexemes, matchesQuery, mayMatch, type QueryNode, tsVectorOf } from '@quintet/types';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { likeTrigrams, trigramsOf } from '../extensions/pg-trgm/trigrams.ts';
import { COMPOUNDS } from './excerpts.ts';
import { tokenize } from './tokenizer.ts';

const RUNS = { seed: 1, numRuns: 1000 };

test('the tokens of a text, without the compounds that their parts follow, are the text', () => {
  const text = fc.string({
    unit: fc.constantFrom('ab', 'com', '1', 'e', 'é', '😀', '://', '<script>', ...'..--_/@: <>&;~+#"'),
    maxLength: 16,
  });
  const losesNothing = fc.property(text, (document) => {
    const parts = tokenize(document).filter(({ type }) => !COMPOUNDS.includes(type));
    expect(parts.map((part) => part.text).join('')).toBe(document);
  });
  fc.assert(losesNothing, RUNS);
});

test('where lexemes alone decide a query, they decide as the whole document does', () => {
  const word = fc.constantFrom('a', 'ab', 'b', 'c');
  const { node } = fc.letrec<{ node: QueryNode }>((tie) => ({
    node: fc.oneof(
      { maxDepth: 3 },
      fc.record({ kind: fc.constant('lexeme' as const), text: word, prefix: fc.boolean(), weights: fc.nat(2) }),
      fc.record({ kind: fc.constant('not' as const), operand: tie('node') }),
      fc.record({ kind: fc.constantFrom('and' as const, 'or' as const), left: tie('node'), right: tie('node') }),
      fc.record({ kind: fc.constant('phrase' as const), left: tie('node'), right: tie('node'), distance: fc.nat(2) }),
    ),
  }));
  const agrees = fc.property(fc.array(word, { maxLength: 4 }), node, (words, root) => {
    const vector = tsVectorOf(words.map((text, index) => ({ text, positions: [index + 1] })));
    const verdict = mayMatch(root, ({ text, prefix }) => findLexemes(vector, text, prefix).length > 0);
    expect([undefined, matchesQuery(vector, { root })]).toContain(verdict);
  });
  fc.assert(agrees, RUNS);
});

test('a text has the trigrams of each LIKE pattern that it matches', () => {
  const pieces = fc.array(fc.tuple(fc.constantFrom('ab', 'C', 'def', ' ', '-', '%'), fc.constantFrom('', '', '', '%')));
  const covers = fc.property(pieces, (parts) => {
    const trigrams = trigramsOf(parts.map(([text]) => text).join(''));
    const pattern = parts.map(([text, wildcard]) => wildcard || text.replace('%', '\\%')).join('');
    expect([...likeTrigrams(pattern)].filter((trigram) => !trigrams.has(trigram))).toEqual([]);
  });
  fc.assert(covers, RUNS);
  expect([...likeTrigrams('cat%dog')]).toEqual(['  c', ' ca', 'cat', 'dog', 'og ']);
});
