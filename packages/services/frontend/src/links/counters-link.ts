import type { ServiceCounters } from '@quintet/concurrency';
import { isTransient, type ServiceHost } from '@quintet/rpc';
import type { Lifetime } from '@quintet/runtime';
import type { CheckpointLog } from './checkpoint-log.ts';

/** A service that is paused or cut off neither answers nor fails. */
const PATIENCE_MS = 3000;

type Answer<Method extends keyof ServiceCounters> = ServiceCounters[Method] extends () => infer Result ? Result : never;

/** Asks each service for its counters, once. */
export class CountersLink implements ServiceCounters {
  constructor(
    private readonly peers: ServiceHost['peers'],
    private readonly lifetime: Lifetime,
    readonly checkpoints: CheckpointLog,
  ) {}

  async ofWal(): Answer<'ofWal'> {
    const answer = await this.#unlessAway(this.peers.wal.getWalStatistics({}));
    return answer && { startedMs: answer.startedMs, counters: answer.counters! };
  }

  async ofBufferPool(): Answer<'ofBufferPool'> {
    const answer = await this.#unlessAway(this.peers.bufferPool.getBufferPoolStatistics({}));
    return answer && { startedMs: answer.startedMs, counters: answer.counters! };
  }

  async ofSlrus(): Answer<'ofSlrus'> {
    const answer = await this.#unlessAway(this.peers.txn.getTxnStatistics({}));
    if (!answer) return undefined;
    const { startedMs, commitLog, multiXactOffsets, multiXactMembers } = answer;
    return {
      Xact: { startedMs, counters: commitLog! },
      MultiXactOffset: { startedMs, counters: multiXactOffsets! },
      MultiXactMember: { startedMs, counters: multiXactMembers! },
    };
  }

  async ofChecksums(): Answer<'ofChecksums'> {
    const answer = await this.#unlessAway(this.peers.storage.getStorageStatistics({}));
    return answer && { startedMs: answer.startedMs, counters: answer.checksumFailures };
  }

  #unlessAway<T>(call: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      const timer = this.lifetime.after(PATIENCE_MS, () => resolve(undefined));
      void call
        .then(resolve, (error: unknown) => (isTransient(error) ? resolve(undefined) : reject(error)))
        .finally(timer.cancel);
    });
  }
}
