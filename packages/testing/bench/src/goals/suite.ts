import type { Engine, Settings } from './engines.ts';

export interface Sizes {
  /** The length of a timed run. */
  readonly seconds: number;
  /** What to multiply the amounts of data by. */
  readonly times: number;
}

/** Measures that share a pair of fresh servers, and their data. */
export interface Suite {
  readonly name: string;
  readonly settings: Settings;
  prepare(engine: Engine): Promise<void>;
  readonly measures: readonly Measure[];
}

export interface Measure {
  readonly name: string;
  /** More is faster in `tps`, and less in the others. */
  readonly unit: 'tps' | 's' | 'ms';
  /** Quintet's speed over PostgreSQL's, or the most that Quintet's own figure may be. */
  readonly goal: { readonly ratio: number } | { readonly atMost: number };
  /** Whether a first run is left out, in which caches fill and V8 compiles. */
  readonly warmsUp: boolean;
  /** A figure for each of several queries is summed up by their geometric mean. */
  run(engine: Engine): Promise<number | Readonly<Record<string, number>>>;
}

export async function millisecondsOf(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return performance.now() - startMs;
}
