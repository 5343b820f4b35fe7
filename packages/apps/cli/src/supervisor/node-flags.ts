/** How V8 should collect each service's garbage. */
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
