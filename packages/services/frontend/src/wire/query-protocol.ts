/**
 * The messages of an open session.
 *
 * A simple query is one message. The extended protocol splits it into Parse, Bind and Execute, which a client can
 * send in long runs without waiting. After an error, all that it sent up to the next Sync is therefore skipped.
 */
import type { ParameterInput, ResultColumn, Session } from '@quintet/commands';
import { type Oid, SqlError, type Task } from '@quintet/runtime';
import type { Sessions } from '../sessions.ts';
import { ClientMessage, type MessageReader, ProtocolViolation } from './message-reader.ts';
import type { Outbox } from './outbox.ts';
import { ALL_TEXT, type Formats, isBinary, type WireClient } from './wire-client.ts';

const STATEMENT = 'S'.charCodeAt(0);
const PORTAL = 'P'.charCodeAt(0);

export class QueryProtocol {
  /** The result formats of the portals that have any but text. */
  readonly #formats = new Map<string, Formats>();
  #skipping = false;

  constructor(
    private readonly sessions: Sessions,
    private readonly session: Session,
    private readonly reader: MessageReader,
    private readonly outbox: Outbox,
    private readonly client: WireClient,
  ) {}

  /** Answers the reader's present message. It throws only what must end the connection. */
  *handle(type: number): Task<void> {
    if (this.#skipping && type !== ClientMessage.sync) return;
    const { session, reader } = this;
    const { writer } = this.outbox;
    const endsRequest =
      type === ClientMessage.query || type === ClientMessage.sync || type === ClientMessage.functionCall;
    try {
      switch (type) {
        case ClientMessage.query:
          yield* session.query(this.#lastString());
          break;
        case ClientMessage.parse:
          yield* this.#parse();
          writer.begin('1').end();
          break;
        case ClientMessage.bind:
          yield* this.#bind();
          break;
        case ClientMessage.describe:
          if (this.#namesStatement()) this.#describeStatement(this.#lastString());
          else this.#describePortal(this.#lastString());
          break;
        case ClientMessage.execute:
          if (yield* this.#execute()) writer.begin('s').end();
          break;
        case ClientMessage.close:
          if (this.#namesStatement()) session.closeStatement(this.#lastString());
          else session.closePortal(this.#lastString());
          writer.begin('3').end();
          break;
        case ClientMessage.sync:
          reader.finish();
          this.#skipping = false;
          yield* session.sync();
          break;
        case ClientMessage.flush:
          reader.finish();
          this.outbox.due = true;
          break;
        case ClientMessage.functionCall:
          yield* this.#callFunction();
          break;
        default:
        // The rest of a COPY that has failed, which the client could not know when it sent this.
      }
    } catch (thrown) {
      this.#fail(thrown);
      if (endsRequest) yield* session.sync();
      else this.#skipping = true;
    }
    if (endsRequest) this.#ready();
  }

  #fail(thrown: unknown): void {
    const error = this.sessions.explain(thrown, this.session);
    if (error instanceof ProtocolViolation || error.isFatal) throw error;
    this.client.error('ERROR', error);
    this.session.fail(error);
  }

  #ready(): void {
    const status = this.session.transactionStatus;
    if (status === 'idle' && this.#formats.size > 0) this.#formats.clear();
    this.client.ready(status);
  }

  #parse(): Task<void> {
    const { reader } = this;
    const name = reader.string();
    const sql = reader.string();
    const types: Oid[] = [];
    for (let count = reader.uint16(); count > 0; count--) types.push((reader.int32() >>> 0) as Oid);
    reader.finish();
    return this.session.prepare(name, sql, types);
  }

  *#bind(): Task<void> {
    const { reader } = this;
    const portal = reader.string();
    const statement = reader.string();
    const parameters = this.#readParameters();
    const formats = this.#readFormats();
    reader.finish();
    yield* this.session.bind(portal, statement, parameters);

    const columns = formats.length > 1 ? this.session.describePortal(portal) : undefined;
    if (columns && columns.length !== formats.length) {
      const message = `bind message has ${formats.length} result formats but query has ${columns.length} columns`;
      throw new SqlError('protocol_violation', message);
    }
    if (formats.includes(1)) this.#formats.set(portal, formats);
    else this.#formats.delete(portal);
    this.outbox.writer.begin('2').end();
  }

  *#callFunction(): Task<void> {
    const { reader } = this;
    const routine = (reader.int32() >>> 0) as Oid;
    const args = this.#readParameters();
    const binary = reader.uint16() === 1;
    reader.finish();
    this.client.functionResult(yield* this.session.callFunction(routine, args), binary);
  }

  #readParameters(): ParameterInput[] {
    const { reader } = this;
    const formats = this.#readFormats();
    const count = reader.uint16();
    if (formats.length > 1 && formats.length !== count) {
      const message = `bind message has ${formats.length} parameter formats but ${count} parameters`;
      throw new SqlError('protocol_violation', message);
    }
    const parameters: ParameterInput[] = [];
    for (let index = 0; index < count; index++) {
      const length = reader.int32();
      if (length === -1) parameters.push(null);
      else parameters.push(isBinary(formats, index) ? reader.bytes(length) : reader.text(length));
    }
    return parameters;
  }

  #readFormats(): Formats {
    const count = this.reader.uint16();
    if (count === 0) return ALL_TEXT;
    const formats: number[] = [];
    while (formats.length < count) {
      const format = this.reader.uint16();
      if (format > 1) throw new SqlError('invalid_parameter_value', `unsupported format code: ${format}`);
      formats.push(format);
    }
    return formats;
  }

  #describeStatement(name: string): void {
    const { parameterTypes, columns } = this.session.describeStatement(name);
    const writer = this.outbox.writer.begin('t').int16(parameterTypes.length);
    for (const { oid } of parameterTypes) writer.int32(oid);
    writer.end();
    this.#describeRows(columns, ALL_TEXT);
  }

  #describePortal(name: string): void {
    this.#describeRows(this.session.describePortal(name), this.#formats.get(name) ?? ALL_TEXT);
  }

  #describeRows(columns: readonly ResultColumn[] | undefined, formats: Formats): void {
    if (columns) this.client.describeRows(columns, formats);
    else this.outbox.writer.begin('n').end();
  }

  #execute(): Task<boolean> {
    const portal = this.reader.string();
    const maxRows = this.reader.int32();
    this.reader.finish();
    this.client.formats = this.#formats.get(portal) ?? ALL_TEXT;
    return this.session.execute(portal, Math.max(0, maxRows));
  }

  #namesStatement(): boolean {
    const kind = this.reader.byte();
    if (kind !== STATEMENT && kind !== PORTAL) throw new ProtocolViolation(`invalid message subtype ${kind}`);
    return kind === STATEMENT;
  }

  #lastString(): string {
    const text = this.reader.string();
    this.reader.finish();
    return text;
  }
}
