import type { Oid } from '@quintet/runtime';

/**
 * Lists the objects under each key, over another such index. Two transactions may add to one key's list at once, so a
 * layer only ever adds to those below it. An object that is listed may therefore have changed or gone: check it.
 */
export class LayeredIndex<Key> {
  readonly #own = new Map<Key, Set<Oid>>();

  constructor(private readonly below?: LayeredIndex<Key>) {}

  candidates(key: Key): Oid[] {
    return [...(this.below?.candidates(key) ?? []), ...(this.#own.get(key) ?? [])];
  }

  add(oid: Oid, key: Key): void {
    this.#own.set(key, (this.#own.get(key) ?? new Set<Oid>()).add(oid));
  }

  /** Returns a function that takes the change back. */
  move(oid: Oid, from: readonly Key[], to: readonly Key[]): () => void {
    const left = from.filter((key) => this.#own.get(key)?.delete(oid));
    for (const key of left) if (this.#own.get(key)?.size === 0) this.#own.delete(key);
    for (const key of to) this.add(oid, key);
    return () => void this.move(oid, to, left);
  }
}
