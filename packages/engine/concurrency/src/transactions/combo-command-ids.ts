/**
 * A tuple has room for one command id. When a transaction deletes what it inserted, both commands matter to its
 * own older snapshots, so the tuple gets the number of the pair instead. Nobody else ever needs to look it up.
 * A prepared transaction loses its pairs in a crash, but by then all its commands are past, as command zero is.
 */
export class ComboCommandIds {
  readonly #pairs: (readonly [inserted: number, deleted: number])[] = [];
  readonly #numbers = new Map<string, number>();

  numberOf(inserted: number, deleted: number): number {
    const key = `${inserted} ${deleted}`;
    let number = this.#numbers.get(key);
    if (number === undefined) this.#numbers.set(key, (number = this.#pairs.push([inserted, deleted]) - 1));
    return number;
  }

  inserted(number: number): number {
    return this.#pairs[number]?.[0] ?? 0;
  }

  deleted(number: number): number {
    return this.#pairs[number]?.[1] ?? 0;
  }
}
