/** What a service's process does to itself when a trap springs. */
import { type Failpoint, type FailpointName, FAILPOINTS, systemClock, type Trap } from '@quintet/runtime';
import type { StartedService } from '../hosting.ts';
import type { TrapEffect } from './fault-plan.ts';

/** If wal is away too, the log may end earlier than the failpoint. */
const END_LOG_PATIENCE_MS = 1000;

export function suffer(effect: TrapEffect, { point }: Trap, service: StartedService | undefined): void {
  if (effect === 'none') return;
  if (effect !== 'crash') return void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, effect);
  const { endsLog }: Failpoint = FAILPOINTS[point as FailpointName];
  if (!endsLog || !service?.endLog) return crash();
  void service.endLog().then(crash);
  systemClock.after(END_LOG_PATIENCE_MS, crash);
}

function crash(): void {
  process.kill(process.pid, 'SIGKILL');
}
