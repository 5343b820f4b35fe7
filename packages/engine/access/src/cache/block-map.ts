/**
 * A map from block numbers, in two levels of arrays. Finding a page is the commonest step of all, and in a large cache its
 * time is that of the processor's cache misses. A `Map` has two of those a lookup, where neighbours here share one.
 */
const CHUNK_BITS = 7;
const CHUNK_SIZE = 1 << CHUNK_BITS;

export class BlockMap<Value extends object> {
  readonly #chunks: ((Value | undefined)[] | undefined)[] = [];
  /** How many values each chunk has. An empty one is let go. */
  readonly #counts: number[] = [];

  get(block: number): Value | undefined {
    return this.#chunks[block >>> CHUNK_BITS]?.[block & (CHUNK_SIZE - 1)];
  }

  has(block: number): boolean {
    return this.get(block) !== undefined;
  }

  set(block: number, value: Value): void {
    const index = block >>> CHUNK_BITS;
    if (!this.has(block)) this.#counts[index] = (this.#counts[index] ?? 0) + 1;
    (this.#chunks[index] ??= new Array<Value | undefined>(CHUNK_SIZE).fill(undefined))[block & (CHUNK_SIZE - 1)] =
      value;
  }

  delete(block: number): void {
    if (!this.has(block)) return;
    const index = block >>> CHUNK_BITS;
    this.#chunks[index]![block & (CHUNK_SIZE - 1)] = undefined;
    if (--this.#counts[index]! === 0) this.#chunks[index] = undefined;
  }

  /** It may be changed meanwhile. */
  forEach(visit: (value: Value) => void): void {
    this.#chunks.forEach((chunk) => chunk?.forEach((value) => value && visit(value)));
  }
}
