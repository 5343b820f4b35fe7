/**
 * A client of PostgreSQL's protocol, over a socket that stays in the process. So an embedded query takes the very path
 * that a driver's does, faults included.
 *
 * The messages, the errors and the conversion of values are node-postgres's own. Its `Client` is not used: that takes
 * longer to load than a database does to start, and heeds `PG*` variables that are meant for some other server.
 */
import type { Duplex } from 'node:stream';
import { keepingAlive } from '@quintet/runtime';
import { DatabaseError, parse, serialize } from 'pg-protocol';
import type * as Message from 'pg-protocol/dist/messages.js';
import Result from 'pg/lib/result.js';
import utils from 'pg/lib/utils.js';
import type { ConnectOptions, QueryConfig, QueryResult } from './client-types.ts';
import { assignmentsOf } from './options.ts';

const COPY_NEEDS_A_DRIVER = 'COPY with STDIN or STDOUT needs a driver: connect one to the URL that listen() gives';

/** What has been sent, and is answered up to the next ReadyForQuery. */
interface Request {
  readonly rowMode?: QueryConfig['rowMode'];
  readonly isExtended?: boolean;
  readonly bytes: Buffer;
  /** That of the statement which is running, and that of the last one which has ended. */
  partial?: Result | undefined;
  complete?: Result | undefined;
  error?: unknown;
  settle(): void;
}

export class WireSession {
  /** `I` when idle, `T` in a transaction, and `E` in one that has failed. */
  status = 'I';
  /** The first has been sent. The others wait, since an error in COPY would make the server take them for its data. */
  readonly #requests: Request[] = [];
  #endReason: Error | undefined;

  static async open(socket: Duplex, options: ConnectOptions, explainLoss: () => Error): Promise<WireSession> {
    const { user = 'postgres', database = 'postgres', settings } = options;
    const session = new WireSession(socket, options, explainLoss);
    try {
      const parameters = { ...Object.fromEntries(assignmentsOf(settings)), user, database };
      Object.entries(parameters).flat().forEach(checkText);
      await session.#send({ bytes: serialize.startup(parameters) });
    } catch (error) {
      socket.destroy();
      throw error;
    }
    return session;
  }

  private constructor(
    private readonly socket: Duplex,
    private readonly listeners: ConnectOptions,
    explainLoss: () => Error,
  ) {
    void parse(socket, (message) => this.#receive(message));
    socket.on('end', () => socket.destroy());
    socket.on('close', () => {
      this.#endReason ??= explainLoss();
      for (const request of this.#requests.splice(0)) {
        request.error ??= this.#endReason;
        request.settle();
      }
    });
  }

  get isOpen(): boolean {
    return !this.#endReason && !this.socket.destroyed;
  }

  async query<Row>({ text, values = [], rowMode }: QueryConfig): Promise<QueryResult<Row>> {
    checkText(text);
    const isExtended = values.length > 0;
    const bytes = isExtended ? extendedQuery(text, values) : serialize.query(text);
    try {
      const { command, rowCount, oid, rows, fields } = await this.#send({ bytes, isExtended, rowMode });
      return { command, rowCount, oid, rows: rows as Row[], fields };
    } catch (error) {
      // Its stack is that of the socket's callback. This one leads to the caller.
      if (error instanceof DatabaseError) Error.captureStackTrace(error);
      throw error;
    }
  }

  /** Resolves once the server has ended the session, after the queries before. */
  async close(): Promise<void> {
    await this.#send({ bytes: serialize.end() }).catch(() => undefined);
  }

  #send({ bytes, isExtended = false, rowMode }: Pick<Request, 'bytes' | 'isExtended' | 'rowMode'>): Promise<Result> {
    const answered = new Promise<Result>((resolve, reject) => {
      if (this.#endReason) return reject(this.#endReason);
      const request: Request = {
        bytes,
        isExtended,
        rowMode,
        partial: undefined,
        complete: undefined,
        error: undefined,
        settle: () => (request.error ? reject(request.error) : resolve(request.complete ?? new Result(undefined))),
      };
      if (this.#requests.push(request) === 1) this.#write(request.bytes);
    });
    return keepingAlive(answered);
  }

  #write(bytes: Buffer): void {
    if (this.socket.writable) this.socket.write(bytes);
  }

  #receive(message: Message.BackendMessage): void {
    const request = this.#requests[0];
    if (message.name === 'notice') tell(this.listeners.onNotice, message as Message.NoticeMessage);
    else if (message.name === 'notification') {
      tell(this.listeners.onNotification, message as Message.NotificationResponseMessage);
    } else if (message instanceof DatabaseError && message.severity === 'FATAL') this.#endReason = message;
    else if (request) {
      try {
        this.#answer(request, message);
      } catch (error) {
        request.error ??= error;
      }
    }
  }

  #answer(request: Request, message: Message.BackendMessage): void {
    switch (message.name) {
      case 'rowDescription':
        request.partial = new Result(request.rowMode);
        return request.partial.addFields((message as Message.RowDescriptionMessage).fields);
      case 'dataRow':
        return void request.partial!.rows.push(request.partial!.parseRow((message as Message.DataRowMessage).fields));
      case 'commandComplete':
        request.complete = request.partial ?? new Result(request.rowMode);
        request.partial = undefined;
        return request.complete.addCommandComplete(message as Message.CommandCompleteMessage);
      case 'copyInResponse':
        this.#write(serialize.copyFail(COPY_NEEDS_A_DRIVER));
        // The server has passed over the Sync that came with the query.
        if (request.isExtended) this.#write(serialize.sync());
        throw copyRefusal();
      case 'copyOutResponse':
        throw copyRefusal();
      case 'error':
        throw message;
      case 'readyForQuery':
        this.status = (message as Message.ReadyForQueryMessage).status;
        this.#requests.shift();
        if (this.#requests[0]) this.#write(this.#requests[0].bytes);
        return request.settle();
      default:
    }
  }
}

function extendedQuery(text: string, values: readonly unknown[]): Buffer {
  if (values.length > 0xffff) throw new RangeError('a statement can have at most 65535 parameters');
  return Buffer.concat([
    serialize.parse({ text }),
    serialize.bind({ values: values.map(utils.prepareValue) }),
    serialize.describe({ type: 'P' }),
    serialize.execute(),
    serialize.sync(),
  ]);
}

/** The protocol ends a text with a zero, so one inside would cut it short. */
function checkText(text: unknown): void {
  if (typeof text !== 'string') throw new TypeError(`a string was expected, and not ${typeof text}`);
  if (text.includes('\0')) throw new TypeError('SQL, names and settings cannot hold the character U+0000');
}

function copyRefusal(): DatabaseError {
  return Object.assign(new DatabaseError(COPY_NEEDS_A_DRIVER, 0, 'error'), { severity: 'ERROR', code: '0A000' });
}

/** From outside the parser, which a listener that throws would leave in the middle of a message. */
function tell<Event>(listener: ((event: Event) => void) | undefined, event: Event): void {
  if (listener) void Promise.resolve(event).then(listener);
}
