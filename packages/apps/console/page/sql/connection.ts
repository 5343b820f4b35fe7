/** One SQL connection, with what it has run. It opens at its first statement, and again after it has been lost. */
import { useSyncExternalStore } from 'react';
import type { Outcome } from '../../src/protocol.ts';
import { CallFailure, link } from '../shell/link.ts';
import { Store } from '../shell/store.ts';
import { troubleOf } from '../shell/use-live.ts';

const MAX_EXCHANGES = 12;

export interface Exchange {
  readonly id: number;
  readonly sql: string;
  /** Absent while it runs. */
  readonly outcome?: Outcome;
}

interface ConnectionState {
  readonly database: string;
  /** Zero while it is closed. */
  readonly pid: number;
  readonly status: Outcome['status'];
  /** Closed by the server, and not by the user. */
  readonly wasLost: boolean;
  /** The newest comes first. */
  readonly exchanges: readonly Exchange[];
}

export class Connection extends Store<ConnectionState> {
  #id = 0;
  #lastExchange = 0;

  constructor(
    readonly name: string,
    database: string,
    /** What its editor holds. */
    public draft = '',
  ) {
    super({ database, pid: 0, status: 'closed', wasLost: false, exchanges: [] });
    link.lost.subscribe(() => link.lost.value === this.#id && this.#forget(true));
  }

  get isBusy(): boolean {
    return this.value.exchanges.some(({ outcome }) => !outcome);
  }

  async run(sql: string): Promise<Outcome> {
    const id = ++this.#lastExchange;
    this.update({ exchanges: [{ id, sql }, ...this.value.exchanges].slice(0, MAX_EXCHANGES) });
    const outcome = await this.#send(sql).catch(failedOutcome);
    const exchanges = this.value.exchanges.map((each) => (each.id === id ? { id, sql, outcome } : each));
    this.update({ exchanges, status: this.#id ? outcome.status : 'closed' });
    link.noteDeed();
    return outcome;
  }

  async open(): Promise<void> {
    if (this.#id) return;
    const { connection, pid } = await link.call('connect', { database: this.value.database, name: this.name });
    this.#id = connection;
    this.update({ pid, status: 'idle', wasLost: false });
  }

  cancel(): void {
    // If the frontend cannot be asked, hanging up still ends the wait.
    link.call('cancel', { connection: this.#id }).catch(() => this.close());
  }

  close(): void {
    if (this.#id) void link.call('disconnect', { connection: this.#id });
    this.#forget(false);
  }

  async #send(sql: string): Promise<Outcome> {
    await this.open();
    return link.call('run', { connection: this.#id, sql });
  }

  #forget(wasLost: boolean): void {
    this.#id = 0;
    this.update({ pid: 0, status: 'closed', wasLost });
  }
}

function failedOutcome(thrown: unknown): Outcome {
  const sqlstate = (thrown instanceof CallFailure && thrown.code) || '08006';
  const error = { severity: 'FATAL', sqlstate, message: troubleOf(thrown), detail: '', hint: '', position: 0 };
  return { results: [{ rows: [], rowCount: 0, notices: [], error }], status: 'closed', elapsedMs: 0 };
}

/** Their process ids, in order, and zero for those that are closed. */
export function usePids(connections: readonly Connection[]): number[] {
  const subscribe = (listener: () => void): (() => void) => {
    const ends = connections.map((connection) => connection.subscribe(listener));
    return () => ends.forEach((end) => end());
  };
  useSyncExternalStore(subscribe, () => connections.map(({ value }) => value.pid).join());
  return connections.map(({ value }) => value.pid);
}

/** Those of the SQL view. The Pages view looks through their eyes. */
export const CONNECTIONS = [
  new Connection(
    'A',
    'postgres',
    `CREATE TABLE accounts (id int PRIMARY KEY, balance int);
INSERT INTO accounts SELECT n, 100 FROM generate_series(1, 5) n;
BEGIN;
UPDATE accounts SET balance = 70 WHERE id = 1;
COMMIT;`,
  ),
  new Connection(
    'B',
    'postgres',
    `SELECT xmin, xmax, ctid, * FROM accounts;
UPDATE accounts SET balance = balance + 1 WHERE id = 1;`,
  ),
  new Connection('C', 'postgres', 'SELECT pid, state, query FROM pg_stat_activity;'),
];
