/**
 * The queries that stand in the way of replay. The writer did not know of them, so it may have removed what they need.
 * Replay can only wait for them, or have them cancelled.
 */
import type { Backend, Transaction } from '@quintet/concurrency';
import { type SnapshotConflict, xidPrecedes } from '@quintet/format';
import { INVALID_OID, type Oid, SqlError } from '@quintet/runtime';
import type { Neighbourhood, SessionActivity } from '../activity/session-activity.ts';

const DETAILS = {
  snapshot: 'User query might have needed to see row versions that must be removed.',
  lock: 'User was holding a relation lock for too long.',
  database: 'User was connected to a database that must be dropped.',
};
const HINT = 'In a moment you should be able to reconnect to the database and repeat your command.';
/** The waits of the functions that steer recovery. */
const STEERING = ['IPC:RecoveryPause', 'IPC:Promote'];

/** A rival is told to go again and again until it has. */
const counted = new WeakSet<Transaction>();

export class Conflict {
  constructor(
    private readonly cause: keyof typeof DETAILS,
    private readonly rivals: readonly SessionActivity[],
  ) {}

  get isUrgent(): boolean {
    return this.cause === 'database';
  }

  /** A cancel frees all that a statement holds, unless its transaction goes on. Then the session must end. */
  evict(): void {
    const detail = DETAILS[this.cause];
    for (const rival of this.rivals) {
      const { runner, block, environment } = rival.session;
      if (this.cause !== 'database' && !counted.has(block.current!)) environment.counters[`${this.cause}Conflicts`]++;
      if (block.current) counted.add(block.current);
      if (this.cause !== 'database' && rival.active && !block.current?.inSubtransaction) {
        runner.interrupt(
          new SqlError('serialization_failure', 'canceling statement due to conflict with recovery', { detail }),
        );
        continue;
      }
      const condition = this.cause === 'database' ? 'database_dropped' : 'serialization_failure';
      rival.terminate(
        new SqlError(condition, 'terminating connection due to conflict with recovery', { detail, hint: HINT }),
      );
    }
  }
}

function among(
  { sessions }: Neighbourhood,
  cause: keyof typeof DETAILS,
  isRival: (session: SessionActivity['session']) => boolean,
): Conflict | undefined {
  const rivals = [...sessions.values()].filter(({ session }) => isRival(session));
  return rivals.length > 0 ? new Conflict(cause, rivals) : undefined;
}

/** One that waits for replay has a snapshot, but has read no table with it. It must not wait for itself. */
function isSteering({ runner, block }: SessionActivity['session']): boolean {
  const { isolation } = block.current!;
  return (
    STEERING.includes(runner.waitEvent ?? '') &&
    isolation === 'read committed' &&
    block.current!.heldLocks().length === 0
  );
}

export function snapshotConflict(around: Neighbourhood, { database, xid }: SnapshotConflict): Conflict | undefined {
  return among(around, 'snapshot', (session) => {
    const oldest = session.block.current?.oldestInstant;
    const isConcerned = database === INVALID_OID || session.environment.database === database;
    return isConcerned && oldest !== undefined && !xidPrecedes(xid, oldest.xmin) && !isSteering(session);
  });
}

export function lockConflict(around: Neighbourhood, holders: readonly Backend[]): Conflict | undefined {
  return among(around, 'lock', ({ environment }) => holders.includes(environment));
}

export function databaseConflict(around: Neighbourhood, database: Oid): Conflict | undefined {
  return among(around, 'database', ({ environment }) => environment.database === database);
}
