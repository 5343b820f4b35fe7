/**
 * The sessions in which the console does its own looking, one to a database. To keep out of the way, each is
 * read-only, gives up on a lock almost at once, and lasts only seconds, so that a smart shutdown need not wait for it.
 */
import { systemClock } from '@quintet/runtime';
import type { Route } from './console-host.ts';
import { SqlConnection } from './sql-connection.ts';

export const ONLOOKER_NAME = 'quintet console';
const LIFE_MS = 3000;
const PATIENCE_MS = 3000;
const OPTIONS = {
  application_name: ONLOOKER_NAME,
  default_transaction_isolation: 'read committed',
  default_transaction_read_only: 'on',
  lock_timeout: '100ms',
  // These are a superuser's statements, which nobody's functions or operators may capture.
  search_path: 'pg_catalog',
};

export class Onlooker {
  readonly #sessions = new Map<string, SqlConnection>();

  constructor(private readonly route: () => Route) {}

  /** `sql` gives one value, in JSON. */
  async ask<T>(sql: string, parameters: readonly (string | number)[] = [], database = 'postgres'): Promise<T> {
    const session = this.#sessionIn(database);
    const timer = systemClock.after(PATIENCE_MS, () => session.close('the frontend does not answer'));
    try {
      return JSON.parse((await session.value(sql, parameters)) ?? 'null') as T;
    } finally {
      timer.cancel();
    }
  }

  leave(): void {
    for (const session of this.#sessions.values()) session.finish();
    this.#sessions.clear();
  }

  #sessionIn(database: string): SqlConnection {
    const present = this.#sessions.get(database);
    if (present && !present.isClosed) return present;
    const session = new SqlConnection(this.route(), { ...OPTIONS, database: String(database) });
    this.#sessions.set(database, session);
    systemClock.after(LIFE_MS, () => {
      if (this.#sessions.get(database) !== session) return;
      this.#sessions.delete(database);
      session.finish();
    });
    return session;
  }
}
