/** From the rounds of a measure to a line of the report. */
import { median } from '../side-by-side.ts';
import type { Measure } from './suite.ts';

type Figure = Awaited<ReturnType<Measure['run']>>;
export type Round = readonly [quintet: Figure, postgres: Figure];

export interface Result {
  readonly measure: Measure;
  readonly quintet: number;
  readonly postgres: number;
  /** Quintet's speed over PostgreSQL's: the median of the rounds, and their extremes. */
  readonly ratio: number;
  readonly lowest: number;
  readonly highest: number;
  /** The median ratio of each query, if there are several. */
  readonly parts: readonly (readonly [name: string, ratio: number])[];
}

function overall(figure: Figure): number {
  if (typeof figure === 'number') return figure;
  const values = Object.values(figure);
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

export function summarize(measure: Measure, rounds: readonly Round[]): Result {
  const ratiosBy = (valueOf: (figure: Figure) => number): number[] =>
    rounds.map(([ours, theirs]) => (valueOf(ours) / valueOf(theirs)) ** (measure.unit === 'tps' ? 1 : -1));
  const ratios = ratiosBy(overall);
  const names = Object.keys(rounds[0]![0]);
  const partOf = (name: string): number => median(ratiosBy((figure) => (figure as Record<string, number>)[name]!));
  return {
    measure,
    quintet: median(rounds.map(([ours]) => overall(ours))),
    postgres: median(rounds.map(([, theirs]) => overall(theirs))),
    ...{ ratio: median(ratios), lowest: Math.min(...ratios), highest: Math.max(...ratios) },
    parts: names.length > 1 ? names.map((name) => [name, partOf(name)]) : [],
  };
}

export const COLUMNS = ['Quintet', 'PostgreSQL', 'ratio', 'range', 'goal'];

export function cellsOf({ measure: { unit, goal }, quintet, postgres, ratio, lowest, highest }: Result): string[] {
  const show = (value: number): string => `${value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0)} ${unit}`;
  const [wanted, isMet] =
    'ratio' in goal ? [goal.ratio, ratio >= goal.ratio] : [show(goal.atMost), quintet <= goal.atMost];
  const range = `${lowest.toFixed(2)} to ${highest.toFixed(2)}`;
  return [show(quintet), show(postgres), ratio.toFixed(2), range, `${wanted} ${isMet ? 'met' : 'missed'}`];
}
