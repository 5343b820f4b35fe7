/**
 * A *summary* stands for a set of values: a box around shapes, an interval around numbers, a signature of words. All that
 * can be asked of one is whether the set *might* have a value that matches. GiST keeps one for each subtree, BRIN one for
 * each range of pages, and SP-GiST works one out for each cell of its space. So the three share their operator classes.
 */
import type { Datum, Value } from '@quintet/types';
import type { IndexCondition, IndexQuery } from './index-file.ts';
import type { KeyClass } from './index-method.ts';
import { type Bytes, uint16At, uint16Bytes } from './pages/byte-strings.ts';

/** False only if no value that the summary stands for matches. */
export type Test<Summary> = (summary: Summary) => boolean;
/** No value that the summary stands for is nearer. */
export type LeastDistance<Summary> = (summary: Summary) => number;

export type SummaryTests<Summary> = KeyClass<Test<Summary>, LeastDistance<Summary>>;

export interface SummaryClass<Summary = unknown> extends SummaryTests<Summary> {
  summarize(value: Datum): Summary;
  /** Of one or more. */
  unite(summaries: readonly Summary[]): Summary;
  /** Equal summaries have equal bytes. */
  encode(summary: Summary): Bytes;
  decode(bytes: Bytes): Summary;
}

/** What is known of one column of some rows. */
export interface Cover {
  readonly hasNulls: boolean;
  /** Undefined if all are null. */
  readonly summary: unknown;
}

const ONLY_NULLS: Cover = { hasNulls: true, summary: undefined };
const HAS_NULLS = 0x8000;
const HAS_VALUES = 0x4000;

export function coverOf(keyClass: SummaryClass, value: Value): Cover {
  return value === null ? ONLY_NULLS : { hasNulls: false, summary: keyClass.summarize(value) };
}

export function uniteCovers(keyClass: SummaryClass, covers: readonly Cover[]): Cover {
  const summaries = covers.map(({ summary }) => summary).filter((summary) => summary !== undefined);
  return {
    hasNulls: covers.some(({ hasNulls }) => hasNulls),
    summary: summaries.length > 0 ? keyClass.unite(summaries) : undefined,
  };
}

/** | flags (2 bits) and length (14) | the summary | */
export function encodeCover(keyClass: SummaryClass, { hasNulls, summary }: Cover): Bytes {
  const bytes = summary === undefined ? '' : keyClass.encode(summary);
  return uint16Bytes((hasNulls ? HAS_NULLS : 0) | (summary === undefined ? 0 : HAS_VALUES) | bytes.length) + bytes;
}

/** Reads one cover for each class. */
export function decodeCovers(classes: readonly SummaryClass[], bytes: Bytes): Cover[] {
  let at = 0;
  return classes.map((keyClass) => {
    const header = uint16At(bytes, at);
    const start = at + 2;
    at = start + (header & (HAS_VALUES - 1));
    const summary = header & HAS_VALUES ? keyClass.decode(bytes.slice(start, at)) : undefined;
    return { hasNulls: (header & HAS_NULLS) !== 0, summary };
  });
}

export function mayMeet(condition: IndexCondition<Test<unknown>>, { hasNulls, summary }: Cover): boolean {
  if ('isNull' in condition) return condition.isNull ? hasNulls : summary !== undefined;
  if (summary !== undefined) for (const test of condition.probes) if (test(summary)) return true;
  return false;
}

export type SummaryQuery = IndexQuery<Test<unknown>, LeastDistance<unknown>>;

/** How near the rows under `covers` may be, or undefined if none of them can meet the conditions. Nulls come last. */
export function prospectOf({ conditions, order }: SummaryQuery, covers: readonly Cover[]): number | undefined {
  for (const condition of conditions) if (!mayMeet(condition, covers[condition.column]!)) return undefined;
  if (!order) return 0;
  const { summary } = covers[order.column]!;
  return summary === undefined || !order.distance ? Infinity : order.distance(summary);
}
