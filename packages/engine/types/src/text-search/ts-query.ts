/** A text search query: lexemes joined by `!`, `<->`, `&` and `|`, which bind in that order. */
import { SqlError } from '@quintet/runtime';
import { WEIGHT_LETTERS } from './ts-vector.ts';

export interface QueryLexeme {
  readonly kind: 'lexeme';
  readonly text: string;
  readonly prefix: boolean;
  /** Bit `n` allows weight `n`. With none set, all are allowed. */
  readonly weights: number;
}

export type QueryJoin = { readonly left: QueryNode; readonly right: QueryNode } & (
  { readonly kind: 'and' | 'or' } | { readonly kind: 'phrase'; readonly distance: number }
);

export type QueryNode = QueryLexeme | { readonly kind: 'not'; readonly operand: QueryNode } | QueryJoin;

export interface TsQuery {
  /** A query without lexemes matches nothing. */
  readonly root: QueryNode | undefined;
}

const BINDING = { or: 1, and: 2, phrase: 3, not: 4, lexeme: 5 } as const;
const MAX_DISTANCE = 16384;

export function checkDistance(distance: number): number {
  if (distance >= 0 && distance <= MAX_DISTANCE) return distance;
  throw new SqlError(
    'invalid_parameter_value',
    `distance in phrase operator must be an integer value between zero and ${MAX_DISTANCE} inclusive`,
  );
}

/** The right one first, as they are stored. */
export function operandsOf(node: QueryNode): QueryNode[] {
  return node.kind === 'lexeme' ? [] : node.kind === 'not' ? [node.operand] : [node.right, node.left];
}

/** Each node, followed by its operands. */
export function queryNodes(root: QueryNode | undefined): QueryNode[] {
  const nodes: QueryNode[] = [];
  for (const pending = root ? [root] : []; pending.length > 0;) {
    nodes.push(pending.pop()!);
    pending.push(...operandsOf(nodes.at(-1)!).reverse());
  }
  return nodes;
}

export function queryLexemes(root: QueryNode | undefined): QueryLexeme[] {
  return queryNodes(root).filter((node) => node.kind === 'lexeme');
}

export function quoteLexeme(text: string): string {
  return `'${text.replace(/['\\]/g, '$&$&')}'`;
}

export function formatQuery(node: QueryNode, outerBinding = 0): string {
  if (node.kind === 'lexeme') {
    const letters = [3, 2, 1, 0].map((weight) => (node.weights & (1 << weight) ? WEIGHT_LETTERS[weight] : ''));
    const modifiers = (node.prefix ? '*' : '') + letters.join('');
    return quoteLexeme(node.text) + (modifiers && `:${modifiers}`);
  }
  const binding = BINDING[node.kind];
  if (node.kind === 'not') return `!${formatQuery(node.operand, binding)}`;
  const symbol =
    node.kind === 'phrase' ? `<${node.distance === 1 ? '-' : node.distance}>` : node.kind === 'and' ? '&' : '|';
  // Phrases do not associate, so one to the right of another keeps its parentheses.
  const right = formatQuery(node.right, binding + Number(node.kind === 'phrase'));
  const text = `${formatQuery(node.left, binding)} ${symbol} ${right}`;
  return binding < outerBinding ? `( ${text} )` : text;
}
