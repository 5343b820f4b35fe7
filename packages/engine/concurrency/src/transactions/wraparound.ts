/**
 * Keeps new ids from catching up with old ones. Transaction ids and multixact ids each lie on a circle, of which only
 * half is the past. A tuple that named an id from before that half would seem to come from the future.
 *
 *     oldest                                        warning      refusal   half way round
 *       |---------------------------------------------|------------|----------|
 *                                               40 million left  3 million left
 *
 * VACUUM moves the oldest id forward by freezing, and the pages of the commit log before it can then go.
 */
import { clogTruncateRecord } from '@quintet/format';
import { type Lsn, type Oid, SqlError, type Xid } from '@quintet/runtime';
import type { Backend } from '../backend.ts';
import type { Inheritance, WalWriter } from '../cluster.ts';

const HALF_CIRCLE = 2 ** 31 - 1;
export const WARNING_AGE = HALF_CIRCLE - 40_000_000;
export const REFUSAL_AGE = HALF_CIRCLE - 3_000_000;

const HINT =
  'Run VACUUM in that database. You might also need to end old transactions, or to commit or roll back old prepared ones.';

/** A bound on what a heap's tuples name: no id of either kind is older. */
export interface FrozenIds {
  /** With its epoch. */
  readonly xid: number;
  readonly multiXact: number;
}

/** What the engine above knows, and wants to hear. */
export interface WraparoundWatcher {
  nameOf(database: Oid): string | undefined;
  /** Ids have aged suddenly, or are running out. */
  urge(): void;
}

const WORDING = {
  xid: { commands: 'commands', within: (left: number) => `within ${left} transactions` },
  multiXact: {
    commands: 'commands that generate new MultiXactIds',
    within: (left: number) => `before ${left} more MultiXactIds are used`,
  },
};

export class Wraparound {
  watcher: WraparoundWatcher | undefined;
  /** With its epoch. */
  oldestXid: number;
  oldestXidDatabase: Oid;
  /** Txn knows the present limits once it has replayed this far. */
  lsn: Lsn;

  constructor(
    private readonly wal: WalWriter,
    inheritance: Inheritance,
  ) {
    this.oldestXid = inheritance.oldestXid;
    this.oldestXidDatabase = inheritance.oldestXidDatabase;
    this.lsn = wal.termStartLsn;
  }

  /** Returns whether that was a step forward. */
  advance(oldestXid: number, database: Oid): boolean {
    this.oldestXidDatabase = database;
    if (oldestXid <= this.oldestXid) return false;
    this.oldestXid = oldestXid;
    this.lsn = this.wal.insert(clogTruncateRecord((oldestXid >>> 0) as Xid, database));
    return true;
  }

  /** For one who wants an id of `age`, which is at least WARNING_AGE. The server's own work may use the last ones. */
  admit(kind: keyof FrozenIds, age: number, database: Oid, backend: Backend | undefined): void {
    this.watcher?.urge();
    const name = this.watcher?.nameOf(database);
    const culprit = name === undefined ? `database with OID ${database}` : `database "${name}"`;
    const { commands, within } = WORDING[kind];
    if (age >= REFUSAL_AGE && backend?.pid !== 0) {
      const message = `database is not accepting ${commands} to avoid wraparound data loss in ${culprit}`;
      throw new SqlError('program_limit_exceeded', message, { hint: HINT });
    }
    const message = `${culprit} must be vacuumed ${within(HALF_CIRCLE - age)}`;
    backend?.notice?.({ severity: 'WARNING', message, hint: HINT });
  }
}
