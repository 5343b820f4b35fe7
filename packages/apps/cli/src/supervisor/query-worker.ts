/** The entry point of a thread that helps with parallel queries. */
import { parentPort, workerData } from 'node:worker_threads';
import { runQueryWorker } from '@quintet/frontend';

runQueryWorker(parentPort!, workerData as SharedArrayBuffer[]);
