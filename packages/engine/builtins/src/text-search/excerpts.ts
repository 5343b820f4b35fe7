/**
 * Chooses what `ts_headline` shows. It starts from covers, the shortest stretches of tokens that satisfy the query, and
 * grows or trims them to the number of words wanted, preferring not to end on a short word, a number or punctuation.
 */
import type { TokenType } from '@quintet/catalog';
import { type QueryLexeme, queryLexemes, type QueryNode, satisfies } from '@quintet/types';
import type { Word } from './configuration.ts';

export interface ExcerptLimits {
  readonly maxWords: number;
  readonly minWords: number;
  readonly shortWord: number;
  readonly maxFragments: number;
}

/** The indexes of its first and last tokens. */
export type Stretch = readonly [first: number, last: number];

/** These are followed by their parts, which stand for them. */
export const COMPOUNDS: readonly TokenType[] = ['url', 'numhword', 'asciihword', 'hword'];
const UNCOUNTED: readonly TokenType[] = ['blank', 'tag', ...COMPOUNDS];
const POOR_ENDINGS: readonly TokenType[] = [
  ...UNCOUNTED,
  'sfloat',
  'version',
  'float',
  'int',
  'uint',
  'protocol',
  'entity',
];

function outranks(a: readonly number[], b: readonly number[]): boolean {
  return a.reduce((order, score, index) => order || score - b[index]!, 0) > 0;
}

export class Excerpts {
  /** For each token, the lexemes of the query that it matches. */
  readonly #matched: readonly QueryLexeme[][];
  /** For each index, how many words and how many matches come before it. */
  readonly #wordsBefore = [0];
  readonly #hitsBefore = [0];

  constructor(
    private readonly words: readonly Word[],
    private readonly root: QueryNode | undefined,
    private readonly limits: ExcerptLimits,
  ) {
    const wanted = queryLexemes(root);
    this.#matched = words.map(({ lexeme }) =>
      lexeme ? wanted.filter(({ text, prefix }) => (prefix ? lexeme.startsWith(text) : lexeme === text)) : [],
    );
    words.forEach(({ type }, index) => {
      this.#wordsBefore.push(this.#wordsBefore[index]! + Number(!UNCOUNTED.includes(type)));
      this.#hitsBefore.push(this.#hitsBefore[index]! + Number(this.isHit(index)));
    });
  }

  isHit(index: number): boolean {
    return this.#matched[index]!.length > 0;
  }

  /** If nothing satisfies the query, the opening words. */
  choose(): Stretch[] {
    const chosen = this.limits.maxFragments > 0 ? this.#fragments() : this.#best();
    return chosen.length > 0 ? chosen : [[0, this.#reach(0, this.words.length - 1, this.limits.minWords)]];
  }

  #count(first: number, last: number): number {
    return this.#wordsBefore[last + 1]! - this.#wordsBefore[first]!;
  }

  #hits(first: number, last: number): number {
    return this.#hitsBefore[last + 1]! - this.#hitsBefore[first]!;
  }

  /** The token at which `count` words are reached, or else `limit`. */
  #reach(first: number, limit: number, count: number): number {
    let last = Math.min(first, limit);
    while (last < limit && this.#count(first, last) < count) last++;
    return last;
  }

  #endsPoorly(index: number): boolean {
    const { type, text } = this.words[index]!;
    return !this.isHit(index) && (POOR_ENDINGS.includes(type) || Buffer.byteLength(text) <= this.limits.shortWord);
  }

  *#covers(): Iterable<Stretch> {
    const { maxWords, maxFragments } = this.limits;
    const longest = Math.max(maxWords * 10, 100) * Math.max(maxFragments, 1);
    const hits = [...this.words.keys()].filter((index) => this.isHit(index));
    for (const [start, first] of hits.entries()) {
      const places = new Map<QueryLexeme, number[]>();
      for (let next = start; next < hits.length && hits[next]! - first < longest; next++) {
        const { place } = this.words[hits[next]!]!;
        for (const lexeme of this.#matched[hits[next]!]!)
          if (!places.get(lexeme)?.push(place)) places.set(lexeme, [place]);
        if (!satisfies(this.root!, (lexeme) => places.get(lexeme) ?? [])) continue;
        yield [first, hits[next]!];
        break;
      }
    }
  }

  #fitted([start, end]: Stretch): Stretch {
    const { maxWords, minWords } = this.limits;
    let [first, last] = [start, this.#reach(start, end, maxWords)];
    const isDone = (edge: number): boolean =>
      this.#count(first, last) >= maxWords || (this.#count(first, last) >= minWords && !this.#endsPoorly(edge));
    if (this.#count(first, last) >= maxWords) {
      // Whether to trim is decided by the token just beyond.
      for (
        let edge = Math.min(last + 1, end), count = maxWords;
        count > minWords && this.#endsPoorly(edge);
        last = --edge
      ) {
        count -= this.#count(edge, edge);
      }
      return [first, last];
    }
    while (last < this.words.length - 1 && !isDone(last)) last++;
    if (this.#count(first, last) < minWords) while (first > 0 && !isDone(first)) first--;
    return [first, last];
  }

  #best(): Stretch[] {
    let best: { stretch: Stretch; scores: number[] } | undefined;
    for (const cover of this.#covers()) {
      const stretch = this.#fitted(cover);
      const scores = [Number(stretch[1] >= cover[1]), this.#hits(...stretch), Number(!this.#endsPoorly(stretch[1]))];
      if (!best || outranks(scores, best.scores)) best = { stretch, scores };
    }
    return best ? [best.stretch] : [];
  }

  /** Cuts a cover into pieces that are short enough, and begin and end on a match. */
  *#pieces([first, end]: Stretch): Iterable<Stretch> {
    while (first <= end) {
      while (!this.isHit(first)) first++;
      let last = Math.min(this.#reach(first, end, this.limits.maxWords) + 1, end);
      while (!this.isHit(last)) last--;
      yield [first, last];
      first = last + 1;
    }
  }

  #stretched([start, end]: Stretch, isTaken: (index: number) => boolean): Stretch {
    const { maxWords } = this.limits;
    const leftRoom = (maxWords - this.#count(start, end)) >> 1;
    let [first, last] = [start, end];
    while (first > 0 && this.#count(first, start - 1) < leftRoom && !isTaken(first - 1)) first--;
    while (first < start && this.#endsPoorly(first)) first++;
    while (last < this.words.length - 1 && this.#count(first, last) < maxWords && !isTaken(last + 1)) last++;
    while (last > end && this.#endsPoorly(last)) last--;
    return [first, last];
  }

  #fragments(): Stretch[] {
    const pieces = [...this.#covers()].flatMap((cover) => [...this.#pieces(cover)]);
    pieces.sort((a, b) => this.#hits(...b) - this.#hits(...a) || this.#count(...a) - this.#count(...b));
    const chosen: Stretch[] = [];
    const overlapsChosen = (from: number, to = from): boolean =>
      chosen.some(([first, last]) => first <= to && from <= last);
    for (const piece of pieces) {
      if (chosen.length < this.limits.maxFragments && !overlapsChosen(...piece))
        chosen.push(this.#stretched(piece, overlapsChosen));
    }
    return chosen.sort((a, b) => a[0] - b[0]);
  }
}
