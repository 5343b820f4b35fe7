import type { SessionCatalog } from '@quintet/catalog';
import type { Transaction } from '@quintet/concurrency';
import type { Clock, Settings } from '@quintet/runtime';
import type { Environment } from '@quintet/types';
import type { SessionSequences } from './system/session-sequences.ts';

export interface SettingsAccess extends Settings {
  /** As SHOW prints it, or undefined if there is no such setting. */
  find(spelling: string): string | undefined;
  /** Without `text`, resets it. */
  set(spelling: string, text: string | undefined, local: boolean): void;
}

/** What built-in functions may know of the session. Every `Environment` that reaches them is one of these. */
export interface SessionEnvironment extends Environment {
  readonly catalog: SessionCatalog;
  readonly settings: SettingsAccess;
  readonly sequences: SessionSequences;
  readonly transaction: Transaction;
  readonly clock: Clock;
  readonly pid: number;
  readonly user: string;
  /** In microseconds since 2000, as timestamps are. */
  readonly statementStart: number;
}
