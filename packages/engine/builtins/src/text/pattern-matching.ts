/** The operators that match text against a pattern. */
import type { Collation } from '@quintet/types';
import { type Body, type Family, fn, operator, perCall } from '../registry/declare.ts';
import { compileLike, type Matcher, withBackslashEscapes } from './like.ts';
import { compileRegularExpression } from './regular-expression.ts';
import { lowerCase } from './strings.ts';

type Compile = (pattern: string, collation?: Collation) => Matcher;

const COMPILERS: Readonly<Record<string, Compile>> = {
  '~~': compileLike,
  '~~*'(pattern, collation) {
    const matches = compileLike(lowerCase(pattern, collation));
    return (text) => matches(lowerCase(text, collation));
  },
  '~': (pattern) => compileRegularExpression(pattern, false),
  '~*': (pattern) => compileRegularExpression(pattern, true),
};

/** A call's pattern is nearly always the same from row to row, so the last one stays compiled. */
function matching(compile: Compile, expected: boolean): Body {
  return perCall(({ collation }) => {
    let lastPattern: string | undefined;
    let matches: Matcher;
    return (text: string, pattern: string) => {
      if (pattern !== lastPattern) {
        matches = compile(pattern, collation);
        lastPattern = pattern;
      }
      return matches(text) === expected;
    };
  });
}

export const PATTERN_MATCHING: Family = [
  ['text', 'bpchar', 'name'].map((type) =>
    Object.entries(COMPILERS).map(([symbol, compile]) => [
      operator(`${type} ${symbol} text`, matching(compile, true)),
      operator(`${type} !${symbol} text`, matching(compile, false)),
    ]),
  ),
  fn('like_escape(text, text)', withBackslashEscapes),
];
