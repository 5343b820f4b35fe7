import type { Row } from '@quintet/types';
import type { RowSource } from './spill-file.ts';

interface Head {
  row: Row;
  /** Earlier sources win ties, which keeps a sort stable. */
  readonly rank: number;
  readonly source: RowSource;
}

/** Merges sorted sources, through a binary heap of their next rows. */
export class Merge implements RowSource {
  readonly #heads: Head[];

  constructor(
    sources: readonly RowSource[],
    private readonly compare: (a: Row, b: Row) => number,
  ) {
    this.#heads = sources
      .flatMap((source, rank) => {
        const row = source.next();
        return row ? [{ row, rank, source }] : [];
      })
      .sort((a, b) => this.#order(a, b));
  }

  next(): Row | undefined {
    const heads = this.#heads;
    let sinking = heads[0];
    if (!sinking) return undefined;
    const { row } = sinking;
    const following = sinking.source.next();
    if (following) sinking.row = following;
    else sinking = heads.pop()!;

    let place = 0;
    for (let child = 1; child < heads.length; child = 2 * place + 1) {
      if (child + 1 < heads.length && this.#order(heads[child + 1]!, heads[child]!) < 0) child++;
      if (this.#order(sinking, heads[child]!) < 0) break;
      heads[place] = heads[child]!;
      place = child;
    }
    if (heads.length > 0) heads[place] = sinking;
    return row;
  }

  #order(a: Head, b: Head): number {
    return this.compare(a.row, b.row) || a.rank - b.rank;
  }
}
