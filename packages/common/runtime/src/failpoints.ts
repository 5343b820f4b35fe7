/**
 * Failpoints: named steps at which a fault can be made to strike, however briefly the step lasts.
 *
 *     const lsn = wal.insert(commitRecord(end));
 *     failpoints.reach('commit.logged');
 *
 * A service is handed its `Failpoints` as it is handed its clock. They do nothing until a trap is set, and only the
 * one who hands them in can set one. A trap can end or hold up a process. It can never make it skip a step.
 */

export interface Failpoint {
  readonly service: 'frontend' | 'wal' | 'storage' | 'buffer-pool' | 'txn';
  /** The state of things at that moment. */
  readonly description: string;
  /** The frontend sends the log in batches, so a crash would lose this step. It lets the log end exactly here instead. */
  readonly endsLog?: true;
}

const at = (service: Failpoint['service'], description: string): Failpoint => ({ service, description });
const logEndsAt = (description: string): Failpoint => ({ ...at('frontend', description), endsLog: true });

export const FAILPOINTS = {
  'commit.logged': at('frontend', 'The commit record is made, and has not been sent.'),
  'commit.received': at('wal', 'A batch of the log has been accepted, and is not written.'),
  'commit.written': at('wal', 'A batch of the log is written, and not synced.'),
  'commit.synced': at('wal', 'A batch of the log is durable, and not acknowledged.'),
  'commit.acknowledged': at('frontend', 'The transaction has committed, and the client has not heard.'),

  'prepare.logged': at('frontend', 'The PREPARE record is made, and has not been sent.'),
  'prepare.acknowledged': at('frontend', 'The transaction is prepared, and the client has not heard.'),
  'prepare.saved': at('storage', 'A checkpoint has changed `pg_twophase`, and txn has not heard.'),
  'prepare.finished': at('frontend', 'A prepared transaction has ended, and the client has not heard.'),

  'checkpoint.begun': at('frontend', 'The redo point is chosen, and nothing is flushed.'),
  'checkpoint.pages-written': at('buffer-pool', 'The dirty pages are written, and not synced.'),
  'checkpoint.clog-written': at('txn', 'The commit log is written, and not synced.'),
  'checkpoint.synced': at('storage', 'The files are synced, and the caller has not heard.'),
  'checkpoint.flushed': at('frontend', 'All is flushed, and the checkpoint has no record.'),
  'checkpoint.logged': at('frontend', 'The record is durable, and `pg_control` names the last checkpoint.'),
  'checkpoint.control-written': at('storage', '`pg_control` names the checkpoint, and the frontend has not heard.'),
  'checkpoint.recycling': at('wal', 'The new redo point is saved, and the old segments remain.'),

  'page-write.received': at('storage', 'Pages have arrived, and their log may not be durable.'),
  'page-write.partial': at('storage', 'One run of pages in a request is written, and later ones are not.'),
  'page-write.acknowledged': at('buffer-pool', 'Pages are written, and not synced.'),

  'split.divided': logEndsAt('A B-tree page is split, and the new half has no downlink.'),
  'split.linked': logEndsAt('The new half has its downlink.'),

  'vacuum.pruned': logEndsAt('Dead rows are pruned, and the indexes still point at their lines.'),
  'vacuum.index-cleaned': logEndsAt('One index is cleaned, and any later ones are not.'),
  'vacuum.lines-freed': logEndsAt("One page's dead lines are freed, and the maps do not say so."),

  'truncation.logged': logEndsAt('A relation is cut in the log, and its files are whole.'),
  'truncation.fork-cut': at('storage', "One of a relation's forks is cut, and any later ones are not."),
} satisfies Record<string, Failpoint>;

export type FailpointName = keyof typeof FAILPOINTS;

/** What can be done to a client's commit. The frontend carries these out itself, where a trap springs. */
export type CommitFault = 'serialization-failure' | 'lost-commit-reply';

export interface Trap {
  readonly point: FailpointName | CommitFault;
  /** How many to let pass before it first springs. */
  readonly skip: number;
  /** How often it springs before it is gone. */
  readonly times: number;
  /** If set, it is only for the sessions that have this `application_name`. */
  readonly applicationName?: string | undefined;
}

export class Failpoints {
  readonly #traps = new Set<{ readonly trap: Trap; readonly spring: () => void; reached: number }>();

  get hasTraps(): boolean {
    return this.#traps.size > 0;
  }

  /** Returns whether a trap sprang. */
  reach(point: Trap['point'], applicationName?: string): boolean {
    if (this.#traps.size === 0) return false;
    for (const entry of this.#traps) {
      const { trap } = entry;
      if (trap.point !== point || (trap.applicationName ?? applicationName) !== applicationName) continue;
      if (++entry.reached <= trap.skip) continue;
      if (entry.reached >= trap.skip + trap.times) this.#traps.delete(entry);
      entry.spring();
      return true;
    }
    return false;
  }

  /** `spring` is called in the midst of the step. Returns a function that takes the trap away. */
  set(trap: Trap, spring: () => void): () => void {
    const entry = { trap, spring, reached: 0 };
    this.#traps.add(entry);
    return () => void this.#traps.delete(entry);
  }
}
