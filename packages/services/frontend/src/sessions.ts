import type { Client, Ending, Engine, Link, Session } from '@quintet/commands';
import type { ServiceHost } from '@quintet/rpc';
import { type Lifetime, SqlError, toSqlError } from '@quintet/runtime';
import { WATCH_INTERVAL_MS, Watchdog } from './watchdog.ts';

export interface Admission {
  readonly session: Session;
  readonly watchdog: Watchdog;
  /** What a cancel request must quote. */
  readonly secret: number;
  /** Closes the session, on which no task may be running. A client that has said goodbye needs no `reason`. */
  leave(reason: SqlError | undefined): Promise<void>;
}

const CLIENT_LOST = 'connection to client lost';

export function clientLost(): SqlError {
  return new SqlError('admin_shutdown', CLIENT_LOST);
}

function endingBy(reason: SqlError | undefined): Ending {
  if (!reason) return 'orderly';
  if (reason.message === CLIENT_LOST) return 'abandoned';
  return reason.condition === 'admin_shutdown' ? 'killed' : 'fatal';
}

/** Everybody who is connected. Those who come while the frontend is starting wait for it. */
export class Sessions {
  readonly #admitted = new Map<Link, Admission | undefined>();
  #closing = false;
  /** Each gives true once it waits no more. */
  #whenOneLeaves: (() => boolean)[] = [];
  #engine: Engine | undefined;
  readonly #whenOpen = new Set<(engine: Engine) => void>();

  constructor(
    private readonly host: Pick<ServiceHost, 'settings' | 'logger' | 'randomInt'>,
    private readonly lifetime: Lifetime,
  ) {}

  /** The frontend has finished starting. */
  open(engine: Engine, isWalAway: () => boolean): void {
    this.#engine = engine;
    for (const admit of this.#whenOpen) admit(engine);
    this.#whenOpen.clear();
    this.lifetime.every(WATCH_INTERVAL_MS, () => {
      const walIsAway = isWalAway();
      for (const admission of this.#admitted.values()) admission?.watchdog.look(walIsAway);
    });
  }

  get count(): number {
    return this.#admitted.size;
  }

  whenOpen(): Engine | Promise<Engine> {
    return this.#engine ?? this.#awaitEngine();
  }

  /** For a client that the gate has let through. */
  async admit(owner: Link, parameters: ReadonlyMap<string, string>, client: Client): Promise<Admission> {
    const engine = this.#engine ?? (await this.#awaitEngine());
    if (this.#closing) throw new SqlError('cannot_connect_now', 'the database system is shutting down');
    const { settings } = this.host;
    const free = settings.get('max_connections') - this.#admitted.size;
    if (free <= 0) throw new SqlError('too_many_connections', 'sorry, too many clients already');
    if (
      free <= settings.get('superuser_reserved_connections') &&
      engine.logins.find(parameters.get('user')!)?.isSuperuser === false
    ) {
      const message = 'remaining connection slots are reserved for non-replication superuser connections';
      throw new SqlError('too_many_connections', message);
    }
    this.#admitted.set(owner, undefined);
    try {
      const session = await engine.connect(parameters, client, owner);
      const admission = {
        session,
        watchdog: new Watchdog(session, owner),
        secret: this.host.randomInt(2 ** 31),
        leave: (reason: SqlError | undefined) => this.#leave(owner, session, endingBy(reason)),
      };
      this.#admitted.set(owner, admission);
      return admission;
    } catch (error) {
      this.#remove(owner);
      throw error;
    }
  }

  cancel(pid: number, secret: number): void {
    for (const admission of this.#admitted.values()) {
      if (admission?.session.pid === pid && admission.secret === secret) admission.session.cancel();
    }
  }

  /** What to tell a client about `thrown`. If it is a bug, the log hears of it too. */
  explain(thrown: unknown, session?: Session): SqlError {
    const error = toSqlError(thrown);
    if (error.condition === 'internal_error')
      this.host.logger.error({ connection: session?.pid, err: thrown }, 'a statement failed unexpectedly');
    return error;
  }

  /** Admits nobody else, and resolves once all have left but the standbys, which never would. */
  drain(): Promise<void> {
    return this.#drain(() => this.#others('but those that stream').length === 0);
  }

  /** The same, but tells them to. */
  closeAll(exception?: 'but those that stream'): Promise<void> {
    const owners = this.#others(exception);
    const drained = this.#drain(() => !owners.some((owner) => this.#admitted.has(owner)));
    const reason = new SqlError('admin_shutdown', 'terminating connection due to administrator command');
    for (const owner of owners) owner.terminate(reason);
    return drained;
  }

  #others(exception?: 'but those that stream'): Link[] {
    return [...this.#admitted].flatMap(([owner, admission]) =>
      exception && admission?.session.isStreaming ? [] : owner,
    );
  }

  #drain(isDone: () => boolean): Promise<void> {
    this.#closing = true;
    return new Promise((resolve) =>
      isDone() ? resolve() : this.#whenOneLeaves.push(() => isDone() && (resolve(), true)),
    );
  }

  #awaitEngine(): Promise<Engine> {
    return new Promise((resolve, reject) => {
      this.#whenOpen.add(resolve);
      const limitMs = this.host.settings.get('service_timeout');
      if (limitMs === 0) return;
      this.lifetime.after(limitMs, () => {
        this.#whenOpen.delete(resolve);
        reject(new SqlError('cannot_connect_now', 'the database system is starting up'));
      });
    });
  }

  async #leave(owner: Link, session: Session, ending: Ending): Promise<void> {
    try {
      await session.runner.run(session.close(ending));
    } catch (error) {
      this.host.logger.error({ connection: session.pid, err: error }, 'could not close a session');
    }
    this.#remove(owner);
  }

  #remove(owner: Link): void {
    this.#admitted.delete(owner);
    if (this.#closing) this.#whenOneLeaves = this.#whenOneLeaves.filter((isOver) => !isOver());
  }
}
