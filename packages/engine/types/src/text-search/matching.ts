/**
 * Whether a document satisfies a query.
 *
 * Above any phrase operator this is plain logic. Below one, each subquery yields the places at which its matches end,
 * and a phrase keeps those of its right side that lie just the distance beyond one of its left side. A negation would
 * match almost everywhere, so it yields the places where it does not.
 */
import type { QueryLexeme, QueryNode, TsQuery } from './ts-query.ts';
import { findLexemes, placeOf, type TsVector, weightOf } from './ts-vector.ts';

/** The places of a query's lexeme. Undefined if it occurs, but nobody knows where. */
export type Locator = (lexeme: QueryLexeme) => readonly number[] | undefined;

interface Matches {
  readonly ends: readonly number[];
  /** It matches everywhere but at `ends`. */
  readonly inverted: boolean;
  /** From the first place of a match to its last. */
  readonly width: number;
}

const NOWHERE: Matches = { ends: [], inverted: false, width: 0 };

function isNowhere({ ends, inverted }: Matches): boolean {
  return ends.length === 0 && !inverted;
}

/** Undefined if that depends on places which are not known. */
function matchesOf(node: QueryNode, locate: Locator): Matches | undefined {
  if (node.kind === 'lexeme') {
    const ends = locate(node);
    return ends && { ends, inverted: false, width: 0 };
  }
  if (node.kind === 'not') {
    const inner = matchesOf(node.operand, locate);
    return inner && { ...inner, inverted: !inner.inverted };
  }
  const isOr = node.kind === 'or';
  const sides = [matchesOf(node.left, locate), matchesOf(node.right, locate)];
  if (!isOr && sides.some((side) => side && isNowhere(side))) return NOWHERE;
  const [left, right] = sides.map((side) => (side && isNowhere(side) ? NOWHERE : side));
  if (!left || !right) return undefined;

  // The sides of `&` and `|` are lined up by where they start.
  const width = node.kind === 'phrase' ? left.width + node.distance + right.width : Math.max(left.width, right.width);
  const leftEnds = new Set(left.ends.map((end) => end + width - left.width));
  const rightEnds = new Set(right.ends.map((end) => (node.kind === 'phrase' ? end : end + width - right.width)));
  const holds = (inLeft: boolean, inRight: boolean): boolean =>
    isOr
      ? inLeft !== left.inverted || inRight !== right.inverted
      : inLeft !== left.inverted && inRight !== right.inverted;
  const inverted = holds(false, false);
  const ends = [...new Set([...leftEnds, ...rightEnds])].filter(
    (end) => holds(leftEnds.has(end), rightEnds.has(end)) !== inverted,
  );
  return { ends, inverted, width };
}

export function satisfies(node: QueryNode, locate: Locator): boolean {
  switch (node.kind) {
    case 'lexeme':
      return locate(node)?.length !== 0;
    case 'not':
      return !satisfies(node.operand, locate);
    case 'and':
      return satisfies(node.left, locate) && satisfies(node.right, locate);
    case 'or':
      return satisfies(node.left, locate) || satisfies(node.right, locate);
    case 'phrase':
      return !isNowhere(matchesOf(node, locate) ?? NOWHERE);
  }
}

export function allowsWeight({ weights }: QueryLexeme, position: number): boolean {
  return weights === 0 || (weights & (1 << weightOf(position))) !== 0;
}

export function matchesQuery(vector: TsVector, { root }: TsQuery): boolean {
  const locate: Locator = (wanted) => {
    const places: number[] = [];
    for (const { positions } of findLexemes(vector, wanted.text, wanted.prefix)) {
      if (positions.length === 0) return undefined;
      for (const position of positions) if (allowsWeight(wanted, position)) places.push(placeOf(position));
    }
    return places;
  };
  return root !== undefined && satisfies(root, locate);
}

/**
 * For an index, which knows no places or weights. `has` says whether a lexeme occurs, or undefined if it cannot tell.
 * The answer is undefined if the document itself must be looked at.
 */
export function mayMatch(
  node: QueryNode,
  has: (lexeme: QueryLexeme) => boolean | undefined,
  inPhrase = false,
): boolean | undefined {
  if (node.kind === 'lexeme') {
    const present = has(node);
    return present && (inPhrase || node.weights !== 0) ? undefined : present;
  }
  if (node.kind === 'not') {
    const inner = mayMatch(node.operand, has, inPhrase);
    return inner === undefined ? undefined : !inner;
  }
  const decisive = node.kind === 'or';
  const left = mayMatch(node.left, has, inPhrase || node.kind === 'phrase');
  if (left === decisive) return decisive;
  const right = mayMatch(node.right, has, inPhrase || node.kind === 'phrase');
  return right === decisive || right === left ? right : undefined;
}
