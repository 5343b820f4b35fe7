/** A database inside the program that uses it. `docs/embedded.md` is the guide. */
import type { ExtensionModule } from '@quintet/frontend';
import { MemoryFileSystem } from '@quintet/runtime';
import { EmbeddedServer } from '../embedded/embedded-server.ts';
import { connectionUrl } from '../hosting.ts';
import type {
  Connection,
  ConnectOptions,
  Queryable,
  QueryConfig,
  QueryResult,
  Settings,
  TransactionOptions,
} from './client-types.ts';
import type { Faults } from './fault-types.ts';
import { faultsOver } from './faults.ts';
import { type Home, homeInFolder, homeInMemory, homeOfCopy } from './homes.ts';
import { assignmentsOf, checkOptions, checkWhole } from './options.ts';
import { SessionPool, Turnstile } from './session-pool.ts';
import { connectionOver, inTransaction, queryConfig, templateConfig } from './statements.ts';
import { WireSession } from './wire-session.ts';

export interface OpenOptions {
  /** The data folder, which is created if need be. Without it, the database lives in memory. */
  readonly data?: string | undefined;
  /** As `quintet start -c` takes them. */
  readonly settings?: Settings | undefined;
  /** Modules for `CREATE EXTENSION` to find. */
  readonly extensions?: readonly ExtensionModule[] | undefined;
}

/** They choose ports for `quintet start`, and would do nothing here. */
const PORT_SETTINGS = ['port', 'grpc_port', 'admin_port'];

export class Quintet implements Queryable, AsyncDisposable {
  /** Breaks this database on purpose, to test what uses it. */
  readonly faults: Faults;
  readonly #home: Home;
  readonly #server: EmbeddedServer;
  readonly #pool = new SessionPool(() => this.#openSession({}));
  /** They queue apart, so that a transaction's callback can always make a query on the side. */
  readonly #queries: Turnstile;
  readonly #transactions: Turnstile;
  #url: Promise<string> | undefined;
  #closed: Promise<void> | undefined;

  /** Opens a new database in memory, or the one in a folder. The latter keeps the process alive until it is closed. */
  static async open(options: string | OpenOptions = {}): Promise<Quintet> {
    const { data, settings, extensions }: OpenOptions =
      typeof options === 'string' ? { data: options } : checkOptions(options, ['data', 'settings', 'extensions']);
    const assignments = assignmentsOf(settings);
    const [port] = assignments.find(([name]) => PORT_SETTINGS.includes(name.toLowerCase())) ?? [];
    if (port) throw new TypeError(`"${port}" is a setting of "quintet start": call listen({ port }) instead`);
    const modules = extensions && [...extensions];
    const home = await (data === undefined ? homeInMemory(assignments) : homeInFolder(data, assignments));
    return Quintet.#start({ ...home, extensions: modules }, false);
  }

  static async #start(home: Home, isFreshCopy: boolean): Promise<Quintet> {
    const server = new EmbeddedServer({ ...home, isFreshCopy });
    try {
      await server.start();
    } catch (error) {
      home.leave();
      throw error;
    }
    return new Quintet(home, server);
  }

  private constructor(home: Home, server: EmbeddedServer) {
    this.#home = home;
    this.#server = server;
    this.faults = faultsOver(server.admin);
    // The last third is left to `connect` and to drivers.
    const share = Math.max(1, Math.floor(home.settings.get('max_connections') / 3));
    this.#queries = new Turnstile(share);
    this.#transactions = new Turnstile(share);
  }

  /**
   * Runs a statement in a transaction of its own, with `values` for `$1`, `$2` and so on. Without values the text may
   * hold several statements, and the last gives the result. Calls that overlap run at once, each in its own session.
   */
  async query<Row = Record<string, unknown>>(
    query: string | QueryConfig,
    values?: readonly unknown[],
  ): Promise<QueryResult<Row>> {
    const config = queryConfig(query, values);
    return await this.#borrow(this.#queries, (session) => queryAlone<Row>(session, config));
  }

  /** The same, as a template's tag. What is interpolated is sent as a parameter, and never becomes SQL. */
  readonly sql: Queryable['sql'] = async (strings, ...values) => await this.query(templateConfig(strings, values));

  /** Runs `work` in a session of its own. Commits if it resolves, and rolls back if it throws. */
  transaction<T>(work: (transaction: Queryable) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    return this.#borrow(this.#transactions, (session) => inTransaction(session, work, options));
  }

  /** Opens a session that is the caller's alone. */
  async connect(options: ConnectOptions = {}): Promise<Connection> {
    checkOptions(options, ['database', 'user', 'settings', 'onNotice', 'onNotification']);
    return connectionOver(await this.#openSession(options));
  }

  /** Takes connections from any driver, on loopback, and resolves with their URL. Without a port it picks a free one, once. */
  async listen(options: { readonly port?: number | undefined } = {}): Promise<string> {
    const { port = 0 } = checkOptions(options, ['port']);
    checkWhole('port', port, 0, 65535);
    this.#checkOpen();
    const bind = async (): Promise<string> => connectionUrl(this.#home.settings, await this.#server.door.listen(port));
    if (port !== 0) return bind();
    return (this.#url ??= bind().catch((error: unknown) => {
      this.#url = undefined;
      throw error;
    }));
  }

  /**
   * Makes an independent copy of a database in memory, with all that is committed in it. The two share each page until
   * one of them changes it. The copy has its own sessions and faults, and must be closed too.
   */
  async fork(): Promise<Quintet> {
    this.#checkOpen();
    const { files } = this.#home;
    if (!(files instanceof MemoryFileSystem)) throw new Error('only a database in memory can be forked');
    return Quintet.#start(homeOfCopy(this.#home, await this.#server.atRest(() => files.fork())), true);
  }

  /** Ends every session, as a fast shutdown does, and lets go of the folder, the ports and all timers. */
  close(): Promise<void> {
    this.#pool.close();
    return (this.#closed ??= this.#server.stop().finally(() => this.#home.leave()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #borrow<T>(turnstile: Turnstile, work: (session: WireSession) => Promise<T>): Promise<T> {
    return turnstile.admit(() => this.#pool.lend(work));
  }

  async #openSession(options: ConnectOptions): Promise<WireSession> {
    this.#checkOpen();
    // The last words are those of node-postgres, which programs look for.
    const explainLoss = (): Error => this.#whyClosed() ?? new Error('Connection terminated unexpectedly');
    return WireSession.open(this.#server.door.connect(), options, explainLoss);
  }

  #checkOpen(): void {
    const error = this.#whyClosed();
    if (error) throw error;
  }

  #whyClosed(): Error | undefined {
    const { failure } = this.#server;
    if (failure) return new Error(`the database has stopped: ${String(failure.reason)}`, { cause: failure.reason });
    return this.#closed && new Error('the database is closed');
  }
}

/** The session goes to the next caller, who must not find itself inside somebody else's transaction. */
async function queryAlone<Row>(session: WireSession, config: QueryConfig): Promise<QueryResult<Row>> {
  try {
    const result = await session.query<Row>(config);
    if (session.status === 'I') return result;
    throw new Error('the query left a transaction open, which has been rolled back: use transaction() or connect()');
  } finally {
    if (session.status !== 'I') await session.query({ text: 'ROLLBACK' }).catch(() => undefined);
  }
}
