import { copyBytes } from '../page/copy-bytes.ts';
import type { Page } from '../page/page.ts';
import { HeapTuple } from './heap-tuple.ts';

/** The infomasks and `t_hoff`, which a multi-insert's lengths leave out. */
export const BODY_HEADER_SIZE = 5;
const LENGTH_SIZE = 2;

/** New tuples side by side, as a multi-insert lays them out, so that any stretch of them is the data of a record. */
export class TupleBodies {
  count = 0;
  #bytes = Buffer.alloc(0);
  #view = new DataView(this.#bytes.buffer);
  #end = 0;
  readonly #starts: number[] = [];

  /** `expected` is how many there will be. */
  constructor(private readonly expected: number) {}

  /** Copies the tuple that lies at the start of `source`. */
  add(source: Page, tupleLength: number): void {
    const length = tupleLength - HeapTuple.body;
    const start = this.#end;
    const size = LENGTH_SIZE + length + (length & 1);
    if (start + size > this.#bytes.length) this.#grow(start + size);
    this.#view.setUint16(start, length - BODY_HEADER_SIZE, true);
    this.#bytes[start + size - 1] = 0;
    copyBytes(source.view, HeapTuple.body, this.#view, start + LENGTH_SIZE, length);
    this.#starts[this.count++] = start;
    this.#end += size;
  }

  tupleLength(index: number): number {
    return HeapTuple.body + this.#bodyLength(index);
  }

  stretch(first: number, count: number): Buffer {
    const last = first + count - 1;
    return this.#bytes.subarray(this.#starts[first], this.#starts[last]! + LENGTH_SIZE + this.#bodyLength(last));
  }

  #bodyLength(index: number): number {
    return BODY_HEADER_SIZE + this.#view.getUint16(this.#starts[index]!, true);
  }

  /** The tuples to come are taken to be like those so far. */
  #grow(needed: number): void {
    const bytes = Buffer.allocUnsafe(Math.ceil((1.25 * needed * this.expected) / (this.count + 1)));
    this.#bytes.copy(bytes, 0, 0, this.#end);
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }
}
