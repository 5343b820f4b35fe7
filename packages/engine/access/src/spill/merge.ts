/**
 * Merges sorted sources through a tournament. Each inner node of the tree remembers who lost the match there, so when
 * the winner's source gives its next row, that row plays just one match on each level.
 */
import type { Row } from '@quintet/types';
import type { RowSource } from './spill-file.ts';

export class Merge implements RowSource {
  readonly #heads: (Row | undefined)[];
  /** Node `n` has the children `2n` and `2n + 1`, and the sources are the leaves. Node 0 holds the winner. */
  readonly #losers: Int32Array;

  constructor(
    private readonly sources: readonly RowSource[],
    private readonly compare: (a: Row, b: Row) => number,
  ) {
    this.#heads = sources.map((source) => source.next());
    this.#losers = new Int32Array(sources.length);
    this.#losers[0] = this.#playOut(1);
  }

  next(): Row | undefined {
    const losers = this.#losers;
    let winner = losers[0]!;
    const row = this.#heads[winner];
    if (!row) return undefined;
    this.#heads[winner] = this.sources[winner]!.next();
    for (let node = (winner + losers.length) >> 1; node > 0; node >>= 1) {
      const rival = losers[node]!;
      if (this.#beats(winner, rival)) continue;
      losers[node] = winner;
      winner = rival;
    }
    losers[0] = winner;
    return row;
  }

  #playOut(node: number): number {
    if (node >= this.sources.length) return node - this.sources.length;
    const [left, right] = [this.#playOut(2 * node), this.#playOut(2 * node + 1)];
    const leftWins = this.#beats(left, right);
    this.#losers[node] = leftWins ? right : left;
    return leftWins ? left : right;
  }

  /** Earlier sources win ties, which keeps a sort stable. */
  #beats(one: number, other: number): boolean {
    const a = this.#heads[one];
    const b = this.#heads[other];
    return a && b ? (this.compare(a, b) || one - other) < 0 : a !== undefined;
  }
}
