/**
 * Reads queries. The caller says what each written word stands for, and it may be nothing: a stop word. The operator
 * beside it then goes too, but a phrase keeps the room that it took, so `cat <-> the <-> hat` is `cat <2> hat`.
 */
import type { Environment } from '../declarations/environment.ts';
import { LexemeScanner } from './lexeme-scanner.ts';
import { checkDistance, type QueryLexeme, type QueryNode, type TsQuery } from './ts-query.ts';
import { checkLexemeLength, WEIGHT_LETTERS } from './ts-vector.ts';

/** A part of a query, and the places that stop words took up on either side of it. */
export interface QueryPart {
  readonly node: QueryNode | undefined;
  readonly before: number;
  readonly after: number;
}

export type WordReader = (word: QueryLexeme) => QueryPart;

export function queryPart(node: QueryNode | undefined): QueryPart {
  return { node, before: 0, after: 0 };
}

export function joinParts(kind: 'and' | 'or', left: QueryPart, right: QueryPart): QueryPart {
  if (left.node && right.node) return queryPart({ kind, left: left.node, right: right.node });
  if (left.node || right.node) return left.node ? left : right;
  return left.before === right.before ? left : queryPart(undefined);
}

export function joinPhrase(left: QueryPart, distance: number, right: QueryPart): QueryPart {
  const gap = left.after + distance + right.before;
  if (left.node && right.node) {
    const node = { kind: 'phrase', left: left.node, right: right.node, distance: checkDistance(gap) } as const;
    return { node, before: left.before, after: right.after };
  }
  return {
    node: left.node ?? right.node,
    before: left.node ? left.before : gap,
    after: right.node ? right.after : gap,
  };
}

function negate(part: QueryPart): QueryPart {
  return part.node ? { ...part, node: { kind: 'not', operand: part.node } } : part;
}

export function finishQuery({ node }: QueryPart, env: Environment): TsQuery {
  if (!node) {
    const message = "text-search query contains only stop words or doesn't contain lexemes, ignored";
    env.notice({ severity: 'NOTICE', message });
  }
  return { root: node };
}

function emptyQuery(text: string, env: Environment): TsQuery {
  env.notice({ severity: 'NOTICE', message: `text-search query doesn't contain lexemes: "${text}"` });
  return { root: undefined };
}

const asWritten: WordReader = (word) => queryPart({ ...word, text: checkLexemeLength(word.text) });

export function parseTsQuery(text: string, env: Environment, read = asWritten): TsQuery {
  const scanner = new LexemeScanner('tsquery', text);
  const next = (pattern: RegExp): RegExpExecArray | null => (scanner.atEnd() ? null : scanner.take(pattern));

  function operand(): QueryPart {
    if (scanner.atEnd()) scanner.fail('no operand');
    if (next(/!/y)) return negate(operand());
    if (next(/\(/y)) {
      const inner = disjunction();
      return next(/\)/y) ? inner : scanner.fail();
    }
    if (next(/:/y)) scanner.fail();
    const word = scanner.lexeme();
    const modifiers = scanner.take(/:([a-d*]*)/iy)?.[1]!.toUpperCase() ?? '';
    const weights = [...WEIGHT_LETTERS].reduce(
      (bits, letter, weight) => bits | (Number(modifiers.includes(letter)) << weight),
      0,
    );
    return read({ kind: 'lexeme', text: word, prefix: modifiers.includes('*'), weights });
  }

  function phrase(): QueryPart {
    let part = operand();
    for (let match; (match = next(/<(?:-|(\d+))>/y));)
      part = joinPhrase(part, checkDistance(Number(match[1] ?? 1)), operand());
    return part;
  }

  function conjunction(): QueryPart {
    let part = phrase();
    while (next(/&/y)) part = joinParts('and', part, phrase());
    return part;
  }

  function disjunction(): QueryPart {
    let part = conjunction();
    while (next(/\|/y)) part = joinParts('or', part, conjunction());
    return part;
  }

  if (scanner.atEnd()) return emptyQuery(text, env);
  const whole = disjunction();
  return scanner.atEnd() ? finishQuery(whole, env) : scanner.fail();
}

/** What people type into a search box: words, "phrases", `or` and `-`. No text is an error. */
export function parseWebQuery(text: string, env: Environment, read: WordReader): TsQuery {
  const scanner = new LexemeScanner('tsquery', text);
  const skipOperators = (): unknown => scanner.take(/[\s!&|()<]*/y);

  function operand(): QueryPart {
    skipOperators();
    if (scanner.take(/-/y)) return negate(operand());
    const [bare = '', quoted] = scanner.take(/"([^"]*)"?|.[^\s:"!&|()<]*/sy) ?? [];
    return read({ kind: 'lexeme', text: quoted ?? bare, prefix: false, weights: 0 });
  }

  if (scanner.atEnd()) return emptyQuery(text, env);
  const alternatives = [operand()];
  for (skipOperators(); !scanner.atEnd(); skipOperators()) {
    const isOr = scanner.take(/or(?=[^-_\p{Alphabetic}\d]\s*\S)/iuy);
    alternatives.push(isOr ? operand() : joinParts('and', alternatives.pop()!, operand()));
  }
  return finishQuery(
    alternatives.reduce((left, right) => joinParts('or', left, right)),
    env,
  );
}
