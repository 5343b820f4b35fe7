/**
 * How a partitioned table's keys are shared out among its partitions, in a form that can be searched.
 *
 *     range   [from, to) in order, searched by halves        (min, 10)  [10, 20)  [50, max)
 *     list    a map from each value                          a, b → p1    null, c → p2
 *     hash    a map from each modulus and remainder          4: 0 → p1, 2 → p2    2: 1 → p3
 *
 * A key that none of them takes goes to the default partition, if there is one.
 */
import type { Oid } from '@quintet/runtime';
import { type Collation, type DataType, type Datum, extendedHash, type Value } from '@quintet/types';
import type { PartitionBound, PartitionStrategy, RangeLimit } from '../objects/definitions.ts';
import type { IndexKey } from '../relation.ts';

const HASH_SEED = 0x7a5b22367996dcfdn;
const HASH_COMBINER = 0x49a0f4dd15e5a8e3n;

export interface PartitionKey extends Pick<IndexKey, 'attnum' | 'expression' | 'type' | 'collation'> {
  readonly dataType: DataType;
  readonly order: Collation | undefined;
}

export interface Partition {
  readonly oid: Oid;
  readonly bound: PartitionBound<Datum>;
  /** Set while it is detached concurrently. It keeps its keys, but only older snapshots reach it through its parent. */
  readonly detaching: number | undefined;
}

export type RangeEnd = readonly RangeLimit<Datum>[];
export type RangePartition = Partition & { readonly bound: { readonly kind: 'range' } };

export function mapBound<A, B>(bound: PartitionBound<A>, convert: (value: A, key: number) => B): PartitionBound<B> {
  if (bound.kind === 'list')
    return { kind: 'list', values: bound.values.map((value) => (value === null ? null : convert(value, 0))) };
  if (bound.kind !== 'range') return bound;
  const [from, to] = [bound.from, bound.to].map((end) =>
    end.map((limit, key) => (typeof limit === 'string' ? limit : { value: convert(limit.value, key) })),
  );
  return { kind: 'range', from: from!, to: to! };
}

export function hashOfKeys(types: readonly DataType[], values: readonly Value[]): bigint {
  return values.reduce<bigint>((sum, value, key) => {
    if (value === null) return sum;
    const hash = extendedHash(types[key]!, value, HASH_SEED);
    return BigInt.asUintN(64, sum ^ (hash + HASH_COMBINER + (sum << 54n) + (sum >> 7n)));
  }, 0n);
}

function rankOf(limit: RangeLimit<Datum>): number {
  return limit === 'min' ? -1 : limit === 'max' ? 1 : 0;
}

export class Partitioning {
  /** In the order of their bounds, with the default last. */
  readonly partitions: readonly Partition[];
  readonly ranges: readonly RangePartition[];
  readonly default: Partition | undefined;
  readonly #types: readonly DataType[];
  readonly #byValue = new Map<unknown, Partition>();
  readonly #byModulus = new Map<number, Map<number, Partition>>();

  constructor(
    readonly strategy: PartitionStrategy,
    readonly keys: readonly PartitionKey[],
    partitions: readonly Partition[],
  ) {
    this.#types = keys.map(({ dataType }) => dataType);
    this.partitions = partitions.toSorted((a, b) => this.#compareBounds(a.bound, b.bound));
    this.ranges = this.partitions.filter((each): each is RangePartition => each.bound.kind === 'range');
    this.default = partitions.find(({ bound }) => bound.kind === 'default');
    for (const partition of partitions) {
      const { bound } = partition;
      if (bound.kind === 'list') for (const value of bound.values) this.#byValue.set(this.#lookupKey(value), partition);
      if (bound.kind !== 'hash') continue;
      const remainders = this.#byModulus.get(bound.modulus) ?? new Map<number, Partition>();
      this.#byModulus.set(bound.modulus, remainders.set(bound.remainder, partition));
    }
  }

  /** The partition for a row with these keys. */
  route(values: readonly Value[]): Partition | undefined {
    if (this.strategy === 'list') return this.#byValue.get(this.#lookupKey(values[0]!)) ?? this.default;
    if (this.strategy === 'hash') {
      const hash = hashOfKeys(this.#types, values);
      for (const [modulus, remainders] of this.#byModulus) {
        const partition = remainders.get(Number(hash % BigInt(modulus)));
        if (partition) return partition;
      }
      return undefined;
    }
    if (values.includes(null)) return this.default;
    const point = values.map((value) => ({ value: value! }));
    const range = this.ranges[this.firstRangeAbove(point)];
    return range && this.compareEnds(range.bound.from, point) <= 0 ? range : this.default;
  }

  /** The position of the first range that ends after `point`. */
  firstRangeAbove(point: RangeEnd): number {
    let [low, high] = [0, this.ranges.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.compareEnds(this.ranges[middle]!.bound.to, point) > 0) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  compare(key: number, a: Datum, b: Datum): number {
    const { dataType, order } = this.keys[key]!;
    return dataType.compare!(a, b, order);
  }

  /** Whatever follows MINVALUE or MAXVALUE does not count. */
  compareEnds(a: RangeEnd, b: RangeEnd): number {
    for (let key = 0; key < this.keys.length; key++) {
      const [left, right] = [a[key]!, b[key]!];
      if (typeof left === 'string' || typeof right === 'string') return rankOf(left) - rankOf(right);
      const order = this.compare(key, left.value, right.value);
      if (order !== 0) return order;
    }
    return 0;
  }

  #lookupKey(value: Value): unknown {
    if (value === null) return null;
    const { dataType } = this.keys[0]!;
    return dataType.hashKey ? dataType.hashKey(value) : JSON.stringify(value);
  }

  #least(values: readonly Value[]): Datum | undefined {
    const present = values.filter((value) => value !== null);
    return present.length === 0 ? undefined : present.reduce((a, b) => (this.compare(0, a, b) <= 0 ? a : b));
  }

  #compareBounds(a: PartitionBound<Datum>, b: PartitionBound<Datum>): number {
    if (a.kind === 'range' && b.kind === 'range') return this.compareEnds(a.from, b.from);
    if (a.kind === 'hash' && b.kind === 'hash') return a.modulus - b.modulus || a.remainder - b.remainder;
    if (a.kind !== 'list' || b.kind !== 'list') return a.kind === 'default' ? 1 : -1;
    const [left, right] = [this.#least(a.values), this.#least(b.values)];
    return left === undefined ? 1 : right === undefined ? -1 : this.compare(0, left, right);
  }
}
