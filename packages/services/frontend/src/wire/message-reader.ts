/**
 * Cuts a client's bytes into messages, and reads their fields in place.
 *
 *     type (absent from the first message)    int32 length, which counts itself    body
 */
import { isUtf8 } from 'node:buffer';
import { largestMessageBytes, SqlError } from '@quintet/runtime';
import type { Encoding } from '@quintet/types';

const SMALL_MESSAGE_BYTES = 10_000;
const LARGE_MESSAGE_BYTES = largestMessageBytes();

const code = (letter: string): number => letter.charCodeAt(0);

export const ClientMessage = {
  bind: code('B'),
  close: code('C'),
  copyData: code('d'),
  copyDone: code('c'),
  copyFail: code('f'),
  describe: code('D'),
  execute: code('E'),
  flush: code('H'),
  functionCall: code('F'),
  parse: code('P'),
  query: code('Q'),
  sync: code('S'),
  terminate: code('X'),
} as const;

/** By type. Zero for a type that does not exist. */
const SIZE_LIMITS = new Uint32Array(256);
for (const type of Object.values(ClientMessage)) SIZE_LIMITS[type] = SMALL_MESSAGE_BYTES;
for (const name of ['bind', 'copyData', 'functionCall', 'parse', 'query'] as const) {
  SIZE_LIMITS[ClientMessage[name]] = LARGE_MESSAGE_BYTES;
}

/** The client has broken the protocol. Nothing more that it sends can be trusted, so its connection ends. */
export class ProtocolViolation extends SqlError {
  constructor(message: string) {
    super('protocol_violation', message);
  }
}

export class MessageReader {
  /** The client's encoding, unless it is UTF-8. */
  conversion: Encoding | undefined;
  #buffer: Buffer = Buffer.alloc(0);
  /** The next field, and the end of the present message. */
  #offset = 0;
  #end = 0;
  /** Joined only once they complete a message, so that a large one is copied once. */
  #later: Buffer[] = [];
  #laterBytes = 0;

  get bufferedBytes(): number {
    return this.#buffer.length - this.#end + this.#laterBytes;
  }

  push(chunk: Buffer): void {
    this.#later.push(chunk);
    this.#laterBytes += chunk.length;
  }

  /** Moves to the next message and returns its type, or zero if it has not all arrived. */
  next(): number {
    if (!this.#gather(5)) return 0;
    const type = this.#buffer[this.#end]!;
    if (SIZE_LIMITS[type] === 0) throw new ProtocolViolation(`invalid frontend message type ${type}`);
    return this.#open(1, SIZE_LIMITS[type]!) ? type : 0;
  }

  /** Moves to the next message only if it is of `type` and has all arrived. */
  nextIf(type: number): boolean {
    return this.#gather(5) && this.#buffer[this.#end] === type && this.next() !== 0;
  }

  nextStartupPacket(): boolean {
    return this.#gather(4) && this.#open(0, SMALL_MESSAGE_BYTES);
  }

  /** The only kind that is due while the client proves who it is. */
  nextPasswordMessage(): boolean {
    if (!this.#gather(5)) return false;
    const type = this.#buffer[this.#end]!;
    if (type !== code('p')) throw new ProtocolViolation(`expected password response, got message type ${type}`);
    return this.#open(1, SMALL_MESSAGE_BYTES);
  }

  byte(): number {
    return this.#buffer[this.#skip(1)]!;
  }

  uint16(): number {
    return this.#buffer.readUInt16BE(this.#skip(2));
  }

  int32(): number {
    return this.#buffer.readInt32BE(this.#skip(4));
  }

  bytes(length = this.#end - this.#offset): Buffer {
    return this.#buffer.subarray(this.#skip(length), this.#offset);
  }

  text(length: number): string {
    const text = this.#decode(this.#skip(length), this.#offset);
    if (text.includes('\0')) throw invalidEncoding(0);
    return text;
  }

  /** Text that ends with a zero byte. */
  string(): string {
    const start = this.#offset;
    const end = this.#buffer[start] === 0 ? start : this.#buffer.indexOf(0, start);
    if (end < 0 || end >= this.#end) throw new ProtocolViolation('invalid string in message');
    this.#offset = end + 1;
    return end === start ? '' : this.#decode(start, end);
  }

  finish(): void {
    if (this.#offset !== this.#end) throw new ProtocolViolation('invalid message format');
  }

  #open(typeBytes: number, limit: number): boolean {
    const length = this.#buffer.readInt32BE(this.#end + typeBytes);
    if (length < 4 || length > limit)
      throw new ProtocolViolation(`invalid message length ${length}: the limit is ${limit} bytes`);
    if (!this.#gather(typeBytes + length)) return false;
    this.#offset = this.#end + typeBytes + 4;
    this.#end += typeBytes + length;
    return true;
  }

  /** Whether `count` bytes follow the present message. If so, they now lie in `#buffer`. */
  #gather(count: number): boolean {
    const left = this.#buffer.length - this.#end;
    if (left >= count) return true;
    if (left + this.#laterBytes < count) return false;
    if (left === 0 && this.#later[0]!.length >= count) {
      this.#buffer = this.#later.shift()!;
      this.#laterBytes -= this.#buffer.length;
    } else {
      this.#buffer = Buffer.concat([this.#buffer.subarray(this.#end), ...this.#later]);
      this.#later = [];
      this.#laterBytes = 0;
    }
    this.#offset = this.#end = 0;
    return true;
  }

  /** Returns where the skipped bytes begin. */
  #skip(count: number): number {
    const start = this.#offset;
    if (count < 0 || start + count > this.#end) throw new ProtocolViolation('insufficient data left in message');
    this.#offset += count;
    return start;
  }

  /** Node turns bad bytes into U+FFFD, so only text that has one needs a second look. */
  #decode(start: number, end: number): string {
    if (this.conversion) return this.conversion.decode(this.#buffer.subarray(start, end));
    const text = this.#buffer.toString(undefined, start, end);
    if (!text.includes('\ufffd') || isUtf8(this.#buffer.subarray(start, end))) return text;
    throw invalidEncoding(this.#buffer[start + Buffer.byteLength(text.slice(0, text.indexOf('\ufffd')))]!);
  }
}

export function invalidEncoding(byte: number): SqlError {
  const message = `invalid byte sequence for encoding "UTF8": 0x${byte.toString(16).padStart(2, '0')}`;
  return new SqlError('character_not_in_repertoire', message);
}
