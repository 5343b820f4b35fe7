/**
 * Partition pruning: which partitions may hold rows that pass a test of the keys. The planner asks with the values
 * that are constants. If there are others, such as parameters or an outer loop's columns, the executor asks again.
 *
 * The comparisons under one AND are taken together, so `a = 1 AND b < 5` is one stretch of a range key `(a, b)`.
 */
import type { Expression } from '@quintet/analyzer';
import type { Partition, Partitioning, RangeEnd } from '@quintet/catalog';
import type { Oid } from '@quintet/runtime';
import type { ArrayValue, Comparison, Datum, Value } from '@quintet/types';
import type { KeyTest } from './key-tests.ts';

/** A value is undefined while it is not known. */
type Values = readonly (Value | undefined)[];

interface Limit {
  readonly value: Datum;
  readonly inclusive: boolean;
}

/** What is known of one key. */
interface Span {
  readonly lower?: Limit;
  readonly upper?: Limit;
  readonly unequal?: readonly Datum[];
  readonly isNull?: boolean;
}

type Box = readonly Span[];

/** Past this many combinations of the arms of ORs, a further OR is judged by itself. */
const MAX_COMBINATIONS = 256;

class Pruner {
  constructor(
    private readonly partitioning: Partitioning,
    private readonly values: Values,
  ) {}

  /** The keys that lie in `box` and may pass `test`, as a union of boxes. */
  narrow(box: Box, test: KeyTest): Box[] {
    switch (test.kind) {
      case 'or':
        return test.parts.flatMap((part) => this.narrow(box, part));
      case 'and':
        return test.parts.reduce(
          (boxes, part) => {
            const narrowed = boxes.flatMap((each) => this.narrow(each, part));
            return boxes.length > 1 && narrowed.length > Math.max(MAX_COMBINATIONS, boxes.length) ? boxes : narrowed;
          },
          [box],
        );
      case 'null':
        return box[test.key]!.isNull === test.negated
          ? []
          : [box.with(test.key, { ...box[test.key], isNull: !test.negated })];
      default: {
        const { kind, key, comparison } = test;
        const value = this.values[test.value];
        if (value === undefined) return kind === 'all' ? [box] : this.narrow(box, { kind: 'null', key, negated: true });
        if (value === null || kind === 'compare') return this.#compared(box, key, comparison, value);
        const { elements } = value as ArrayValue;
        if (kind === 'any') return elements.flatMap((element) => this.#compared(box, key, comparison, element));
        return elements.reduce<Box[]>(
          (boxes, element) => boxes.flatMap((each) => this.#compared(each, key, comparison, element)),
          [box],
        );
      }
    }
  }

  partitionsOf(box: Box): readonly (Partition | undefined)[] {
    const { partitioning } = this;
    const point = box.map((span, key) => (span.isNull ? null : this.#onlyValue(span, key)));
    if (point.every((value) => value !== undefined)) return [partitioning.route(point)];
    if (partitioning.strategy === 'hash') return partitioning.partitions;
    if (partitioning.strategy === 'range')
      return point.includes(null) ? [partitioning.default] : this.#ranges(box, point);
    return partitioning.partitions.filter(
      ({ bound }) => bound.kind !== 'list' || bound.values.some((value) => this.#holds(box[0]!, 0, value)),
    );
  }

  #compared(box: Box, key: number, comparison: Comparison, value: Value): Box[] {
    let span: Span = { ...box[key], isNull: false };
    if (value === null || box[key]!.isNull) return [];
    const inclusive = comparison.endsWith('=');
    const isTighter = (known: Limit | undefined, sign: number): boolean =>
      !known || (this.#compare(key, value, known.value) * sign || (inclusive ? -1 : 1)) > 0;
    if (comparison === '<>') span = { ...span, unequal: [...(span.unequal ?? []), value] };
    else if (comparison === '=' || this.partitioning.strategy !== 'hash') {
      if (!comparison.startsWith('<') && isTighter(span.lower, 1)) span = { ...span, lower: { value, inclusive } };
      if (!comparison.startsWith('>') && isTighter(span.upper, -1)) span = { ...span, upper: { value, inclusive } };
    }
    const { lower, upper } = span;
    const order = lower && upper ? this.#compare(key, lower.value, upper.value) : -1;
    return order > 0 || (order === 0 && !this.#holds(span, key, lower!.value)) ? [] : [box.with(key, span)];
  }

  /** A type that is hashed need have no order. */
  #compare(key: number, a: Datum, b: Datum): number {
    const { dataType } = this.partitioning.keys[key]!;
    if (dataType.compare) return this.partitioning.compare(key, a, b);
    return dataType.hashKey!(a) === dataType.hashKey!(b) ? 0 : 1;
  }

  #onlyValue({ lower, upper }: Span, key: number): Datum | undefined {
    return lower && upper && this.#compare(key, lower.value, upper.value) === 0 ? lower.value : undefined;
  }

  #holds({ lower, upper, unequal = [], isNull }: Span, key: number, value: Value): boolean {
    if (value === null) return isNull !== false;
    const passes = (limit: Limit | undefined, sign: number): boolean =>
      !limit || (this.#compare(key, value, limit.value) * sign || (limit.inclusive ? 1 : -1)) > 0;
    return passes(lower, 1) && passes(upper, -1) && unequal.every((other) => this.#compare(key, value, other) !== 0);
  }

  /** Equalities on the first keys and limits on the next make a stretch from `start` to `end`. */
  #ranges(box: Box, point: Values): (Partition | undefined)[] {
    const { partitioning } = this;
    const fixed = point.indexOf(undefined);
    const { lower, upper } = box[fixed]!;
    const corner = (limit: Limit | undefined, outwards: 'min' | 'max', inwards: 'min' | 'max'): RangeEnd =>
      point.map((value, key) => {
        if (key < fixed) return { value: value! };
        if (!limit) return outwards;
        return key === fixed ? { value: limit.value } : limit.inclusive ? outwards : inwards;
      });
    const [start, end] = [corner(lower, 'min', 'max'), corner(upper, 'max', 'min')];
    const includesEnd = fixed === box.length - 1 && upper?.inclusive === true;
    const reaches = (place: RangeEnd): boolean => partitioning.compareEnds(place, end) < (includesEnd ? 1 : 0);

    const found: (Partition | undefined)[] = [];
    let hasGap = box.some(({ isNull }) => isNull === undefined);
    let covered = start;
    for (let index = partitioning.firstRangeAbove(start); index < partitioning.ranges.length; index++) {
      const range = partitioning.ranges[index]!;
      if (!reaches(range.bound.from)) break;
      hasGap ||= partitioning.compareEnds(range.bound.from, covered) > 0;
      covered = range.bound.to;
      found.push(range);
    }
    return hasGap || reaches(covered) ? [...found, partitioning.default] : found;
  }
}

export function survivingPartitions(partitioning: Partitioning, test: KeyTest, values: Values): Set<Oid> {
  const pruner = new Pruner(partitioning, values);
  const found = new Set<Oid>();
  const everything = partitioning.keys.map(() => ({}));
  for (const box of pruner.narrow(everything, test))
    for (const partition of pruner.partitionsOf(box)) if (partition) found.add(partition.oid);
  return found;
}

/** One partitioned table. Each partition that is left is an input of the Append, by position, or is partitioned in turn. */
export interface PruningStep {
  readonly partitioning: Partitioning;
  readonly test: KeyTest;
  readonly parts: Map<Oid, number | PruningStep>;
}

export interface PruningPlan {
  readonly root: PruningStep;
  readonly values: readonly Expression[];
  /** The inputs are in the opposite order, so that the positions count from the end. */
  readonly reversedFrom?: number;
}

export function survivingInputs({ root, reversedFrom }: PruningPlan, values: Values): number[] {
  const inputsOf = ({ partitioning, test, parts }: PruningStep): number[] =>
    [...survivingPartitions(partitioning, test, values)].flatMap((oid) => {
      const part = parts.get(oid) ?? [];
      return typeof part === 'object' && 'parts' in part ? inputsOf(part) : part;
    });
  const positions = inputsOf(root).map((position) => (reversedFrom === undefined ? position : reversedFrom - position));
  return positions.sort((a, b) => a - b);
}

/** Whether no key at all passes the test, as when conditions contradict a CHECK constraint. */
export function isImpossible(partitioning: Partitioning, test: KeyTest, values: Values): boolean {
  const everything = partitioning.keys.map(() => ({}));
  return new Pruner(partitioning, values).narrow(everything, test).length === 0;
}
