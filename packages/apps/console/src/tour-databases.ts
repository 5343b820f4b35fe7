/**
 * A tour has a database to itself, which is dropped when it ends. If the server stops first, the database is left behind,
 * and the next page that opens drops it: any with such a name that no open page is using.
 */
import { randomBytes } from 'node:crypto';
import type { Route } from './console-host.ts';
import { ONLOOKER_NAME } from './onlooker.ts';
import { SqlConnection } from './sql-connection.ts';

const PREFIX = 'quintet_tour_';
const SUFFIX_BYTES = 6;
const LIST = `SELECT string_agg(datname, ' ') FROM pg_database WHERE datname ~ '^${PREFIX}[0-9a-f]{${2 * SUFFIX_BYTES}}$'`;

export class TourDatabases {
  #own: string | undefined;
  /** A page may end one tour and begin the next without waiting. */
  #last: Promise<unknown> = Promise.resolve();

  /** `inUse` is shared by all pages. */
  constructor(
    private readonly route: () => Route,
    private readonly inUse: Set<string>,
  ) {}

  begin(): Promise<string> {
    this.abandon();
    const name = (this.#own = PREFIX + randomBytes(SUFFIX_BYTES).toString('hex'));
    this.inUse.add(name);
    return this.#inTurn(async (session) => {
      await this.#sweep(session);
      await session.value(`CREATE DATABASE ${name} TEMPLATE template0`);
      return name;
    });
  }

  /** Gives up this page's database, if it has one. */
  abandon(): void {
    if (this.#own) this.inUse.delete(this.#own);
    this.#own = undefined;
  }

  /** Drops the databases that nobody has. Resolves with whether it could. */
  tidy(): Promise<boolean> {
    return this.#inTurn((session) => this.#sweep(session)).then(
      () => true,
      () => false,
    );
  }

  async #sweep(session: SqlConnection): Promise<void> {
    for (const name of (await session.value(LIST))?.split(' ') ?? []) {
      if (!this.inUse.has(name)) await session.value(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`);
    }
  }

  #inTurn<T>(work: (session: SqlConnection) => Promise<T>): Promise<T> {
    const done = this.#last.then(() => {
      const session = new SqlConnection(this.route(), { application_name: ONLOOKER_NAME, search_path: 'pg_catalog' });
      return work(session).finally(() => session.finish());
    });
    this.#last = done.catch(() => undefined);
    return done;
  }
}
