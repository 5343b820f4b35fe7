/**
 * Signatures, which summarize sets of keys, and so let GiST and BRIN serve whatever GIN can. Each key sets a few bits, and a
 * key of which one bit is clear is surely absent. A single value with few keys keeps their hashes instead.
 *
 *     | 0 | hashes (4 each), in order |        or        | 1 | bits |
 */
import {
  type Bytes,
  type GinClass,
  type GistClass,
  type KeyColumn,
  type KeyQuery,
  type SummaryClass,
  type Test,
  hasKey,
  hashOfText,
  textBytes,
  uint32At,
  uint32Bytes,
} from '@quintet/access';
import { MAX_HEAP_TUPLES_PER_PAGE } from '@quintet/format';
import { identityOf } from './scales.ts';

export type Signature = Bytes;

const [HASHES, BITS] = ['\0', '\x01'];
const MAX_HASHES = 128;
const MAX_BLOOM_BYTES = 8000;

function countBits(byte: number): number {
  let count = 0;
  for (; byte > 0; byte &= byte - 1) count++;
  return count;
}

export class SignatureFormat {
  constructor(
    private readonly length: number,
    private readonly bitsPerKey = 1,
  ) {}

  of(keys: Iterable<Bytes>): Signature {
    const hashes = [...new Set(Array.from(keys, hashOfText))].sort((a, b) => a - b);
    const listed = HASHES + hashes.map(uint32Bytes).join('');
    return hashes.length > MAX_HASHES ? this.unite([listed]) : listed;
  }

  unite(signatures: readonly Signature[]): Signature {
    return BITS + this.bitsOf(signatures).toString('latin1');
  }

  bitsOf(signatures: readonly Signature[]): Buffer {
    const bits = Buffer.alloc(this.length);
    for (const signature of signatures) {
      if (signature[0] === BITS) for (let at = 0; at < this.length; at++) bits[at]! |= signature.charCodeAt(at + 1);
      else this.#everyBit(signature, (bit) => (bits[bit >> 3]! |= 1 << (bit & 7)));
    }
    return bits;
  }

  mayHave(signature: Signature, hash: number): boolean {
    if (signature[0] === BITS) {
      for (let round = 0; round < this.bitsPerKey; round++)
        if (!isSet(signature, this.#bitFor(hash, round))) return false;
      return true;
    }
    for (let low = 0, high = signature.length >> 2; low < high;) {
      const middle = (low + high) >> 1;
      const found = uint32At(signature, 1 + 4 * middle);
      if (found === hash) return true;
      if (found < hash) low = middle + 1;
      else high = middle;
    }
    return false;
  }

  /** How many of the bits of `added` are clear in `signature`. */
  missing(signature: Signature, added: Signature): number {
    if (signature[0] !== BITS) signature = this.unite([signature]);
    let count = 0;
    if (added[0] !== BITS) this.#everyBit(added, (bit) => (count += Number(!isSet(signature, bit))));
    else for (let at = 1; at <= this.length; at++) count += countBits(added.charCodeAt(at) & ~signature.charCodeAt(at));
    return count;
  }

  testFor(query: KeyQuery): Test<Signature> {
    if (query.kind === 'key') {
      const hash = hashOfText(query.key);
      return (signature) => this.mayHave(signature, hash);
    }
    if (query.kind !== 'some') return () => true;
    const tests = query.parts.map((part) => this.testFor(part));
    return (signature) => {
      let spare = tests.length - query.count;
      for (const test of tests) if (!test(signature) && --spare < 0) break;
      return spare >= 0;
    };
  }

  #bitFor(hash: number, round: number): number {
    return (hash + round * ((hash >>> 15) | 1)) % (8 * this.length);
  }

  #everyBit(listed: Signature, visit: (bit: number) => unknown): void {
    for (let at = 1; at < listed.length; at += 4) {
      for (let round = 0; round < this.bitsPerKey; round++) visit(this.#bitFor(uint32At(listed, at), round));
    }
  }
}

function isSet(signature: Signature, bit: number): boolean {
  return (signature.charCodeAt(1 + (bit >> 3)) & (1 << (bit & 7))) !== 0;
}

export function signaturesOf(keys: GinClass, format: SignatureFormat): GistClass<Signature> {
  return {
    summarize: (value) => format.of(keys.keysOf(value)),
    unite: (signatures) => format.unite(signatures),
    encode: (signature) => signature,
    decode: (bytes) => bytes,
    penalty: (signature, added) => format.missing(signature, added),
    /** By which of two that are far apart each is more like. */
    splitOrder(signatures) {
      const all = signatures.map((signature) => format.unite([signature]));
      const distance = (a: Signature, b: Signature): number => format.missing(a, b) + format.missing(b, a);
      const farthest = (from: Signature): Signature => {
        const distances = all.map((each) => distance(from, each));
        return all[distances.indexOf(Math.max(...distances))]!;
      };
      const one = farthest(all[0]!);
      const other = farthest(one);
      const leanings = new Map(
        all.map((each, index) => [signatures[index]!, distance(one, each) - distance(other, each)]),
      );
      return (a, b) => leanings.get(a)! - leanings.get(b)!;
    },
    // The more keys two values share, the likelier they are to share their least hashes.
    rank: (signature) => signature.slice(0, 9).padEnd(9, '\0'),
    strategy(operator) {
      const strategy = keys.strategy(operator);
      return strategy && ((operand, env) => format.testFor(strategy(operand, env).query));
    },
  };
}

/** A Bloom filter of whole values, as large as the options' promises call for. */
export function bloomFilters({ type, options }: KeyColumn): SummaryClass<Signature> {
  const rows = Number(options.pages_per_range ?? 128) * MAX_HEAP_TUPLES_PER_PAGE;
  const promised = Number(options.n_distinct_per_range ?? -0.1);
  const distinct = Math.min(Math.max(promised < 0 ? -promised * rows : promised, 16), rows);
  const bits = (-distinct * Math.log(Number(options.false_positive_rate ?? 0.01))) / Math.LN2 ** 2;
  const length = Math.min(Math.ceil(bits / 8), MAX_BLOOM_BYTES);
  const identity = identityOf(type);
  const values: GinClass = {
    keysOf: (value) => [textBytes(identity(value))],
    strategy: ({ comparison }) =>
      comparison === '=' ? (value) => ({ query: hasKey(textBytes(identity(value))), exact: true }) : undefined,
  };
  return signaturesOf(values, new SignatureFormat(length, Math.max(1, Math.round((8 * length * Math.LN2) / distinct))));
}
