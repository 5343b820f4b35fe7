import { systemClock } from '@quintet/runtime';
import type { Outcome } from '../workloads/index.ts';

/** What happened when, and how many transactions were acknowledged between one event and the next. */
export class Timeline {
  #startMs: number | undefined;
  readonly #events: { readonly atMs: number; readonly what: string; readonly acknowledged: number }[] = [];

  constructor(private readonly outcomes: Readonly<Record<Outcome, number>>) {}

  get elapsedMs(): number {
    return this.#startMs === undefined ? 0 : systemClock.monotonicMs() - this.#startMs;
  }

  /** However long the setting up has taken, the work gets all its time. */
  begin(): void {
    this.#startMs = systemClock.monotonicMs();
    this.note('the work begins');
  }

  note(what: string): void {
    this.#events.push({ atMs: this.elapsedMs, what, acknowledged: this.outcomes.acknowledged });
  }

  toString(): string {
    const line = (time: string, commits: string, what: string): string =>
      `${time.padStart(8)} ${commits.padStart(8)}  ${what}`;
    const lines = this.#events.map(({ atMs, what, acknowledged }, index) => {
      const next = this.#events[index + 1] ?? this.outcomes;
      return line((atMs / 1000).toFixed(1), String(next.acknowledged - acknowledged), what);
    });
    return [line('second', 'commits', 'after'), ...lines].join('\n');
  }
}
