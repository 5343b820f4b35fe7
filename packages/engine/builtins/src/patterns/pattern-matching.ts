/** The operators that match text against a pattern. */
import type { Collation } from '@quintet/types';
import { type Body, type Family, fn, operator, perCall } from '../registry/declare.ts';
import { lowerCase } from '../text/strings.ts';
import { compileLike, type Matcher, withBackslashEscapes } from './like.ts';
import { regularExpression } from './regular-expression.ts';

type Compile = (pattern: string, collation?: Collation) => Matcher;

function regexMatcher(flags: string): Compile {
  return (pattern, collation) => {
    const regex = regularExpression(pattern, flags, collation?.locale !== undefined);
    return (text) => regex.test(text);
  };
}

function likeBytes(bytes: Buffer, pattern: Buffer): boolean {
  return compileLike(pattern.toString('latin1'))(bytes.toString('latin1'));
}

const COMPILERS: Readonly<Record<string, Compile>> = {
  '~~': compileLike,
  '~~*'(pattern, collation) {
    const matches = compileLike(lowerCase(pattern, collation));
    return (text) => matches(lowerCase(text, collation));
  },
  '~': regexMatcher(''),
  '~*': regexMatcher('i'),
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
  operator('bytea ~~ bytea', likeBytes),
  operator('bytea !~~ bytea', (bytes: Buffer, pattern: Buffer) => !likeBytes(bytes, pattern)),
  fn('like_escape(bytea, bytea)', (pattern: Buffer, escape: Buffer) =>
    Buffer.from(withBackslashEscapes(pattern.toString('latin1'), escape.toString('latin1')), 'latin1'),
  ),
  fn('like_escape(text, text)', withBackslashEscapes),
];
