import type { TimeSlice } from '@quintet/runtime';

/** A connection, as the holder of locks and transactions. Settings are read when they are needed. */
export interface Backend {
  readonly pid: number;
  readonly slice: TimeSlice;
  readonly deadlockTimeoutMs: number;
  /** Zero for none. */
  readonly lockTimeoutMs: number;
  readonly synchronousCommit: boolean;
}
