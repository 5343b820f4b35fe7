import type { Worker } from 'node:worker_threads';

/** Where the threads of parallel queries come from. Without one, every plan runs on the main thread. */
export interface WorkerSource {
  /** How many may run at once. */
  readonly limit: number;
  start(memories: readonly SharedArrayBuffer[]): Worker;
}
