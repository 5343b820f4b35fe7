import { repeat, systemClock } from '@quintet/runtime';
import { SingleBar } from 'cli-progress';

const TERMINAL_INTERVAL_MS = 250;
const LOG_INTERVAL_MS = 10_000;

/** A bar on a terminal, and elsewhere a line now and then. Returns a function that ends it. */
export function showProgress(totalMs: number, elapsedMs: () => number, status: () => string): () => void {
  const bar = new SingleBar({
    format: '{bar} {value}/{total} s  {status}',
    barsize: 20,
    clearOnComplete: true,
    noTTYOutput: true,
    notTTYSchedule: LOG_INTERVAL_MS,
  });
  bar.start(Math.ceil(totalMs / 1000), 0, { status: status() });
  const timer = repeat(systemClock, TERMINAL_INTERVAL_MS, () =>
    bar.update(Math.ceil(Math.min(elapsedMs(), totalMs) / 1000), { status: status() }),
  );
  return () => {
    timer.cancel();
    bar.stop();
  };
}
