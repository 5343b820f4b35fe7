import type { Encoding } from '@quintet/types';

const INITIAL_BYTES = 16 * 1024;
const RETAINED_BYTES = 256 * 1024;
/** Up to this length, a loop copies ASCII sooner than a call into Node does. */
const SHORT_TEXT = 32;

/** Builds the server's messages in one buffer. A message counts only once it is ended, so an error cannot tear one. */
export class MessageWriter {
  /** The client's encoding, unless it is UTF-8. */
  conversion: Encoding | undefined;
  #buffer = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  #offset = 0;
  /** The bytes of whole messages. */
  length = 0;

  begin(type: string): this {
    this.#offset = this.length;
    this.#reserve(5);
    this.#buffer[this.#offset] = type.charCodeAt(0);
    this.#offset += 5;
    return this;
  }

  end(): void {
    this.#setInt32(this.length + 1, this.#offset - this.length - 1);
    this.length = this.#offset;
  }

  letter(letter: string): this {
    this.#reserve(1);
    this.#buffer[this.#offset++] = letter.charCodeAt(0);
    return this;
  }

  int16(value: number): this {
    this.#reserve(2);
    this.#buffer[this.#offset++] = value >> 8;
    this.#buffer[this.#offset++] = value;
    return this;
  }

  int32(value: number): this {
    this.#reserve(4);
    this.#setInt32(this.#offset, value);
    this.#offset += 4;
    return this;
  }

  bytes(bytes: Uint8Array): this {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.#offset);
    this.#offset += bytes.length;
    return this;
  }

  /** Text that ends with a zero byte: a name or a message, which must get through even if some character cannot. */
  string(text: string): this {
    return this.#text(text, true).letter('\0');
  }

  /** Text after its length in bytes. */
  countedText(text: string): this {
    const start = this.int32(0).#offset;
    this.#text(text, false);
    this.#setInt32(start - 4, this.#offset - start);
    return this;
  }

  /** Hands the whole messages to `send`, which says whether it is done with the bytes. */
  drain(send: (bytes: Buffer) => boolean): void {
    const reusable = send(this.#buffer.subarray(0, this.length));
    if (!reusable || this.#buffer.length > RETAINED_BYTES) this.#buffer = Buffer.allocUnsafeSlow(INITIAL_BYTES);
    this.length = this.#offset = 0;
  }

  #text(text: string, lossy: boolean): this {
    if (this.conversion) return this.bytes(this.conversion.encode(text, lossy));
    const { length } = text;
    this.#reserve(length > INITIAL_BYTES ? Buffer.byteLength(text) : 3 * length);
    const buffer = this.#buffer;
    const start = this.#offset;
    let index = 0;
    if (length <= SHORT_TEXT) {
      for (let code; index < length && (code = text.charCodeAt(index)) < 0x80; index++) buffer[start + index] = code;
    }
    this.#offset += index === length ? length : buffer.write(text, start);
    return this;
  }

  #setInt32(offset: number, value: number): void {
    const buffer = this.#buffer;
    buffer[offset] = value >> 24;
    buffer[offset + 1] = value >> 16;
    buffer[offset + 2] = value >> 8;
    buffer[offset + 3] = value;
  }

  #reserve(count: number): void {
    if (this.#offset + count <= this.#buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(2 * this.#buffer.length, this.#offset + count));
    this.#buffer.copy(larger, 0, 0, this.#offset);
    this.#buffer = larger;
  }
}
