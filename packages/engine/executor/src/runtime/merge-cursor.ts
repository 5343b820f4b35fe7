import type { Task } from '@quintet/runtime';
import type { Row } from '@quintet/types';
import type { RowComparator } from '../code/keys.ts';
import type { Pull } from './pull.ts';

/** The inner side of a merge join. It moves forward only, and keeps the rows of the last key in case the next is the same. */
export class MergeCursor {
  #key: Row | undefined = undefined;
  #chain: Row | null = null;
  /** The first row past those of `#key`. */
  #ahead: { readonly row: Row; readonly key: Row } | undefined = undefined;

  /** The rows hold `width` columns and then their keys. */
  constructor(
    private readonly rows: Pull,
    private readonly width: number,
    private readonly compare: RowComparator,
  ) {}

  /** The rows with this key, chained through the slot after their columns. */
  *seek(key: Row): Task<Row | null> {
    if (key.includes(null)) return null;
    if (this.#key && this.compare(key, this.#key) === 0) return this.#chain;
    const { rows, width } = this;
    this.#key = key;
    this.#chain = null;
    for (let last: Row | undefined; !rows.done; this.#ahead = undefined) {
      const next = this.#ahead?.row ?? rows.next() ?? (yield* rows.resume());
      if (!next) break;
      this.#ahead ??= { row: next, key: next.slice(width) };
      const order = this.compare(this.#ahead.key, key);
      if (order > 0) break;
      if (order < 0) continue;
      next[width] = null;
      if (last) last[width] = next;
      else this.#chain = next;
      last = next;
    }
    return this.#chain;
  }
}
