/** The gRPC SQL API. Each call is a session, which runs its requests in order. */
import type { Link, Session } from '@quintet/commands';
import {
  type Endpoint,
  endpointFor,
  type Event,
  type Receiver,
  required,
  RpcError,
  type Sender,
  type SessionRequest,
  SqlServiceDefinition,
  type Statement,
  Status,
} from '@quintet/rpc';
import { type SqlError, type Task, waitFor } from '@quintet/runtime';
import { clientLost, type Sessions } from '../sessions.ts';
import { EventClient } from './event-client.ts';
import { checkedText, toParameter } from './values.ts';

const MAX_QUEUED_REQUESTS = 1024;
const DEFAULT_OPTIONS = { user: 'postgres', database: 'postgres' };

export function sqlEndpoint(sessions: Sessions): Endpoint {
  return endpointFor(SqlServiceDefinition, {
    execute: (sender) => new SqlCall(sessions, sender),
    session: (sender) => new SqlCall(sessions, sender),
  });
}

class SqlCall implements Receiver<SessionRequest>, Link {
  readonly #client: EventClient;
  readonly #queue: Statement[] = [];
  #started = false;
  #inputEnded = false;
  #doom: SqlError | undefined;
  #wake: (() => void) | undefined;

  constructor(
    private readonly sessions: Sessions,
    private readonly sender: Sender<{ events: Event[] }>,
  ) {
    this.#client = new EventClient(sender);
  }

  message({ statement, options }: SessionRequest): void {
    if (this.#started && Object.keys(options).length > 0) {
      throw new RpcError(Status.invalidArgument, 'only the first request of a session may have options');
    }
    if (this.#queue.push(required(statement, 'statement')) > MAX_QUEUED_REQUESTS) {
      throw new RpcError(Status.resourceExhausted, `more than ${MAX_QUEUED_REQUESTS} requests are waiting`);
    }
    if (!this.#started) void this.#serve(new Map(Object.entries({ ...DEFAULT_OPTIONS, ...options })));
    this.#started = true;
    this.#wake?.();
  }

  end(error?: RpcError): void {
    this.#inputEnded = true;
    if (error) this.terminate(clientLost());
    if (!this.#started) this.sender.close();
    this.#wake?.();
  }

  terminate(reason: SqlError): void {
    this.#doom ??= reason;
    this.#client.admission?.session.runner.interrupt(reason);
    this.#wake?.();
  }

  hangUp(reason?: SqlError): void {
    this.#client.hangUp(reason);
    this.terminate(reason ?? clientLost());
  }

  async #serve(parameters: ReadonlyMap<string, string>): Promise<void> {
    const client = this.#client;
    try {
      const { session } = (client.admission = await this.sessions.admit(this, parameters, client));
      for (let statement; (statement = await this.#nextStatement());) {
        await session.runner.run(this.#run(session, statement));
      }
    } catch (thrown) {
      client.error('FATAL', this.sessions.explain(thrown));
      void client.flush();
    }
    await client.admission?.leave();
    this.sender.close();
  }

  async #nextStatement(): Promise<Statement | undefined> {
    while (this.#queue.length === 0 && !this.#inputEnded && !this.#doom) {
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (this.#doom) throw this.#doom;
    return this.#queue.shift();
  }

  *#run(session: Session, { sql, parameters }: Statement): Task<void> {
    const client = this.#client;
    try {
      if (parameters.length === 0) yield* session.query(checkedText(sql));
      else {
        yield* session.prepare('', checkedText(sql), []);
        yield* session.bind('', '', parameters.map(toParameter));
        const columns = session.describePortal('');
        if (columns) client.beginRows(columns);
        yield* session.execute('', 0);
        yield* session.sync();
      }
    } catch (thrown) {
      const error = this.sessions.explain(thrown);
      if (error.isFatal) throw error;
      client.error('ERROR', error);
      session.fail();
      yield* session.sync();
    }
    client.ready(session.transactionStatus);
    const congestion = client.flush();
    if (congestion) yield* waitFor(congestion, 'Client:ClientWrite');
  }
}
