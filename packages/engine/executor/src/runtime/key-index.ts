/**
 * Numbers keys in the order in which they are first added. A key is a list of primitives, compared as a Map would compare
 * them. Unlike a Map it needs no string made of several parts, and V8 can inline the search for an integer.
 */
export type KeyPart = boolean | number | bigint | string | null;

export const ABSENT = -1;
const FIRST_SLOTS = 16;

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function mixText(hash: number, text: string): number {
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return mix(hash, text.length);
}

function mixOther(hash: number, part: KeyPart): number {
  if (typeof part !== 'number' || Number.isNaN(part)) return mixText(hash, String(part));
  double[0] = part;
  return mix(mix(hash, halves[0]!), halves[1]!);
}

function mixPart(hash: number, part: KeyPart): number {
  if (typeof part === 'number' && (part | 0) === part) return mix(hash, part);
  return typeof part === 'string' ? mixText(hash, part) : mixOther(hash, part);
}

export function hashOfOne(part: KeyPart): number {
  return mixPart(0, part);
}

function isSame(a: KeyPart, b: KeyPart): boolean {
  return a === b || (a !== a && b !== b);
}

export class KeyIndex {
  size = 0;
  /** Open addressing. A slot is two numbers: a key's hash, and its number plus one. At most half are in use. */
  #slots = new Int32Array(2 * FIRST_SLOTS);
  #mask = FIRST_SLOTS - 1;
  /** The parts of all keys, side by side. */
  readonly #parts: KeyPart[] = [];

  /** For keys of one part. */
  findOne(part: KeyPart): number {
    const slots = this.#slots;
    const hash = mixPart(0, part);
    for (let slot = hash & this.#mask; ; slot = (slot + 1) & this.#mask) {
      const number = slots[2 * slot + 1]! - 1;
      if (number === ABSENT || (slots[2 * slot] === hash && isSame(this.#parts[number]!, part))) return number;
    }
  }

  find(key: readonly KeyPart[]): number {
    const slots = this.#slots;
    const hash = hashOf(key);
    for (let slot = hash & this.#mask; ; slot = (slot + 1) & this.#mask) {
      const number = slots[2 * slot + 1]! - 1;
      if (number === ABSENT || (slots[2 * slot] === hash && this.#holds(number, key))) return number;
    }
  }

  /** The key must be absent. */
  add(key: readonly KeyPart[]): number {
    if (2 * this.size > this.#mask) this.#grow();
    for (const part of key) this.#parts.push(part);
    this.#place(hashOf(key), this.size + 1);
    return this.size++;
  }

  /** Of a key of one part. */
  partOf(number: number): KeyPart {
    return this.#parts[number]!;
  }

  #holds(number: number, key: readonly KeyPart[]): boolean {
    const first = number * key.length;
    for (let index = 0; index < key.length; index++)
      if (!isSame(this.#parts[first + index]!, key[index]!)) return false;
    return true;
  }

  #place(hash: number, entry: number): void {
    let slot = hash & this.#mask;
    while (this.#slots[2 * slot + 1] !== 0) slot = (slot + 1) & this.#mask;
    this.#slots[2 * slot] = hash;
    this.#slots[2 * slot + 1] = entry;
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(2 * old.length);
    this.#mask = old.length - 1;
    for (let at = 0; at < old.length; at += 2) if (old[at + 1] !== 0) this.#place(old[at]!, old[at + 1]!);
  }
}

function hashOf(key: readonly KeyPart[]): number {
  let hash = 0;
  for (let index = 0; index < key.length; index++) hash = mixPart(hash, key[index]!);
  return hash;
}

/** One primitive for two parts that print without a comma. Two small integers, as in most keys, need no string. */
export function pairKey(a: KeyPart, b: KeyPart): KeyPart {
  const fits = typeof a === 'number' && typeof b === 'number' && (a | 0) === a && (b | 0) === b;
  return fits && Math.abs(a) < 2 ** 20 ? a * 2 ** 32 + (b >>> 0) : `${a},${b}`;
}
