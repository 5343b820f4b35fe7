import type { CompressionMethod } from '@quintet/format';
import type { Notice, Oid, TemporaryFiles, TimeSlice } from '@quintet/runtime';
import type { LockMode } from './locks/lock-modes.ts';
import type { RemoteCommitLevel } from './replication/standbys.ts';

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
  /** What its commits wait for if there are synchronous standbys. */
  readonly remoteCommitLevel?: RemoteCommitLevel | undefined;
  /** For long values in columns that name no method. By default it is pglz. */
  readonly toastCompression?: CompressionMethod;
  /** Hears of each wait that outlasts the deadlock timeout, and of its end. */
  reportLongWait?(message: string, detail?: string): void;
  /** Hears that it is the one to give way in a deadlock. */
  noteDeadlock?(): void;
  /** For its sorts, if they are to be counted as its own. */
  readonly temporaryFiles?: TemporaryFiles;
  notice?(notice: Notice): void;
  /** Hears that somebody has begun to wait for one of its locks. */
  readonly giveWay?: ((wanted: LockMode) => void) | undefined;
}

/** For work that belongs to no session. */
export function serverBackend(slice: TimeSlice, database: Oid): Backend {
  return { pid: 0, database, slice, deadlockTimeoutMs: 1000, lockTimeoutMs: 0, synchronousCommit: true };
}
