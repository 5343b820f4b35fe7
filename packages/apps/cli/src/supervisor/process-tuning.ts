/** How each service's process should collect its garbage, get its memory and share the processors. */
import { getPriority, setPriority } from 'node:os';
import type { ServiceName } from '@quintet/rpc';

/**
 * Buffers count towards the old generation's limit while they wait to be collected, and that limit begins low. Every few
 * megabytes of log would then cost a full collection.
 */
const ROOM_FOR_BUFFERS = '--initial-old-space-size=64';

/** Short-lived objects are most of what SQL makes, and a larger nursery collects them less often. */
const FRONTEND = ['--min-semi-space-size=8', '--initial-old-space-size=128', '--no-parallel-scavenge'];

/** The others pass buffers on, and a small nursery frees those sooner. With so small a heap, helper threads only cost. */
const backing = (nurseryMb: number): string[] => [
  `--max-semi-space-size=${nurseryMb}`,
  ROOM_FOR_BUFFERS,
  '--single-threaded-gc',
];

export function nodeFlagsFor(name: ServiceName): readonly string[] {
  return name === 'frontend' ? FRONTEND : backing(name === 'buffer-pool' ? 4 : 2);
}

/**
 * Scans of the frontend's cache are faster if it lies in huge pages. This has glibc ask Linux for them, where the machine
 * gives them on request. Whoever sets the variable, even to nothing, has the last word.
 */
export function environmentFor(name: ServiceName): NodeJS.ProcessEnv {
  return name === 'frontend' ? { GLIBC_TUNABLES: 'glibc.malloc.hugetlb=1', ...process.env } : process.env;
}

const REPLAY_NICENESS = 5;
const MAX_NICENESS = 19;

/** Replay can catch up later, so with few processors it gives way to those whom a client is waiting for. */
export function prioritize(name: ServiceName, pid: number): void {
  if (name !== 'buffer-pool' && name !== 'txn') return;
  try {
    setPriority(pid, Math.min(MAX_NICENESS, getPriority() + REPLAY_NICENESS));
  } catch {
    // It has died already, or a sandbox forbids this.
  }
}
