/** What share of a column's rows compare in some way with a value, by its most common values and its histogram. */
import type { ColumnStatistics } from '@quintet/catalog';
import type { Comparison, Datum } from '@quintet/types';

export interface Distribution {
  readonly statistics: ColumnStatistics;
  readonly distinct: number;
  compare(a: Datum, b: Datum): number;
  /** A value's place on a line, for interpolating within a histogram bucket. */
  position(value: Datum): number;
}

export function clamp(fraction: number): number {
  return Math.min(Math.max(fraction, 0), 1);
}

/** The share of the rows that are neither null nor among the most common values. */
function restFraction({ nullFraction, commonFrequencies }: ColumnStatistics): number {
  return clamp(1 - nullFraction - commonFrequencies.reduce((sum, frequency) => sum + frequency, 0));
}

function commonFraction(
  { commonValues, commonFrequencies }: ColumnStatistics,
  test: (value: Datum) => boolean,
): number {
  return commonValues.reduce((sum: number, value, index) => (test(value) ? sum + commonFrequencies[index]! : sum), 0);
}

export function equalFraction({ statistics, distinct, compare }: Distribution, value: Datum): number {
  const common = commonFraction(statistics, (each) => compare(each, value) === 0);
  if (common > 0) return common;
  const rest = restFraction(statistics) / Math.max(distinct - statistics.commonValues.length, 1);
  return Math.min(rest, statistics.commonFrequencies.at(-1) ?? 1);
}

function histogramFractionBelow(distribution: Distribution, value: Datum, inclusive: boolean): number {
  const { statistics, distinct, compare, position } = distribution;
  const { histogram, commonValues } = statistics;
  if (histogram.length < 2) return 0.5;
  const upper = histogram.findIndex((bound) => compare(bound, value) >= Number(inclusive) * Number.MIN_VALUE);
  const buckets = histogram.length - 1;
  // The ends of a sampled histogram are not the ends of the data, so neither none nor all is believed.
  const margin = 0.01 / buckets;
  if (upper <= 0) return upper === 0 ? margin : 1 - margin;
  const [low, high] = [position(histogram[upper - 1]!), position(histogram[upper]!)];
  const within = (position(value) - low) / (high - low);
  const share = Number.isFinite(within) ? clamp(within) : 0.5;
  // So far this counts the rows up to and including the value, but for the very first bound's own rows.
  const oneValue = 1 / Math.max(distinct - commonValues.length, 1);
  const fraction =
    (upper - 1 + share) / buckets + (upper === 1 ? oneValue * (1 - share) : 0) - (inclusive ? 0 : oneValue);
  return Math.min(Math.max(fraction, margin), 1 - margin);
}

export function orderedFraction(distribution: Distribution, comparison: Comparison, value: Datum): number {
  const { statistics, compare } = distribution;
  const greater = comparison.startsWith('>');
  const inclusive = comparison === '<=' || comparison === '>';
  const below = histogramFractionBelow(distribution, value, inclusive);
  const isBelow = (each: Datum): boolean => (inclusive ? compare(each, value) <= 0 : compare(each, value) < 0);
  return clamp(
    commonFraction(statistics, (each) => isBelow(each) !== greater) +
      restFraction(statistics) * (greater ? 1 - below : below),
  );
}

/** For any other condition: tries it on the common values, and on the histogram's bounds as a sample of the rest. */
export function sampledFraction(statistics: ColumnStatistics, test: (value: Datum) => boolean, guess: number): number {
  const { histogram } = statistics;
  const weight = Math.min(histogram.length / 100, 1);
  const sampled =
    histogram.length < 10 ? guess : (histogram.filter(test).length / histogram.length) * weight + guess * (1 - weight);
  return clamp(
    commonFraction(statistics, test) + restFraction(statistics) * Math.min(Math.max(sampled, 0.0001), 0.9999),
  );
}
