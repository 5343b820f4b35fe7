import { hashOfOne, type KeyPart } from './key-index.ts';

/** Small enough to stay in the processor's cache. */
const MAX_BYTES = 2 ** 20;

/** A set of keys that takes one bit for each, and may mistake others for them: a Bloom filter with one hash. */
export class KeyFilter {
  readonly #bits: Uint8Array;
  readonly #mask: number;

  constructor(maxBytes: number) {
    this.#bits = new Uint8Array(2 ** Math.floor(Math.log2(Math.min(MAX_BYTES, maxBytes))));
    this.#mask = 8 * this.#bits.length - 1;
  }

  add(key: KeyPart): void {
    const bit = hashOfOne(key) & this.#mask;
    this.#bits[bit >> 3]! |= 1 << (bit & 7);
  }

  mayHave(key: KeyPart): boolean {
    const bit = hashOfOne(key) & this.#mask;
    return (this.#bits[bit >> 3]! & (1 << (bit & 7))) !== 0;
  }
}
