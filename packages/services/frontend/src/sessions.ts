import type { Client, Engine, Link, Session } from '@quintet/commands';
import type { ServiceHost } from '@quintet/rpc';
import { SqlError, toSqlError } from '@quintet/runtime';
import type { Lease } from './links/lease.ts';

/** What clients need of a frontend that has finished starting. */
export interface Backend {
  readonly engine: Engine;
  readonly lease: Lease;
}

export interface Admission {
  readonly session: Session;
  readonly lease: Lease;
  /** What a cancel request must quote. */
  readonly secret: number;
  /** Closes the session, on which no task may be running. */
  leave(): Promise<void>;
}

/** Everybody who is connected. Those who come while the frontend is starting wait for it. */
export class Sessions {
  readonly #admitted = new Map<Link, Admission | undefined>();
  #closing = false;
  readonly #whenEmpty: (() => void)[] = [];

  constructor(
    private readonly backend: Promise<Backend>,
    private readonly host: Pick<ServiceHost, 'settings' | 'logger' | 'randomInt'>,
  ) {}

  async admit(owner: Link, parameters: ReadonlyMap<string, string>, client: Client): Promise<Admission> {
    const { engine, lease } = await this.backend;
    if (this.#closing) throw new SqlError('cannot_connect_now', 'the database system is shutting down');
    if (this.#admitted.size >= this.host.settings.get('max_connections')) {
      throw new SqlError('too_many_connections', 'sorry, too many clients already');
    }
    this.#admitted.set(owner, undefined);
    try {
      const session = await engine.connect(parameters, client, owner);
      const admission = {
        session,
        lease,
        secret: this.host.randomInt(2 ** 31),
        leave: () => this.#leave(owner, session),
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
  explain(thrown: unknown): SqlError {
    const error = toSqlError(thrown);
    if (error.condition === 'internal_error')
      this.host.logger.error({ err: thrown }, 'a statement failed unexpectedly');
    return error;
  }

  /** Admits nobody else, and resolves once all have left. */
  drain(): Promise<void> {
    this.#closing = true;
    return this.#admitted.size === 0 ? Promise.resolve() : new Promise((resolve) => this.#whenEmpty.push(resolve));
  }

  /** The same, but tells them to. */
  closeAll(): Promise<void> {
    const drained = this.drain();
    const reason = new SqlError('admin_shutdown', 'terminating connection due to administrator command');
    for (const owner of this.#admitted.keys()) owner.terminate(reason);
    return drained;
  }

  async #leave(owner: Link, session: Session): Promise<void> {
    try {
      await session.runner.run(session.close());
    } catch (error) {
      this.host.logger.error({ err: error }, 'could not close a session');
    }
    this.#remove(owner);
  }

  #remove(owner: Link): void {
    this.#admitted.delete(owner);
    if (this.#admitted.size === 0) for (const resolve of this.#whenEmpty.splice(0)) resolve();
  }
}
