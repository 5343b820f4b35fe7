import { writeSync } from 'node:fs';

export function describeFailure(reason: unknown): string {
  return reason instanceof Error ? reason.message : String(reason);
}

/** Prints one line and ends the process. */
export function exitWith(reason: unknown): never {
  writeSync(2, `quintet: ${describeFailure(reason)}\n`);
  process.exit(1);
}

/** As in PostgreSQL: SIGINT and SIGTERM ask for a fast shutdown, and SIGQUIT for none at all. */
export function onStopSignals(fast: () => void, immediate: () => void): void {
  process.on('SIGINT', fast).on('SIGTERM', fast).on('SIGQUIT', immediate);
}
