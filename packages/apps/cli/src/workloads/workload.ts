import type { Dice } from '@quintet/runtime';
import type { Rows } from './connection.ts';

/** What a client knows of its transaction. `unknown` is for a connection that broke once COMMIT was on its way. */
export type Outcome = 'acknowledged' | 'refused' | 'unknown';

export const ISOLATION_LEVELS = ['read committed', 'repeatable read', 'serializable'] as const;
export type Isolation = (typeof ISOLATION_LEVELS)[number];

export type Query = (sql: string) => Promise<Rows>;

/** Hears of anything that a sound database cannot do. */
export type Report = (violation: string) => void;

/** One client, which connects again whenever it has to. */
export interface Actor {
  readonly dice: Dice;
  /** Runs `body` once, and commits it in one phase or in two. */
  transact(isolation: Isolation, body: (query: Query) => Promise<unknown>): Promise<Outcome>;
  /** Runs a statement outside any transaction block. It may fail with the `expected` SQLSTATEs. */
  execute(sql: string, expected?: readonly string[]): Promise<Outcome>;
}

export interface Workload {
  /** Statements that run once, in one transaction. */
  readonly schema: string;
  /** Does one piece of work, and remembers what came of it. Many run at once. */
  step(actor: Actor): Promise<void>;
  /** Checks what must hold in any one snapshot, while others are at work. It only reads. */
  audit?(query: Query): Promise<void>;
  /** Compares the database with what was remembered, once all is quiet. `queryIn` reaches another database. */
  check(query: Query, queryIn: (database: string, sql: string) => Promise<Rows>): Promise<void>;
}

/** What is wrong, if anything, with finding a transaction's work, or with not finding it. */
export function contradiction(outcome: Outcome, found: boolean): string | undefined {
  if (outcome === 'acknowledged' && !found) return 'was acknowledged, and is lost';
  if (outcome === 'refused' && found) return 'was refused, and took effect';
  return undefined;
}
