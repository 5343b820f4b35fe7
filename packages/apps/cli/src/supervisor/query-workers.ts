import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { WorkerSource } from '@quintet/runtime';

/** For a frontend in a process of its own. The build puts the workers' entry point beside the chunk that has this code. */
export const QUERY_WORKERS: WorkerSource = {
  limit: Math.max(1, availableParallelism() - 1),
  start: (workerData) => new Worker(new URL('query-worker.js', import.meta.url), { workerData }),
};
