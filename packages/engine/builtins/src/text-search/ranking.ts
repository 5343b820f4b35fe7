/**
 * How well a document fits a query. `ts_rank` counts occurrences, or for a conjunction how near each two of them are.
 * `ts_rank_cd` sums over the covers: the shortest stretches that satisfy the query.
 *
 * `ts_rank` is rounded to single precision at each step, as PostgreSQL's is, so that the last digit agrees.
 */
import { SqlError } from '@quintet/runtime';
import {
  allowsWeight,
  type ArrayValue,
  compareCodePoints,
  findLexemes,
  MAX_PLACE,
  placeOf,
  type QueryLexeme,
  queryLexemes,
  type QueryNode,
  satisfies,
  type TsQuery,
  type TsVector,
  weightOf,
} from '@quintet/types';
import { type Family, fn } from '../registry/declare.ts';

const single = Math.fround;

/** For D, C, B and A. */
type Weights = readonly number[];
type Ranker = (weights: Weights, vector: TsVector, root: QueryNode, normalisation: number) => number;

const DEFAULT_WEIGHTS: Weights = [0.1, 0.2, 0.4, 1].map(single);
/** The bits of the last argument. Each but `toUnit` divides the rank by what it names. */
const Divide = { logLength: 1, length: 2, coverDistance: 4, lexemes: 8, logLexemes: 16, toUnit: 32 } as const;
/** Where a stripped lexeme is taken to be. */
const UNPLACED: readonly number[] = [MAX_PLACE];
/** The sum of 1/n², to which the score of one lexeme's occurrences tends. */
const ZETA_2 = 1.64493406685;

function weightsFrom({ lengths, elements }: ArrayValue): Weights {
  if (lengths.length !== 1) throw new SqlError('array_subscript_error', 'array of weight must be one-dimensional');
  if (elements.length < DEFAULT_WEIGHTS.length)
    throw new SqlError('array_subscript_error', 'array of weight is too short');
  if (elements.includes(null)) throw new SqlError('null_value_not_allowed', 'array of weight must not contain nulls');
  return DEFAULT_WEIGHTS.map((fallback, index) => {
    const weight = elements[index] as number;
    if (weight > 1) throw new SqlError('invalid_parameter_value', 'weight out of range');
    return weight >= 0 ? weight : fallback;
  });
}

/** For each distinct lexeme of the query, the positions of each lexeme of the document that it matches. */
function occurrences(vector: TsVector, root: QueryNode): (readonly number[])[][] {
  return queryLexemes(root)
    .sort((a, b) => compareCodePoints(a.text, b.text))
    .filter(({ text }, index, sorted) => text !== sorted[index - 1]?.text)
    .map(({ text, prefix }) =>
      findLexemes(vector, text, prefix).map(({ positions }) => (positions.length > 0 ? positions : UNPLACED)),
    );
}

function frequencyRank(weights: Weights, terms: (readonly number[])[][]): number {
  let rank = 0;
  for (const positions of terms.flat()) {
    const scores = positions.map((position) => weights[weightOf(position)]!);
    const damped = scores.map((score, index) => single(score / (index + 1) ** 2));
    const best = Math.max(...scores);
    const sum = damped.reduce((a, b) => single(a + b));
    rank = single(rank + single(single(best + sum) - damped[scores.indexOf(best)]!) / ZETA_2);
  }
  return single(rank / terms.length);
}

function nearness(distance: number): number {
  return single(distance > 100 ? 1e-30 : 1 / (1.005 + 0.05 * Math.exp(distance / 1.5 - 2)));
}

function proximityRank(weights: Weights, terms: (readonly number[])[][]): number {
  let rank: number | undefined;
  const addPairs = (later: readonly number[], earlier: readonly number[]): void => {
    for (const a of later) {
      for (const b of earlier) {
        const distance = Math.abs(placeOf(a) - placeOf(b));
        if (distance === 0 && later !== UNPLACED && earlier !== UNPLACED) continue;
        const weight = single(weights[weightOf(a)]! * weights[weightOf(b)]!);
        const score = single(Math.sqrt(single(weight * nearness(distance || Infinity))));
        rank = rank === undefined ? score : single(1 - (1 - rank) * (1 - score));
      }
    }
  };
  terms.forEach((lexemes, index) => {
    for (const later of lexemes) for (const earlier of terms.slice(0, index)) addPairs(later, earlier.at(-1) ?? []);
  });
  return rank ?? single(1e-20);
}

function normalise(
  rank: number,
  { lexemes }: TsVector,
  bits: number,
  log: (x: number) => number,
  round: (x: number) => number,
): number {
  const length = lexemes.reduce((sum, { positions }) => sum + (positions.length || 1), 0);
  if (bits & Divide.logLength) rank = round(rank / log(length + 1));
  if (bits & Divide.length) rank = round(rank / length);
  if (bits & Divide.lexemes) rank = round(rank / lexemes.length);
  if (bits & Divide.logLexemes) rank = round(rank / Math.log2(lexemes.length + 1));
  return single(bits & Divide.toUnit ? rank / round(rank + 1) : rank);
}

const standardRank: Ranker = (weights, vector, root, bits) => {
  const terms = occurrences(vector, root);
  const isConjunction = (root.kind === 'and' || root.kind === 'phrase') && terms.length > 1;
  return normalise((isConjunction ? proximityRank : frequencyRank)(weights, terms), vector, bits, Math.log2, single);
};

/** An occurrence of a lexeme of the document, and the lexemes of the query that it matches. */
interface Hit {
  readonly position: number;
  readonly matched: QueryLexeme[];
}

function hitsOf(vector: TsVector, root: QueryNode): Hit[] {
  const hits = new Map<string, Hit>();
  for (const wanted of queryLexemes(root)) {
    for (const { text, positions } of findLexemes(vector, wanted.text, wanted.prefix)) {
      for (const position of positions.filter((each) => allowsWeight(wanted, each))) {
        const key = `${position} ${text}`;
        if (!hits.get(key)?.matched.push(wanted)) hits.set(key, { position, matched: [wanted] });
      }
    }
  }
  return [...hits.values()].sort((a, b) => placeOf(a.position) - placeOf(b.position) || a.position - b.position);
}

function* coversOf(hits: readonly Hit[], root: QueryNode): Iterable<readonly Hit[]> {
  /** Takes in hits from `from` towards `limit`, until they satisfy the query. */
  function reach(from: number, limit: number, step: 1 | -1): number | undefined {
    const places = new Map<QueryLexeme, number[]>();
    for (let index = from; index !== limit; index += step) {
      const place = placeOf(hits[index]!.position);
      for (const lexeme of hits[index]!.matched) if (!places.get(lexeme)?.push(place)) places.set(lexeme, [place]);
      if (satisfies(root, (lexeme) => places.get(lexeme) ?? [])) return index;
    }
    return undefined;
  }
  for (let start = 0, last; (last = reach(start, hits.length, 1)) !== undefined; start++) {
    start = reach(last, start - 1, -1)!;
    yield hits.slice(start, last + 1);
  }
}

const coverDensityRank: Ranker = (weights, vector, root, bits) => {
  let [rank, covers, closeness, previousMiddle] = [0, 0, 0, Infinity];
  for (const cover of coversOf(hitsOf(vector, root), root)) {
    const [first, last] = [placeOf(cover[0]!.position), placeOf(cover.at(-1)!.position)];
    const harmonicMean = cover.length / cover.reduce((sum, { position }) => sum + 1 / weights[weightOf(position)]!, 0);
    const others = last - first - (cover.length - 1);
    rank += harmonicMean / (1 + (others < 0 ? (cover.length - 1) >> 1 : others));
    const middle = (first + last) / 2;
    if (middle > previousMiddle) closeness += 1 / (middle - previousMiddle);
    previousMiddle = middle;
    covers++;
  }
  if (bits & Divide.coverDistance && closeness > 0) rank /= covers / closeness;
  return normalise(rank, vector, bits, Math.log, Number);
};

function ranking(name: string, ranker: Ranker): Family {
  const rank = (weights: Weights, vector: TsVector, { root }: TsQuery, bits: number): number =>
    root && vector.lexemes.length > 0 ? ranker(weights, vector, root, bits) : 0;
  return [
    fn(`${name}(tsvector, tsquery)`, (vector: TsVector, query: TsQuery) => rank(DEFAULT_WEIGHTS, vector, query, 0)),
    fn(`${name}(tsvector, tsquery, int4)`, (vector: TsVector, query: TsQuery, bits: number) =>
      rank(DEFAULT_WEIGHTS, vector, query, bits),
    ),
    fn(`${name}(float4[], tsvector, tsquery)`, (weights: ArrayValue, vector: TsVector, query: TsQuery) =>
      rank(weightsFrom(weights), vector, query, 0),
    ),
    fn(
      `${name}(float4[], tsvector, tsquery, int4)`,
      (weights: ArrayValue, vector: TsVector, query: TsQuery, bits: number) =>
        rank(weightsFrom(weights), vector, query, bits),
    ),
  ];
}

export const RANKING: Family = [ranking('ts_rank', standardRank), ranking('ts_rank_cd', coverDensityRank)];
