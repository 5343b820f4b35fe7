/** A client of PostgreSQL's protocol that sends exactly the bytes that a test gives it. */
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

/** A number is an int32, a string ends with a zero byte, and bytes are sent as they are. */
type Field = number | string | Buffer;

export function int16(...values: number[]): Buffer {
  return Buffer.from(Int16Array.from(values).buffer).swap16();
}

export function int32(value: number): Buffer {
  return Buffer.from(Int32Array.of(value).buffer).swap32();
}

/** The first message of a connection has the empty type. */
export function message(type: string, ...fields: Field[]): Buffer {
  const body = Buffer.concat(
    fields.map((field) => {
      if (typeof field === 'number') return int32(field);
      return typeof field === 'string' ? Buffer.from(`${field}\0`) : field;
    }),
  );
  return Buffer.concat([Buffer.from(type), int32(body.length + 4), body]);
}

export const STARTUP = message('', 3 << 16, 'user', 'postgres', '');

export class WireSocket {
  /** The body of BackendKeyData. */
  cancelKey: Buffer = Buffer.alloc(0);
  readonly #chunks: AsyncIterator<Buffer>;
  #input: Buffer = Buffer.alloc(0);

  private constructor(readonly socket: Socket) {
    this.#chunks = socket[Symbol.asyncIterator]();
  }

  static async connect(port: number): Promise<WireSocket> {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true });
    await once(socket, 'connect');
    return new WireSocket(socket);
  }

  static async logIn(port: number): Promise<WireSocket> {
    const wire = await WireSocket.connect(port);
    await wire.send(STARTUP).until('Z');
    return wire;
  }

  send(...messages: Buffer[]): this {
    this.socket.write(Buffer.concat(messages));
    return this;
  }

  /** Summaries of the messages up to one of type `last`, such as `D 1|two` or `E ERROR 22012`, or up to `closed`. */
  async until(last: string): Promise<string[]> {
    const summaries: string[] = [];
    for (let header; (header = await this.take(5));) {
      const type = String.fromCharCode(header[0]!);
      const body = (await this.take(header.readInt32BE(1) - 4))!;
      if (type === 'K') this.cancelKey = body;
      if (type !== 'S') summaries.push(`${type} ${summarize(type, body)}`.trim());
      if (type === last) return summaries;
    }
    return [...summaries, 'closed'];
  }

  async take(count: number): Promise<Buffer | undefined> {
    while (this.#input.length < count) {
      const chunk = await this.#chunks.next();
      if (chunk.done) return undefined;
      this.#input = Buffer.concat([this.#input, chunk.value]);
    }
    const taken = this.#input.subarray(0, count);
    this.#input = this.#input.subarray(count);
    return taken;
  }
}

function summarize(type: string, body: Buffer): string {
  const strings = body.toString().split('\0');
  if (type === 'C' || type === 'Z' || type === 'd') return strings[0]!;
  if (type === 'E') return ['S', 'C'].map((code) => strings.find((field) => field[0] === code)?.slice(1)).join(' ');
  if (type !== 'D') return '';
  const values: string[] = [];
  for (let offset = 2; offset < body.length;) {
    const length = body.readInt32BE(offset);
    const value = body.subarray(offset + 4, (offset += 4 + Math.max(0, length)));
    values.push(length < 0 ? 'null' : value.includes(0) ? `0x${value.toString('hex')}` : value.toString());
  }
  return values.join('|');
}
