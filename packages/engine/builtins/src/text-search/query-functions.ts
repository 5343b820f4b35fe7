/** Matching, combining and looking into queries. */
import {
  checkDistance,
  formatQuery,
  joinParts,
  joinPhrase,
  matchesQuery,
  queryLexemes,
  type QueryNode,
  queryNodes,
  queryPart,
  type TsQuery,
  type TsVector,
} from '@quintet/types';
import { comparisons } from '../registry/comparisons.ts';
import { type Family, fn, operator } from '../registry/declare.ts';
import { rewriteQuery } from './rewriting.ts';

function joined(kind: 'and' | 'or'): (a: TsQuery, b: TsQuery) => TsQuery {
  return (a, b) => ({ root: joinParts(kind, queryPart(a.root), queryPart(b.root)).node });
}

function followedBy(a: TsQuery, b: TsQuery, distance: number): TsQuery {
  return { root: joinPhrase(queryPart(a.root), checkDistance(distance), queryPart(b.root)).node };
}

function hasLexemesOf(a: TsQuery, b: TsQuery): boolean {
  const texts = new Set(queryLexemes(a.root).map(({ text }) => text));
  return queryLexemes(b.root).every(({ text }) => texts.has(text));
}

/** What an index can search for: the query without its negations. */
function indexablePart(node: QueryNode): QueryNode | undefined {
  if (node.kind === 'lexeme') return node;
  if (node.kind === 'not') return undefined;
  const [left, right] = [indexablePart(node.left), indexablePart(node.right)];
  return left && right ? { ...node, left, right } : node.kind === 'or' ? undefined : (left ?? right);
}

function queryTree({ root }: TsQuery): string {
  const part = root && indexablePart(root);
  return part ? formatQuery(part) : root ? 'T' : '';
}

export const QUERY_FUNCTIONS: Family = [
  comparisons('tsquery'),
  operator('tsvector @@ tsquery', matchesQuery),
  operator('tsquery @@ tsvector', (query: TsQuery, vector: TsVector) => matchesQuery(vector, query)),
  operator('tsquery && tsquery', joined('and')),
  operator('tsquery || tsquery', joined('or')),
  operator('tsquery <-> tsquery', (a: TsQuery, b: TsQuery) => followedBy(a, b, 1)),
  operator('!! tsquery', ({ root }: TsQuery) => ({ root: root && { kind: 'not', operand: root } })),
  operator('tsquery @> tsquery', hasLexemesOf),
  operator('tsquery <@ tsquery', (a: TsQuery, b: TsQuery) => hasLexemesOf(b, a)),
  fn('tsquery_phrase(tsquery, tsquery, int4)', followedBy),
  fn('numnode(tsquery)', ({ root }: TsQuery) => queryNodes(root).length),
  fn('querytree(tsquery)', queryTree),
  fn('ts_rewrite(tsquery, tsquery, tsquery)', (query: TsQuery, target: TsQuery, substitute: TsQuery) =>
    target.root ? rewriteQuery(query, [[target, substitute]]) : query,
  ),
];
