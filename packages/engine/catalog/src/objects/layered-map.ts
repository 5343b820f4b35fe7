/** A map that lies over another, and hides or replaces some of its entries without changing it. */
export class LayeredMap<Key, Value> {
  /** `undefined` hides the entry below. */
  readonly #own = new Map<Key, Value | undefined>();

  constructor(private readonly below?: LayeredMap<Key, Value>) {}

  get(key: Key): Value | undefined {
    return this.#own.has(key) ? this.#own.get(key) : this.below?.get(key);
  }

  /** Returns a function that takes the change back. Later changes must be taken back first. */
  set(key: Key, value: Value | undefined): () => void {
    const [had, previous] = [this.#own.has(key), this.#own.get(key)];
    if (value === undefined && this.below?.get(key) === undefined) this.#own.delete(key);
    else this.#own.set(key, value);
    return () => void (had ? this.#own.set(key, previous) : this.#own.delete(key));
  }

  values(): Value[] {
    return this.#entries().map(([, value]) => value);
  }

  #entries(): [Key, Value][] {
    const entries = this.below ? this.below.#entries().filter(([key]) => !this.#own.has(key)) : [];
    this.#own.forEach((value, key) => value !== undefined && entries.push([key, value]));
    return entries;
  }
}
