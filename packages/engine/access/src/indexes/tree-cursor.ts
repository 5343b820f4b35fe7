/**
 * A search through a tree of which many branches may match. It keeps the branches and the rows that it has yet to
 * take, and always takes the one that may be nearest. Without an order all tie, and it goes depth first.
 */
import type { Tid } from '@quintet/format';
import type { Task, TimeSlice } from '@quintet/runtime';
import type { Candidates, IndexCursor } from './index-file.ts';
import { step } from './paged-index.ts';
import { PriorityQueue } from './priority-queue.ts';

/** A branch, or a row's TID. */
export interface Prospect<Branch> {
  readonly target: Branch | Tid;
  readonly distance: number;
}

const MAX_BATCH = 1024;

export class TreeCursor<Branch extends object> implements IndexCursor {
  readonly #queue = new PriorityQueue<Prospect<Branch> & { readonly turn: number }>(
    (a, b) => a.distance < b.distance || (a.distance === b.distance && a.turn > b.turn),
  );
  #turns = 0;
  /** It doubles, so that a query that wants few rows fetches few. */
  #batch = 4;

  /** `expand` is an attempt that gives what lies right under a branch, and may match. */
  constructor(
    private readonly slice: TimeSlice,
    root: Branch,
    private readonly expand: (branch: Branch, distance: number) => readonly Prospect<Branch>[],
  ) {
    this.#queue.add({ target: root, distance: 0, turn: 0 });
  }

  *next(): Task<Candidates | undefined> {
    const queue = this.#queue;
    const tids: Tid[] = [];
    for (let first; (first = queue.first) && tids.length < this.#batch;) {
      const { target, distance } = first;
      if (typeof target !== 'number' && tids.length > 0) break;
      queue.take();
      if (typeof target === 'number') tids.push(target);
      else this.#add(yield* step(this.slice, () => this.expand(target, distance)));
    }
    if (tids.length === this.#batch) this.#batch = Math.min(2 * this.#batch, MAX_BATCH);
    return tids.length === 0 ? undefined : { tids, exact: false, bound: queue.first?.distance ?? Infinity };
  }

  #add(prospects: readonly Prospect<Branch>[]): void {
    for (const { target, distance } of prospects.toReversed())
      this.#queue.add({ target, distance, turn: ++this.#turns });
  }
}
