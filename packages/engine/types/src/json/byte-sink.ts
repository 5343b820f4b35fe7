import { viewOf } from '../declarations/define-type.ts';
import { NUMERIC_DISK } from '../numeric/numeric-codec.ts';
import type { Numeric } from '../numeric/numeric.ts';

const VARLENA_HEADER_BYTES = 4;

export function alignedTo4(position: number): number {
  return (position + 3) & ~3;
}

/** A numeric inside another value keeps its four-byte varlena header. */
export function readInnerNumeric(bytes: Buffer, view: DataView, at: number): Numeric {
  return NUMERIC_DISK.read(
    bytes,
    view,
    at + VARLENA_HEADER_BYTES,
    (view.getUint32(at, true) >>> 2) - VARLENA_HEADER_BYTES,
  );
}

/** A growing buffer of zeros, for forms whose offsets are filled in once what they point to is written. */
export class ByteSink {
  length = 0;
  #bytes = Buffer.alloc(128);

  /** Gives the position of the new bytes. */
  reserve(count: number): number {
    if (this.length + count > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * (this.length + count));
    return (this.length += count) - count;
  }

  align(): void {
    this.reserve(alignedTo4(this.length) - this.length);
  }

  setWord(at: number, value: number): void {
    this.#bytes.writeUInt32LE(value >>> 0, at);
  }

  word(value: number): void {
    this.setWord(this.reserve(4), value);
  }

  byte(value: number): void {
    const at = this.reserve(1);
    this.#bytes[at] = value;
  }

  text(text: string): void {
    const at = this.reserve(Buffer.byteLength(text));
    this.#bytes.write(text, at);
  }

  numeric(value: Numeric): void {
    const size = NUMERIC_DISK.size!(value);
    this.word((size + VARLENA_HEADER_BYTES) * 4);
    const at = this.reserve(size);
    NUMERIC_DISK.write(value, this.#bytes, viewOf(this.#bytes), at);
  }

  finish(): Buffer {
    return this.#bytes.subarray(0, this.length);
  }
}

/** The writing half of a disk codec. It encodes once, though it is asked for the size and then for the bytes. */
export function encodedBy<T extends object>(
  encode: (sink: ByteSink, value: T) => void,
): {
  size(value: T): number;
  write(value: T, bytes: Buffer, view: DataView, offset: number): void;
} {
  const encodings = new WeakMap<T, Buffer>();
  const bytesOf = (value: T): Buffer => {
    if (!encodings.has(value)) {
      const sink = new ByteSink();
      encode(sink, value);
      encodings.set(value, sink.finish());
    }
    return encodings.get(value)!;
  };
  return {
    size: (value) => bytesOf(value).length,
    write: (value, bytes, _view, offset) => bytes.set(bytesOf(value), offset),
  };
}
