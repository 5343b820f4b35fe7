/** Node's own class of buffers, which makes one in a third of the time that `subarray` takes. */
const Window = (
  Buffer as unknown as Record<symbol, new (memory: ArrayBufferLike, start: number, length: number) => Buffer>
)[Symbol.species]!;

/** Some of the log in memory. There are many records to a piece, so what it takes to get at them is made once. */
export class LogBytes {
  readonly view: DataView;
  readonly #memory: ArrayBufferLike;
  readonly #offset: number;

  constructor(readonly bytes: Buffer) {
    this.#memory = bytes.buffer;
    this.#offset = bytes.byteOffset;
    this.view = new DataView(this.#memory, this.#offset, bytes.length);
  }

  /** The range must lie within these bytes. */
  window(start: number, length: number): Buffer {
    return new Window(this.#memory, this.#offset + start, length);
  }
}
