/**
 * What a frontend counts besides the use of relations, and its notes of when the other services' counters were reset.
 * All of it begins anew with the process.
 */
import type { Oid } from '@quintet/runtime';
import { Baseline } from './baseline.ts';

export interface FunctionCounters {
  calls: number;
  totalMs: number;
  /** Without the time in other functions that are counted. */
  selfMs: number;
}

/** How a session came to its end. */
export type Ending = 'orderly' | 'abandoned' | 'killed' | 'fatal';

/** Each session holds its database's, and adds to the fields. */
export class DatabaseCounters {
  commits = 0;
  rollbacks = 0;
  deadlocks = 0;
  temporaryFiles = 0;
  temporaryBytes = 0;
  lockConflicts = 0;
  snapshotConflicts = 0;
  sessions = 0;
  readonly endings: Record<Ending, number> = { orderly: 0, abandoned: 0, killed: 0, fatal: 0 };
  /** Of the sessions that have ended. */
  sessionMs = 0;
  activeMs = 0;
  idleInTransactionMs = 0;
  readonly functions = new Map<Oid, FunctionCounters>();

  /** By the wall clock. */
  constructor(readonly sinceMs: number) {}
}

export class Statistics {
  readonly #databases = new Map<Oid, DatabaseCounters>();
  readonly #baselines = new Map<string, Baseline>();

  constructor(private readonly startedMs: number) {}

  of(database: Oid): DatabaseCounters {
    if (!this.#databases.has(database)) this.#databases.set(database, new DatabaseCounters(this.startedMs));
    return this.#databases.get(database)!;
  }

  forget(database: Oid): void {
    this.#databases.delete(database);
  }

  /** For a set of counters that is kept elsewhere, by any name that tells it from the others. */
  baseline(name: string): Baseline {
    if (!this.#baselines.has(name)) this.#baselines.set(name, new Baseline());
    return this.#baselines.get(name)!;
  }
}
