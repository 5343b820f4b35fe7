/** Which segments may go. Besides the followers, the archive, the slots and those who read the log all need some. */
import { segmentOf } from '@quintet/format';
import type { StoredLog } from './stored-log.ts';

/** A reader that keeps asking never loses its place. One that stays away for this long may. */
const READER_MEMORY_MS = 5000;

export class Retention {
  /** The oldest position that was asked for in this period, and in the one before it. */
  #readFrom: [number, number] = [Infinity, Infinity];
  #periodEndMs = 0;

  constructor(private readonly log: StoredLog) {}

  noteRead(lsn: number): void {
    this.#age();
    this.#readFrom[0] = Math.min(this.#readFrom[0], lsn);
  }

  get firstNeededSegment(): number {
    const { state, durableLsn, host } = this.log;
    this.#age();
    const slots = state.slots.map(({ restartLsn }) => restartLsn || Infinity);
    const keptLsn = durableLsn - host.settings.get('wal_keep_size') * 1024 * 1024;
    const oldestLsn = Math.min(state.redoLsn, keptLsn, ...slots, ...this.#readFrom);
    return Math.min(segmentOf(oldestLsn), state.backlog?.nextSegment ?? Infinity);
  }

  #age(): void {
    const overdueMs = this.log.host.clock.monotonicMs() - this.#periodEndMs;
    if (overdueMs < 0) return;
    this.#readFrom = [Infinity, overdueMs < READER_MEMORY_MS ? this.#readFrom[0] : Infinity];
    this.#periodEndMs += overdueMs + READER_MEMORY_MS;
  }
}
