import type { Reading } from '@quintet/concurrency';

/**
 * A service's counters only rise, which is what a collector of metrics needs. So a reset changes none: it notes what
 * they were, and that is taken off each later reading. The note is void once the service has started again.
 */
export class Baseline {
  #note: (Reading<Readonly<Record<string, number>>> & { readonly resetMs: number }) | undefined;

  reset<Counters>({ startedMs, counters }: Reading<Counters>, resetMs: number): void {
    this.#note = { startedMs, counters: { ...counters } as Record<string, number>, resetMs };
  }

  /** The same reading, as if the service had started at the last reset. */
  since<Counters extends Record<keyof Counters, number>>(reading: Reading<Counters>): Reading<Counters> {
    const note = this.#note;
    if (note?.startedMs !== reading.startedMs) return reading;
    const entries = Object.entries<number>(reading.counters).map(([name, count]) => [
      name,
      count - note.counters[name]!,
    ]);
    return { startedMs: note.resetMs, counters: Object.fromEntries(entries) as Counters };
  }
}
