/** Makes the statement that fills the JavaScript heap fail, rather than the process. */
import { getHeapStatistics } from 'node:v8';
import { SqlError } from '@quintet/runtime';

const HEAP_LIMIT_SHARE = 0.75;
/** V8's limit includes its young generation, where nothing can stay. */
const YOUNG_GENERATION_BYTES = 48 * 2 ** 20;

export class HeapGuard {
  #leastBytes = Infinity;

  check(): void {
    const { used_heap_size: used, heap_size_limit: wholeLimit } = getHeapStatistics();
    const limit = wholeLimit - YOUNG_GENERATION_BYTES;
    this.#leastBytes = Math.min(this.#leastBytes, used);
    // A statement during which the heap has hardly grown is not the one to blame.
    if (used < limit * HEAP_LIMIT_SHARE || used < this.#leastBytes + limit / 100) return;
    throw new SqlError('out_of_memory', 'out of memory', {
      detail: `The statement would take the server past ${Math.round((limit * HEAP_LIMIT_SHARE) / 2 ** 20)} MB.`,
    });
  }
}
