/** What a session says, as messages of PostgreSQL's protocol. */
import type { Client, Duplexing, FunctionResult, Notification, ResultColumn, Session } from '@quintet/commands';
import { AssertionFailure, type ErrorFields, type Notice, type SqlError, type Task } from '@quintet/runtime';
import {
  sendText,
  type DataType,
  type Environment,
  type Row,
  UTF8_ENCODING,
  findEncoding,
  type Value,
} from '@quintet/types';
import { noticeCode } from '../notices.ts';
import type { MessageReader } from './message-reader.ts';
import type { MessageWriter } from './message-writer.ts';
import type { Outbox } from './outbox.ts';

/** No code means text throughout, and a single code applies to every column. */
export type Formats = readonly number[];
export const ALL_TEXT: Formats = [];

const ALL_BINARY: Formats = [1];

export function isBinary(formats: Formats, index: number): boolean {
  return formats.length > 0 && formats[formats.length === 1 ? 0 : index] === 1;
}

const NO_COPY_DATA = (): never => {
  throw new AssertionFailure('there is no session to copy into');
};
const STATUS_LETTERS = { idle: 'I', 'in transaction': 'T', failed: 'E' } as const;
const FIELD_LETTERS: Readonly<Record<Exclude<keyof ErrorFields, 'code'>, string>> = {
  detail: 'D',
  hint: 'H',
  position: 'P',
  where: 'W',
  schema: 's',
  table: 't',
  column: 'c',
  dataType: 'd',
  constraint: 'n',
};

export class WireClient implements Client {
  /** Set once there is a session, which is before any row. */
  environment!: Environment;
  /** Those of the statement that is running. */
  formats = ALL_TEXT;
  readonly #writer: MessageWriter;

  constructor(
    private readonly outbox: Outbox,
    private readonly reader: MessageReader,
    private readonly readCopyData: () => Task<Buffer | undefined>,
    /** The result stops it. */
    private readonly listenToCopy: (hear: (message: Buffer | undefined) => void) => () => void,
  ) {
    this.#writer = outbox.writer;
  }

  /** For a client that will get no session. */
  static refuse(outbox: Outbox, reader: MessageReader, reason: SqlError): void {
    new WireClient(outbox, reader, NO_COPY_DATA, NO_COPY_DATA).error('FATAL', reason);
    outbox.flush();
  }

  beginRows(columns: readonly ResultColumn[]): void {
    this.describeRows(columns, (this.formats = columns[0]?.binary ? ALL_BINARY : ALL_TEXT));
  }

  describeRows(columns: readonly ResultColumn[], formats = ALL_TEXT): void {
    const writer = this.#writer.begin('T').int16(columns.length);
    for (let index = 0; index < columns.length; index++) {
      const { name, table, attnum, type, typmod } = columns[index]!;
      writer.string(name).int32(table).int16(attnum);
      // Clients are told of a domain's base type, which is one that they know how to read.
      let shown = type;
      let shownTypmod = typmod;
      for (; shown.domain; shown = shown.domain.base) shownTypmod = shown.domain.baseTypmod;
      writer.int32(shown.oid).int16(shown.disk.length).int32(shownTypmod);
      writer.int16(Number(isBinary(formats, index)));
    }
    writer.end();
  }

  row(row: Row, columns: readonly ResultColumn[]): Promise<void> | undefined {
    const writer = this.#writer.begin('D').int16(columns.length);
    for (let index = 0; index < columns.length; index++)
      this.#value(columns[index]!.type, row[index]!, isBinary(this.formats, index));
    writer.end();
    return this.outbox.flushIfFull();
  }

  functionResult({ type, value }: FunctionResult, binary: boolean): void {
    this.#writer.begin('V');
    this.#value(type, value, binary);
    this.#writer.end();
  }

  #value(type: DataType, value: Value, binary: boolean): void {
    const writer = this.#writer;
    if (value === null) writer.int32(-1);
    else if (binary && type.send !== sendText) {
      const bytes = type.send(value, this.environment);
      writer.int32(bytes.length).bytes(bytes);
    } else writer.countedText(type.format(value, this.environment));
  }

  complete(tag: string): void {
    this.#writer.begin('C').string(tag).end();
  }

  emptyQuery(): void {
    this.#writer.begin('I').end();
  }

  notice(notice: Notice): void {
    this.#report('N', notice.severity, noticeCode(notice), notice.message, notice);
    this.outbox.flush();
  }

  notification({ pid, channel, payload }: Notification): Promise<void> | undefined {
    this.#writer.begin('A').int32(pid).string(channel).string(payload).end();
    this.outbox.flush();
    return this.outbox.congestion;
  }

  error(severity: 'ERROR' | 'FATAL', error: SqlError): void {
    this.#report('E', severity, error.code, error.message, error.fields);
    this.outbox.due = true;
  }

  parameterStatus(name: string, value: string): void {
    if (name === 'client_encoding') {
      const encoding = findEncoding(value);
      this.reader.conversion = this.#writer.conversion = encoding === UTF8_ENCODING ? undefined : encoding;
    }
    this.#writer.begin('S').string(name).string(value).end();
  }

  ready(status: Session['transactionStatus']): void {
    this.#writer.begin('Z').letter(STATUS_LETTERS[status]).end();
    this.outbox.due = true;
  }

  beginCopyIn(binary: boolean, columnCount: number): () => Task<Buffer | undefined> {
    this.#beginCopy('G', binary, columnCount);
    this.outbox.flush();
    return this.readCopyData;
  }

  beginCopyOut(binary: boolean, columnCount: number): void {
    this.#beginCopy('H', binary, columnCount);
  }

  beginCopyBoth(hear: (message: Buffer | undefined) => void): Duplexing {
    this.#beginCopy('W', false, 0);
    this.outbox.flush();
    return { flush: () => this.outbox.flush(), close: this.listenToCopy(hear) };
  }

  copyData(chunk: Buffer): Promise<void> | undefined {
    this.#writer.begin('d').bytes(chunk).end();
    return this.outbox.flushIfFull();
  }

  endCopyOut(): void {
    this.#writer.begin('c').end();
  }

  #beginCopy(type: string, binary: boolean, columnCount: number): void {
    const writer = this.#writer.begin(type);
    writer.letter(binary ? '\x01' : '\0').int16(columnCount);
    for (let index = 0; index < columnCount; index++) writer.int16(Number(binary));
    writer.end();
  }

  #report(type: string, severity: string, code: string, message: string, fields: ErrorFields): void {
    const writer = this.#writer.begin(type);
    // A zero byte would end the field early, and turn the rest of it into fields of their own.
    const field = (letter: string, text: string): unknown => writer.letter(letter).string(text.replaceAll('\0', ''));
    field('S', severity);
    field('V', severity);
    field('C', code);
    field('M', message);
    for (const [name, letter] of Object.entries(FIELD_LETTERS)) {
      const value = fields[name as keyof ErrorFields];
      if (value !== undefined) field(letter, String(value));
    }
    writer.letter('\0').end();
  }
}
