import type { CompressionMethod } from '@quintet/format';
import type { Notice, Oid, TimeSlice } from '@quintet/runtime';
import type { LockMode } from './locks/lock-modes.ts';

/** A connection, as the holder of locks and transactions. Settings are read when they are needed. */
export interface Backend {
  /** Zero for the server's own work, and for the keeper of a prepared transaction. */
  readonly pid: number;
  /** Relations' OIDs and advisory keys have their meaning within it. */
  readonly database: Oid;
  readonly slice: TimeSlice;
  readonly deadlockTimeoutMs: number;
  /** Zero for none. */
  readonly lockTimeoutMs: number;
  readonly synchronousCommit: boolean;
  /** For long values in columns that name no method. By default it is pglz. */
  readonly toastCompression?: CompressionMethod;
  /** Hears of each wait that outlasts the deadlock timeout, and of its end. */
  reportLongWait?(message: string, detail?: string): void;
  notice?(notice: Notice): void;
  /** Hears that somebody has begun to wait for one of its locks. */
  readonly giveWay?: ((wanted: LockMode) => void) | undefined;
}
