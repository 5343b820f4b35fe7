/**
 * Rows in the binary format, whose numbers are in network order.
 *
 *     header    | signature (11) | flags (4) | length of the extension (4) | extension |
 *     row       | fields (2) | for each: length, or -1 for null (4) | the type's binary form |
 *     trailer   | -1 (2) |
 */
import { SqlError } from '@quintet/runtime';
import { type Environment, type Field, type Row, checkedMember } from '@quintet/types';
import { badFormat } from './fields.ts';
import type { CopiedColumn, InputPlace, RowReader, RowWriter } from './formats.ts';

const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1');
const WITH_OIDS = 1 << 16;
const NULL_LENGTH = -1;
const TRAILER = -1;
const MAX_FIELD_BYTES = 2 ** 30 - 1;

/** Asks for so many bytes, and is given fewer only at the end of the input. Or it hands over a row. */
type Parser = Generator<number | Row, void, Buffer>;

export class BinaryRowReader implements RowReader {
  ended = false;
  lineNumber = 0;
  #column: string | undefined;
  #bytes: Buffer = Buffer.alloc(0);
  #position = 0;
  /** Chunks are joined only once they are enough, or a large field would be copied again and again. */
  #arrived: Buffer[] = [];
  #available = 0;
  #inputEnded = false;
  readonly #parser = this.#parse();
  #wanted = 0;

  constructor(
    private readonly columns: readonly Field[],
    private readonly env: Environment,
  ) {}

  get place(): InputPlace {
    return { lineNumber: this.lineNumber, column: this.#column };
  }

  push(chunk: Buffer | undefined): void {
    if (chunk) this.#arrived.push(Buffer.from(chunk));
    else this.#inputEnded = true;
    this.#available += chunk?.length ?? 0;
  }

  next(): Row | undefined {
    while (!this.ended && (this.#available >= this.#wanted || this.#inputEnded)) {
      const { value } = this.#parser.next(this.#take(Math.min(this.#wanted, this.#available)));
      this.#wanted = typeof value === 'number' ? value : 0;
      if (value === undefined) this.ended = true;
      else if (typeof value !== 'number') return value;
    }
    return undefined;
  }

  #take(length: number): Buffer {
    if (this.#position + length > this.#bytes.length) {
      this.#bytes = Buffer.concat([this.#bytes.subarray(this.#position), ...this.#arrived]);
      this.#position = 0;
      this.#arrived = [];
    }
    this.#available -= length;
    return this.#bytes.subarray(this.#position, (this.#position += length));
  }

  *#parse(): Parser {
    yield* parseHeader();
    for (;;) {
      this.lineNumber++;
      const head = yield 2;
      if (head.length < 2) return;
      const count = head.readInt16BE();
      if (count === TRAILER) break;
      if (count !== this.columns.length)
        throw badFormat(`row field count is ${count}, expected ${this.columns.length}`);

      const row: Row = [];
      for (const { name, type, typmod } of this.columns) {
        this.#column = name;
        const length = whole(yield 4, 4).readInt32BE();
        if (length < NULL_LENGTH) throw badFormat('invalid field size');
        if (length > MAX_FIELD_BYTES)
          throw new SqlError('program_limit_exceeded', `a field of ${length} bytes is too long`);
        const value = length === NULL_LENGTH ? null : type.receive(whole(yield length, length), typmod, this.env);
        row.push(checkedMember(type, value, this.env));
      }
      this.#column = undefined;
      yield row;
    }
    if ((yield 1).length > 0) throw badFormat('received copy data after EOF marker');
  }
}

function* parseHeader(): Parser {
  const invalid = (problem: string): SqlError => badFormat(`invalid COPY file header (${problem})`);
  if (!SIGNATURE.equals(yield SIGNATURE.length)) throw badFormat('COPY file signature not recognized');
  const words = yield 8;
  if (words.length < 4) throw invalid('missing flags');
  if (words.readInt32BE(0) & WITH_OIDS) throw invalid('WITH OIDS');
  if (words.readUInt16BE(0) !== 0) throw badFormat('unrecognized critical flags in COPY file header');
  if (words.length < 8 || words.readInt32BE(4) < 0) throw invalid('missing length');
  const extension = words.readInt32BE(4);
  if ((yield extension).length < extension) throw invalid('wrong length');
}

function whole(bytes: Buffer, length: number): Buffer {
  if (bytes.length < length) throw badFormat('unexpected EOF in COPY data');
  return bytes;
}

export function binaryRowWriter(columns: readonly CopiedColumn[], env: Environment): RowWriter {
  // Clients expect the header in one message with what follows it.
  let header = Buffer.concat([SIGNATURE, Buffer.alloc(8)]);
  const record = (count: number, fields: readonly (Buffer | null)[]): Buffer => {
    const bytes = Buffer.allocUnsafe(
      fields.reduce((size, field) => size + 4 + (field?.length ?? 0), header.length + 2),
    );
    let at = bytes.writeInt16BE(count, header.copy(bytes));
    header = header.subarray(header.length);
    for (const field of fields) {
      at = bytes.writeInt32BE(field?.length ?? NULL_LENGTH, at);
      at += field?.copy(bytes, at) ?? 0;
    }
    return bytes;
  };
  return {
    header: undefined,
    row: (row) =>
      record(
        columns.length,
        columns.map(({ type }, index) => (row[index] === null ? null : type.send(row[index]!, env))),
      ),
    get trailer() {
      return record(TRAILER, []);
    },
  };
}
