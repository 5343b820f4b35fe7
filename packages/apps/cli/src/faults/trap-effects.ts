/** What happens to a service when a trap springs. */
import { type Clock, type Failpoint, type FailpointName, FAILPOINTS, systemClock, type Trap } from '@quintet/runtime';
import type { StartedService } from '../hosting.ts';
import type { TrapEffect } from './fault-plan.ts';

/** If wal is away too, the log may end earlier than the failpoint. */
const END_LOG_PATIENCE_MS = 1000;

/** What the service runs in. */
export interface Victim {
  readonly clock: Clock;
  crash(): void;
  stall(durationMs: number): void;
}

const THIS_PROCESS: Victim = {
  clock: systemClock,
  crash: () => void process.kill(process.pid, 'SIGKILL'),
  stall: (durationMs) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, durationMs),
};

export function suffer(
  effect: TrapEffect,
  { point }: Trap,
  service: StartedService | undefined,
  { clock, crash, stall } = THIS_PROCESS,
): void {
  if (effect === 'none') return;
  if (effect !== 'crash') return stall(effect);
  const { endsLog }: Failpoint = FAILPOINTS[point as FailpointName];
  if (!endsLog || !service?.endLog) return crash();
  void service.endLog().then(crash);
  clock.after(END_LOG_PATIENCE_MS, crash);
}
