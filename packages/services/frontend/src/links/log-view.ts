import type { WalWriter } from '@quintet/concurrency';
import type { LogPosition } from '@quintet/rpc';
import type { Lsn } from '@quintet/runtime';

/** The log as the frontend knows it, whether it writes or replays it. */
export interface LogView extends WalWriter {
  readonly term: number;
  /**
   * Asks a follower about the state at `lsn`, or a later one. `asOf` tells from a reply how late a state it may show,
   * for a frontend that must not see its own future.
   */
  ask<Reply>(
    lsn: Lsn,
    call: (position: LogPosition) => Promise<Reply>,
    asOf?: (reply: Reply) => number,
  ): Promise<Reply>;
}

/** Its view changes at a promotion. */
export interface HasLog {
  readonly wal: LogView;
}
