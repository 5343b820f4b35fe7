import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { Pull } from './pull.ts';

/** Interleaves inputs that are each in order. None is read further than its next row. */
export class MergedRows {
  /** The next row of each input that has one, with the first of all at the end. */
  readonly #heads: { readonly row: Row; readonly input: Pull }[] = [];

  constructor(
    /** Those whose next row has not been read yet. */
    private readonly behind: Pull[],
    private readonly compare: (a: Row, b: Row) => number,
  ) {}

  *next(): Task<Row | undefined> {
    const heads = this.#heads;
    for (let input; (input = this.behind.pop());) {
      const row = input.next() ?? (yield* input.resume());
      if (!row) continue;
      let [low, high] = [0, heads.length];
      while (low < high) {
        const middle = (low + high) >>> 1;
        if (this.compare(heads[middle]!.row, row) < 0) high = middle;
        else low = middle + 1;
      }
      heads.splice(low, 0, { row, input });
    }
    const first = heads.pop();
    if (first) this.behind.push(first.input);
    return first?.row;
  }
}
