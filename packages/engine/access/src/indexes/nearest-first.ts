/**
 * Puts an ordered search's rows in their true order. The index knows only how near a row may be, so the caller works out
 * each candidate's distance from the row itself. A row is ready once no candidate to come can be nearer.
 */
import type { Tid } from '@quintet/format';
import type { Task } from '@quintet/runtime';
import type { IndexCursor } from './index-file.ts';
import { PriorityQueue } from './priority-queue.ts';

interface Measured {
  readonly tid: Tid;
  readonly distance: number;
  /** NaN comes after every number, and null after that. */
  readonly tier: number;
}

export class NearestFirst {
  readonly #rows = new PriorityQueue<Measured>(
    (a, b) => (a.tier - b.tier || a.distance - b.distance || a.tid - b.tid) < 0,
  );
  #bound = 0;
  #done = false;

  constructor(private readonly cursor: IndexCursor) {}

  /** The next rows to measure. At the end they are none, and after that undefined. */
  *candidates(): Task<ArrayLike<Tid> | undefined> {
    if (this.#done) return undefined;
    const found = yield* this.cursor.next();
    this.#done = !found;
    this.#bound = found?.bound ?? 0;
    return found?.tids ?? [];
  }

  add(tid: Tid, distance: number | null): void {
    const tier = distance === null ? 2 : Number(Number.isNaN(distance));
    this.#rows.add({ tid, tier, distance: tier === 0 ? distance! : Infinity });
  }

  /** In order. */
  ready(): Tid[] {
    const tids: Tid[] = [];
    for (let row; (row = this.#rows.first) && (this.#done || (row.tier === 0 && row.distance <= this.#bound));) {
      tids.push(this.#rows.take()!.tid);
    }
    return tids;
  }
}
