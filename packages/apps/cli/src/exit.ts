import { writeSync } from 'node:fs';

export function describeFailure(reason: unknown): string {
  return reason instanceof Error ? reason.message : String(reason);
}

/** Prints one line and ends the process. */
export function exitWith(reason: unknown): never {
  writeSync(2, `quintet: ${describeFailure(reason)}\n`);
  process.exit(1);
}

export const STOP_SIGNALS = { smart: 'SIGUSR2', fast: 'SIGINT', immediate: 'SIGQUIT' } as const;
export type StopMode = keyof typeof STOP_SIGNALS;

/** SIGTERM is fast as well, unlike in PostgreSQL, since containers are given only seconds to obey it. */
export function onStopSignals(fast: () => void, immediate: () => void): void {
  process.on('SIGINT', fast).on('SIGTERM', fast).on('SIGQUIT', immediate);
}
