/**
 * What ANALYZE makes of one column's sample, by PostgreSQL's formulas.
 *
 * The values are sorted into groups of equals. The largest groups become the *most common values*, a histogram of
 * equal-sized buckets describes the rest, and the number of groups of one tells how many values the sample missed.
 */
import type { SampledColumn } from '@quintet/access';
import type { ColumnStatistics } from '@quintet/catalog';
import type { Task, TimeSlice } from '@quintet/runtime';
import type { Collation, DataType, Datum } from '@quintet/types';
import { slicedSort } from './sliced-sort.ts';

export interface StatisticsRequest {
  readonly type: DataType;
  readonly collation: Collation | undefined;
  /** The most common values, and the most buckets, to keep. */
  readonly target: number;
  readonly tableRows: number;
  readonly slice: TimeSlice;
}

/** Equal values, as their places among those sampled. */
type Group = number[];

/** More distinct values than this share of the rows are taken to grow with the table. */
const SCALING_SHARE = 0.1;
const VALUES_BETWEEN_CLOCK_READS = 1024;

/** The sample must have rows. Numbers are rounded as `pg_statistic` stores them. */
export function* computeStatistics(
  { values: sampled, storedBytes }: SampledColumn,
  request: StatisticsRequest,
): Task<ColumnStatistics> {
  const { type, target, tableRows } = request;
  const values = sampled.filter((value) => value !== null && value !== undefined);
  const present = sampled.filter((value) => value !== null).length;
  const nullFraction = Math.fround(1 - present / sampled.length);
  const averageWidth = type.disk.length > 0 ? type.disk.length : Math.trunc(storedBytes / present) || 0;
  const basics = {
    nullFraction,
    averageWidth,
    distinct: 0,
    commonValues: [],
    commonFrequencies: [],
    histogram: [],
    correlation: undefined,
  };
  if (present === 0 || !(type.compare ?? type.hashKey)) return basics;

  const groups = type.compare ? yield* sortedGroups(values, request) : hashedGroups(values, type);
  const repeated = groups.filter((group) => group.length > 1);
  const singles = groups.length - repeated.length + (present - values.length);
  let distinct =
    repeated.length === 0
      ? nullFraction - 1
      : estimateDistinct(singles, repeated.length, present, tableRows * (1 - nullFraction));
  if (distinct > SCALING_SHARE * tableRows) distinct = -distinct / tableRows;

  const common = repeated.sort((a, b) => b.length - a.length).slice(0, target);
  const coversAll = singles === 0 && common.length === groups.length && distinct > 0;
  if (!coversAll && sampled.length < tableRows) {
    dropChanceValues(common, sampled.length, tableRows, nullFraction, distinct < 0 ? -distinct * tableRows : distinct);
  }
  const isCommon = new Set(common);
  return {
    ...basics,
    distinct: Math.fround(distinct),
    commonValues: common.map((group) => values[group[0]!]!),
    commonFrequencies: common.map((group) => Math.fround(group.length / sampled.length)),
    histogram: type.compare
      ? histogramOf(
          groups.filter((group) => !isCommon.has(group)),
          target,
        ).map((place) => values[place]!)
      : [],
    correlation: type.compare && values.length > 1 ? Math.fround(correlationOf(groups.flat())) : undefined,
  };
}

function* sortedGroups(values: readonly Datum[], { type, collation, slice }: StatisticsRequest): Task<Group[]> {
  const compare = (a: number, b: number): number => type.compare!(values[a]!, values[b]!, collation);
  const groups: Group[] = [];
  for (const place of yield* slicedSort([...values.keys()], compare, slice)) {
    const last = groups.at(-1);
    if (last && compare(last[0]!, place) === 0) last.push(place);
    else groups.push([place]);
    if (place % VALUES_BETWEEN_CLOCK_READS === 0 && slice.expired) yield* slice.pause();
  }
  return groups;
}

function hashedGroups(values: readonly Datum[], type: DataType): Group[] {
  const groups = new Map<unknown, Group>();
  for (const [place, value] of values.entries()) {
    const key = type.hashKey!(value);
    if (!groups.get(key)?.push(place)) groups.set(key, [place]);
  }
  return [...groups.values()];
}

/** Haas and Stokes's estimator, for `sampled` values drawn from `total`. */
function estimateDistinct(singles: number, repeated: number, sampled: number, total: number): number {
  const seen = singles + repeated;
  if (singles === 0) return seen;
  const estimate = (sampled * seen) / (sampled - singles + (singles * sampled) / total);
  return Math.round(Math.min(Math.max(estimate, seen), total));
}

/** Drops values from the end of the list while their counts are within two standard deviations of an ordinary value's. */
function dropChanceValues(
  common: Group[],
  sampled: number,
  total: number,
  nullFraction: number,
  distinct: number,
): void {
  let covered = common.reduce((sum, group) => sum + group.length, 0);
  for (let last; (last = common.at(-1)); common.pop()) {
    covered -= last.length;
    const ordinaryShare =
      Math.max(0, 1 - covered / sampled - nullFraction) / Math.max(1, distinct - (common.length - 1));
    const share = last.length / sampled;
    const variance = (sampled * share * (1 - share) * (total - sampled)) / (total - 1);
    if (last.length > ordinaryShare * sampled + 2 * Math.sqrt(variance) + 0.5) return;
  }
}

/** The places of the buckets' bounds. */
function histogramOf(groups: readonly Group[], target: number): number[] {
  const buckets = Math.min(groups.length - 1, target);
  if (buckets < 1) return [];
  const places = groups.flat();
  return Array.from(
    { length: buckets + 1 },
    (_, bound) => places[Math.floor((bound * (places.length - 1)) / buckets)]!,
  );
}

/** Between the order of the values and that of the table. Both are the numbers from 0, so they share their sums. */
function correlationOf(places: readonly number[]): number {
  const count = places.length;
  const sum = ((count - 1) * count) / 2;
  const sumOfSquares = ((count - 1) * count * (2 * count - 1)) / 6;
  const sumOfProducts = places.reduce((total, place, rank) => total + place * rank, 0);
  return (count * sumOfProducts - sum * sum) / (count * sumOfSquares - sum * sum);
}
